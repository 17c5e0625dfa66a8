"""Runs a CANARY 4 batch configuration as it is."""
