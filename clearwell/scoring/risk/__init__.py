"""`outburst_risk` over a network: its inputs from the sites' series, and its walk forward."""
