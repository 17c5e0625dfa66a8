"""How good `outburst_risk` is as a probability, and as a guide to where to sample."""
