"""The scale of each deviation: about the most that the signal moves in that view on an ordinary day."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from clearwell.detectors.events.constants import Constants
from clearwell.detectors.events.views import BETWEEN, SLOW, Timescale, View
from clearwell.detectors.medians import delayed
from clearwell.detectors.univariate import quantile_of_rows
from clearwell.support.durations import MINUTE
from clearwell.water.series import Floats

PERIODS_PER_DAY = 4
# A signal that has been restless for this many periods running is given more room, so that a failing
# sensor raises one alarm. The slow views wait longer, or a ramp would excuse itself.
_PATIENCE = (1, 1, 2, 5, 5)
_ROOM = 2.5
# An ordinary day's peak, against the median period's.
_DAY_TO_PERIOD = 1.3
# Two days' spread counts as at most this many times the calmer day's, so that one event doesn't hide the next.
_WIDER = 4.0
# The periods that a provisional scale, and a signal's spread, are taken from.
_PERIODS_BACK = 2 * PERIODS_PER_DAY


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


def scales_of(
    views: list[View],
    slots: Floats,
    learnt: Floats,
    floor: Floats,
    timescale: Timescale,
    constants: Constants,
) -> Floats:
    """What each deviation is divided by, as [view, signal, step].

    `floor[signal, step]` is the least scale. A signal with no `learnt` one goes by its last two days.
    """
    steps_per_period, spread = timescale.steps_per_period, _spread(slots, timescale)
    weights = np.array(constants.weights)
    weights[0] *= constants.coarse_sudden if timescale.interval > 5 * MINUTE else 1
    scales = np.empty((len(views), *floor.shape))
    for index, view in enumerate(views):
        periods = _by_period(view, steps_per_period)
        ordinary = np.where(np.isnan(learnt[index, :, None]), _provisional(periods), learnt[index, :, None])
        if index == BETWEEN:  # Until it has a scale of its own, it has the slow view's.
            ordinary = np.where(np.isnan(ordinary), learnt[SLOW, :, None], ordinary)
        restless = quantile_of_rows(periods, 0.75)
        room = _ROOM * np.min([delayed(restless, back + 1) for back in range(_PATIENCE[index])], axis=0)
        scale = np.maximum(ordinary, np.nan_to_num(np.fmax(room, constants.of_spread[index] * spread)))
        scales[index] = np.maximum(np.repeat(scale, steps_per_period, axis=1), floor) / weights[index]
    return np.maximum(scales, 1e-12)


def _provisional(periods: Floats) -> Floats:
    """A scale for each period from the eight before it. Their third highest peak counts, so events seldom do."""
    peaks = np.fmax.reduce(periods, axis=2)
    lately = np.array([delayed(peaks, back) for back in range(1, _PERIODS_BACK + 1)])
    known = (lately >= 0).sum(axis=0) >= PERIODS_PER_DAY
    return np.where(known, _DAY_TO_PERIOD * np.sort(np.nan_to_num(lately), axis=0)[-3], np.nan)


def _spread(slots: Floats, timescale: Timescale) -> Floats:
    """For each period, how widely the signal ranged in the last two days, unless one of them was far calmer."""
    in_period = timescale.steps_per_period // timescale.steps_per_slot

    def middle_range(periods: int) -> Floats:
        padded = np.concatenate(
            [np.full((len(slots), periods * in_period), np.nan), slots[:, :-in_period]], axis=1
        )
        windows = sliding_window_view(padded, periods * in_period, axis=1)[:, ::in_period]
        return quantile_of_rows(windows, 0.9) - quantile_of_rows(windows, 0.1)

    daily = middle_range(PERIODS_PER_DAY)
    return np.minimum(middle_range(_PERIODS_BACK), _WIDER * np.fmin(daily, delayed(daily, PERIODS_PER_DAY)))
