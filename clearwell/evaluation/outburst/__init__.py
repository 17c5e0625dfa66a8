"""Simulated wells, and the outburst detectors measured against their comparators."""
