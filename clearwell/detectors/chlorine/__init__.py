"""Chlorine decay, with the kernels of Noumir, Honeine and Richard (2012), IEEE MLSP."""
