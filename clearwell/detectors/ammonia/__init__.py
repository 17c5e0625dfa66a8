"""Faults of ammonia sensors in aeration tanks, after Mamandipoor et al."""
