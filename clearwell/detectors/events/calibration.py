"""The threshold that spends a false-alarm budget, from a history that may hold events nobody has labelled."""

import math

import numpy as np

from clearwell.detectors.events.constants import Constants
from clearwell.water.series import Floats

# The quieter peaks lie between these quantiles. Events can fill all the rest.
_QUIET, _MIDDLE = 0.1, 0.5
_ONE_A_WEEK = 1 / 28
# A typical site's threshold for that rate, and the number of periods at which a site's own counts as much.
_TYPICAL, _DOUBT = 2.5, 30
# The share of the budget that is aimed at, so that chance seldom overspends it.
_AIM = 0.95
# A quiet history says little of what is to come, if it is short or its peaks vary much.
_MARGIN = 60
_LEAST_MIDDLE, _LOWEST = 0.5, 0.9


def threshold_for(peaks: Floats, alarms_per_period: float, constants: Constants) -> float:
    """The threshold that gives this rate of false alarms, from `peaks`, the highest score of each period.

    The largest of them may be real events, and a threshold above those would miss the next one. So a Fréchet
    law is fitted to the quieter half, and followed out to the budget. Where the history shows that a lower
    threshold would have held the budget, that one is taken; events in it can only raise it.
    """
    quiet, middle = np.maximum(np.quantile(peaks, [_QUIET, _MIDDLE]), [0.05, _LEAST_MIDDLE])
    spread, trust = math.log(middle / quiet), len(peaks) / (len(peaks) + _DOUBT)
    own = min(constants.reach * spread, math.log(max(constants.highest / middle, 1)))
    reach = max(trust * own + (1 - trust) * math.log(_TYPICAL / middle), spread)
    threshold = middle * math.exp(reach * _past_middle(alarms_per_period) / _past_middle(_ONE_A_WEEK))
    if len(peaks) * alarms_per_period >= 0.5:
        seen = np.quantile(peaks, max(1 - _AIM * alarms_per_period, 0))
        threshold = min(threshold, seen * math.exp(_MARGIN * min(spread, 2) ** 4 / math.sqrt(len(peaks))))
    return max(_LOWEST, float(threshold))


def _past_middle(alarms_per_period: float) -> float:
    """How far a rate lies past the median, on Gumbel's scale."""
    return math.log(-math.log(_MIDDLE) / alarms_per_period)
