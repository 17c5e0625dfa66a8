"""Whether a model's sensors have left the range that it was trained on."""

from collections.abc import Sequence

import numpy as np

from clearwell.detectors.quantiles import median_of
from clearwell.scoring.levels import History, between, in_words, last_week
from clearwell.water.parameters import PARAMETERS
from clearwell.water.series import Signal
from clearwell.water.upsets import upset_of

_FEWEST_DAYS = 7
# How far outside the range counts: these shares of its width, and of a plain upset, or else of the level and a spike.
_OF_RANGE, _OF_UPSET, _OF_LEVEL, _OF_SPIKE = 0.25, 1 / 3, 0.15, 0.05


def drift_in(levels: History, signals: Sequence[Signal], trained_on: tuple[int, int], point: int) -> str:
    """Words for each signal whose last week lies well outside its days in training. Empty if none does."""
    found = []
    for signal in signals:
        learnt, now = (
            np.sort(between(levels, signal.name, *trained_on)),
            last_week(levels, signal.name, point),
        )
        if now is None or len(learnt) < _FEWEST_DAYS:
            continue
        # An event or two doesn't widen the range, and a week at a new level does.
        low, high = learnt[2], learnt[-3]
        margin = max(_OF_RANGE * (high - low), _least_drift(signal, median_of(learnt)))
        if not low - margin <= now <= high + margin:
            found.append(
                f"{signal.name} is at {in_words(now, signal)}, "
                f"and was {float(f'{low:.3g}'):g} to {in_words(high, signal)} in training"
            )
    return "; ".join(found)


def _least_drift(signal: Signal, usual: float) -> float:
    if upset := upset_of(signal):
        return _OF_UPSET * upset.size(usual)
    # A share of a level near zero would be less than the sensor can tell.
    parameter = PARAMETERS.get(signal.parameter or "")
    return max(_OF_LEVEL * abs(usual), _OF_SPIKE * (parameter.jump or 0) if parameter else 0)
