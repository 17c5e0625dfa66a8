"""Clearwell's own contamination detector, calibrated to a false-alarm budget."""
