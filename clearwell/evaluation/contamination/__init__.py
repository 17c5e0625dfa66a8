"""Measures and tunes the contamination detectors, on known or injected events."""
