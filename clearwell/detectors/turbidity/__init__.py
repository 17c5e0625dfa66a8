"""Turbidity events on the scale of Gleeson et al. (2024), Journal of Hydroinformatics 26, 143."""
