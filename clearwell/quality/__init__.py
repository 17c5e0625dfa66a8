"""Great Expectations suites and sensor-health flags."""
