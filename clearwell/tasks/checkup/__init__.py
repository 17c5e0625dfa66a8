"""The checks of `clearwell doctor`. They change nothing, and reach only the addresses in the settings."""
