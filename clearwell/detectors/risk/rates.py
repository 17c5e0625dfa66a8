"""A well's own rate of exceedances, steadied by how the rates are spread over its network.

Most wells are seldom positive and a few nearly always are, so the spread is learnt on a grid of rates, with no
shape laid down. One positive then moves a well a little, and several in a row move it a long way.
"""

import numpy as np
from scipy.special import expit, softmax

from clearwell.water.series import Floats

_LOG_ODDS = np.linspace(-7, 3, 21)
_RATES = expit(_LOG_ODDS)
_ROUNDS = 20
# Each round shares a rate's wells with its neighbours on the grid, so that a few wells give a smooth spread.
_SMOOTHING = softmax(-0.5 * np.subtract.outer(*[np.arange(len(_RATES))] * 2) ** 2, axis=0)
# For a network of which nothing is known yet.
FIRST_SPREAD = softmax(-0.5 * ((_LOG_ODDS + 3.5) / 2.5) ** 2)


def _likelihoods(exceedances: Floats, samples: Floats) -> Floats:
    """[well, rate], to within a factor for each well."""
    logs = np.outer(exceedances, _LOG_ODDS) + np.outer(samples, np.log1p(-_RATES))
    return np.exp(logs - logs.max(axis=1, keepdims=True))


def fit_spread(exceedances: Floats, samples: Floats) -> Floats:
    """The share of wells at each rate, by expectation-maximisation. One more well is spread over all of them."""
    likelihoods, spread = _likelihoods(exceedances, samples), np.full(len(_RATES), 1 / len(_RATES))
    for _ in range(_ROUNDS):
        wells = spread * (likelihoods / (likelihoods @ spread)[:, None]).sum(axis=0)
        spread = (_SMOOTHING @ wells + 1 / len(_RATES)) / (len(samples) + 1)
    return spread


def expected_rates(spread: Floats, exceedances: Floats, samples: Floats) -> Floats:
    """The posterior mean rate for each of these records."""
    likelihoods = _likelihoods(exceedances, samples)
    return likelihoods @ (spread * _RATES) / (likelihoods @ spread)
