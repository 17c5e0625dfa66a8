"""The settings in clearwell.yaml, validated on load."""
