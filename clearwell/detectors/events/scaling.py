"""Turns deviations into one score, in which 1 is the most that a signal moves on an ordinary day."""

from dataclasses import dataclass

import numpy as np

from clearwell.detectors.events.views import View
from clearwell.detectors.medians import delayed
from clearwell.detectors.univariate import quantile_of_rows
from clearwell.water.series import Floats

PERIODS_PER_DAY = 4
# The slower views wander more, for the same ordinary day.
_WEIGHTS = (1.0, 0.85, 0.75)
# A signal that has been restless for this many periods running is given more room, so that a failing
# sensor raises one alarm. The slow views wait longer, or a ramp would excuse itself.
_PATIENCE = (1, 2, 5)
_ROOM = 2.5
# With one or two signals some past moment nearly always matches, so a slower view's own scale can be
# tiny. It is at least this share of the sudden view's.
_LEAST_OF_SUDDEN = 0.6
# An ordinary day's peak, against the second highest period of the last two days.
_PROVISIONAL = 1.3
# All the periods that a scale can depend on.
PERIODS_BACK = 2 * PERIODS_PER_DAY


@dataclass(frozen=True)
class Scaled:
    """Deviations in units of an ordinary day, for each signal and combined over them."""

    # [view, signal, step]
    sizes: Floats
    # [view, step]
    combined: Floats

    @property
    def score(self) -> Floats:
        return np.fmax.reduce(self.combined)


def _by_period(view: View, steps_per_period: int) -> Floats:
    return view.deviation.reshape(len(view.deviation), -1, steps_per_period // view.stride)


def ordinary_days(views: list[View], steps_per_period: int) -> Floats:
    """The median of the days' largest deviations, as [view, signal]. NaN for a signal that seldom moved."""
    scales = []
    for view in views:
        peaks = np.fmax.reduce(_by_period(view, steps_per_period), axis=2)
        days = np.fmax.reduceat(peaks, np.arange(0, peaks.shape[1], PERIODS_PER_DAY), axis=1)
        moved = days > 0
        lively = moved.sum(axis=1) >= np.maximum(2, (days >= 0).sum(axis=1) / 2)
        scales.append(np.where(lively, quantile_of_rows(np.where(moved, days, np.nan)), np.nan))
    return np.array(scales)


def scaled(views: list[View], learnt: Floats, floor: Floats, steps_per_period: int) -> Scaled:
    """Divides each view's deviations by their scales, and combines the signals.

    `floor[signal, step]` is the least scale. A signal with no `learnt` one goes by its last two days.
    """
    sizes = np.empty((len(views), *floor.shape))
    least = np.zeros(1)
    for index, view in enumerate(views):
        periods = _by_period(view, steps_per_period)
        peaks, restless = np.fmax.reduce(periods, axis=2), quantile_of_rows(periods, 0.75)
        lately = np.array([delayed(peaks, back) for back in range(1, PERIODS_BACK + 1)])
        second_highest = np.sort(np.nan_to_num(lately), axis=0)[-2]
        provisional = np.where(
            (lately >= 0).sum(axis=0) >= PERIODS_PER_DAY, _PROVISIONAL * second_highest, np.nan
        )
        ordinary = np.where(np.isnan(learnt[index, :, None]), provisional, learnt[index, :, None])
        least = np.nan_to_num(ordinary) * _LEAST_OF_SUDDEN if index == 0 else least
        ordinary = np.maximum(ordinary, least)
        room = _ROOM * np.min([delayed(restless, back + 1) for back in range(_PATIENCE[index])], axis=0)
        scale = np.maximum(
            np.repeat(np.maximum(ordinary, np.nan_to_num(room)), steps_per_period, axis=1), floor
        )
        np.divide(_WEIGHTS[index] * view.at_steps(view.deviation), np.maximum(scale, 1e-12), out=sizes[index])
    known = ~np.isnan(sizes)
    combined = np.sqrt((sizes * sizes).sum(axis=1, where=known))
    return Scaled(sizes, np.where(known.any(axis=1), combined, np.nan))
