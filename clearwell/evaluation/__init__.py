"""Simulated data, injected events, metrics and tuning."""
