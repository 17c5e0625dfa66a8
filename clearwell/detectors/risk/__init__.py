"""`outburst_risk`: the probability that a sample taken today exceeds its limit."""
