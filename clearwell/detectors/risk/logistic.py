"""Logistic regression whose weights are drawn towards given ones, which scikit-learn's can't be."""

import numpy as np
from scipy.special import expit

from clearwell.water.series import Bools, Floats

_MOST_STEPS, _SETTLED = 60, 1e-9


def fit_logistic(
    features: Floats, outcomes: Floats, expected: Floats, firmness: Floats, rising: Bools
) -> Floats:
    """The most probable weights under normal priors with these means and precisions.

    A weight that is marked `rising`, and would be negative, is held at zero.
    """
    kept = np.ones(len(expected), np.bool_)
    while True:
        weights = np.zeros(len(expected))
        weights[kept] = _by_newton(features[:, kept], outcomes, expected[kept], firmness[kept])
        if not (rising & (weights < 0)).any():
            return weights
        kept &= ~rising | (weights >= 0)


def _by_newton(features: Floats, outcomes: Floats, expected: Floats, firmness: Floats) -> Floats:
    weights = expected.copy()
    for _ in range(_MOST_STEPS):
        chances = expit(features @ weights)
        curvature = (features.T * (chances * (1 - chances))) @ features + np.diag(firmness)
        step = np.linalg.solve(curvature, features.T @ (outcomes - chances) - firmness * (weights - expected))
        # A whole step can overshoot while the outcomes are nearly separable.
        weights += step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < _SETTLED:
            break
    return weights
