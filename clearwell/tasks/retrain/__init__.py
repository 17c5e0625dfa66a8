"""A night's second step: train the models that are due."""
