"""A night's first step: load and check new data."""
