"""The threshold that spends a false-alarm budget, from a history that may hold events nobody has labelled."""

import math

import numpy as np

from clearwell.water.series import Floats

# The tail's exponent at a typical site, and the number of periods at which a site's own counts as much.
_TYPICAL_TAIL, _TAIL_DOUBT = 0.35, 28
_TAIL_RANGE = (0.1, 0.6)
_QUIET, _MIDDLE = 0.1, 0.5
_MARGIN = 1.05
# Under this, a day no worse than the median one would raise an alarm.
_LOWEST = 1.0


def threshold_for(peaks: Floats, alarms_per_period: float) -> float:
    """The threshold that gives this rate of false alarms, from `peaks`, the highest score of each period.

    The largest of them may be real events, and a threshold above those would miss the next one. So a Fréchet
    law is fitted to the quieter half, and followed out to the budget.
    """
    quiet, middle = np.maximum(np.quantile(peaks, [_QUIET, _MIDDLE]), [0.05, 0.5])
    own = math.log(middle / quiet) / (_gumbel(_MIDDLE) - _gumbel(_QUIET))
    tail = np.clip(
        (own * len(peaks) + _TYPICAL_TAIL * _TAIL_DOUBT) / (len(peaks) + _TAIL_DOUBT), *_TAIL_RANGE
    )
    return max(_LOWEST, _MARGIN * middle * math.exp(tail * (-math.log(alarms_per_period) - _gumbel(_MIDDLE))))


def _gumbel(share: float) -> float:
    return -math.log(-math.log(share))
