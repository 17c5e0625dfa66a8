"""The scale of each deviation: about the most that the signal moves in that view on an ordinary day."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from clearwell.detectors.events.constants import Constants
from clearwell.detectors.events.views import BETWEEN, SLOW, Timescale, in_slots, views_of
from clearwell.detectors.medians import delayed, trailing_median
from clearwell.detectors.quantiles import quantile_of_rows, quantiles_of_rows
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


class Deviations:
    """What the views say of some whole periods, whichever model then scales it.

    `values`, `floor` and `beyond` are [signal, step], and as in `views_of`. Only the `steps` are kept.
    """

    def __init__(
        self,
        values: Floats,
        floor: Floats,
        beyond: Floats,
        timescale: Timescale,
        constants: Constants,
        steps: slice,
    ) -> None:
        slots, self._per_period, self._steps = in_slots(values, timescale), timescale.steps_per_period, steps
        views = views_of(values, slots, floor, beyond, timescale)
        self.values, self.smooth = values[:, steps], trailing_median(values, timescale.readings, 0)[:, steps]
        self.deviation, self.expected = (np.empty((len(views), *self.values.shape)) for _ in range(2))
        for view, deviation, expected in zip(views, self.deviation, self.expected, strict=True):
            view.spread(view.deviation, steps, deviation)
            view.spread(view.expected, steps, expected)
        self._floor = floor[:, steps]
        self._weights = np.array(constants.weights)
        self._weights[0] *= constants.coarse_sudden if timescale.interval > 5 * MINUTE else 1

        by_period = (one.deviation.reshape(len(values), -1, self._per_period // one.stride) for one in views)
        # These, and all that follows, are [view, signal, period].
        restless, self._peaks = np.stack([quantiles_of_rows(one, [0.75, 1]) for one in by_period], axis=1)
        room = [
            _ROOM * np.min([delayed(own, back + 1) for back in range(patience)], axis=0)
            for own, patience in zip(restless, _PATIENCE, strict=True)
        ]
        of_spread = np.multiply.outer(constants.of_spread, _spread(slots, timescale))
        self._least, self._provisional = np.nan_to_num(np.fmax(room, of_spread)), _provisional(self._peaks)

    def ordinary_days(self) -> Floats:
        """The median of the days' largest deviations, as [view, signal]. NaN for a signal that seldom moved."""
        days = np.fmax.reduceat(self._peaks, np.arange(0, self._peaks.shape[2], PERIODS_PER_DAY), axis=2)
        moved = days > 0
        lively = moved.sum(axis=2) >= np.maximum(2, (days >= 0).sum(axis=2) / 2)
        return np.where(lively, quantile_of_rows(np.where(moved, days, np.nan)), np.nan)

    def scales(self, learnt: Floats) -> Floats:
        """What each deviation is divided by, as [view, signal, step].

        A signal with no `learnt` scale goes by its last two days.
        """
        ordinary = np.where(np.isnan(learnt[..., None]), self._provisional, learnt[..., None])
        # Until it has a scale of its own, the view between sites has the slow view's.
        ordinary[BETWEEN] = np.where(np.isnan(ordinary[BETWEEN]), learnt[SLOW, :, None], ordinary[BETWEEN])
        by_step = np.repeat(np.maximum(ordinary, self._least), self._per_period, axis=2)
        scales = np.maximum(by_step[..., self._steps], self._floor, order="C")
        scales /= self._weights[:, None, None]
        return np.maximum(scales, 1e-12, out=scales)


def _provisional(peaks: Floats) -> Floats:
    """A scale for each period from the eight before it. Their third highest peak counts, so events seldom do."""
    lately = np.stack([delayed(peaks, back) for back in range(1, _PERIODS_BACK + 1)], axis=-1)
    known = (lately >= 0).sum(axis=-1) >= PERIODS_PER_DAY
    return np.where(known, _DAY_TO_PERIOD * np.sort(np.nan_to_num(lately))[..., -3], np.nan)


def _spread(slots: Floats, timescale: Timescale) -> Floats:
    """For each period, how widely the signal ranged in the last two days, unless one of them was far calmer."""
    in_period = timescale.steps_per_period // timescale.steps_per_slot

    def middle_range(periods: int) -> Floats:
        padded = np.concatenate(
            [np.full((len(slots), periods * in_period), np.nan), slots[:, :-in_period]], axis=1
        )
        windows = sliding_window_view(padded, periods * in_period, axis=1)[:, ::in_period]
        low, high = quantiles_of_rows(windows, [0.1, 0.9])
        return high - low

    daily = middle_range(PERIODS_PER_DAY)
    return np.minimum(middle_range(_PERIODS_BACK), _WIDER * np.fmin(daily, delayed(daily, PERIODS_PER_DAY)))
