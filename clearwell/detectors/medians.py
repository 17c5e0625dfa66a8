"""Trailing windows, and medians of them that pass over gaps."""

import numpy as np
from numba import njit, uint64
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from clearwell.water.series import Bools, Floats, Times

# Windows up to this wide are sorted afresh, many at a time. A wider one is kept in order from step to step.
_NARROW = 9
_STEPS_AT_ONCE = 256


def delayed(values: Floats, by: int) -> Floats:
    """The values moved `by` steps later along the last axis, with NaN before them."""
    shifted = np.empty(values.shape)
    shifted[..., :by] = np.nan
    shifted[..., by:] = values[..., : max(values.shape[-1] - by, 0)]
    return shifted


def trailing(values: Floats | Bools, width: int) -> Floats:
    """Each value with those before it, as [step, width]."""
    return sliding_window_view(np.append(np.full(width - 1, np.nan), values), width)


def trailing_max(values: Floats, width: int) -> Floats:
    """The highest of each value and the `width - 1` before it. It is -inf where none is known."""
    known = np.where(np.isnan(values), -np.inf, values)
    return maximum_filter1d(known, width, mode="constant", cval=-np.inf, origin=(width - 1) // 2)


def median_of_last_week(values: Floats, steps_per_day: int, ahead: int = 0) -> Floats:
    """The median at the same time on each of the last seven days, or `ahead` steps after it."""
    lags = np.arange(1, 8) * steps_per_day - ahead
    return _median_at_lags(_as_rows(values), lags, 1, True).reshape(values.shape)


def trailing_median(values: Floats, width: int, share_known: float = 0.5) -> Floats:
    """The median of each value and the `width - 1` before it.

    It is NaN unless more than `share_known` of them are known.
    """
    rows, fewest = _as_rows(values), int(width * share_known) + 1
    if width <= _NARROW:
        return _median_at_lags(rows, np.arange(width), fewest, False).reshape(values.shape)
    return _running_median(rows, width, fewest).reshape(values.shape)


def _as_rows(values: Floats) -> Floats:
    return np.require(np.atleast_2d(values), np.float64, ["C", "W"])


@njit(cache=True, nogil=True)
def _median_at_lags(values: Floats, lags: Times, fewest: int, as_quantile: bool) -> Floats:
    """The median of the values so many steps before each one.

    It is an insertion sort of the lower half, for many steps side by side, which has no branches and so vectorises.
    A gap sorts last. `as_quantile` rounds the mean of two middle values as `quantile_of_rows` does.
    """
    medians, width = np.empty(values.shape), len(lags)
    ordered, known = np.empty((width, _STEPS_AT_ONCE)), np.empty(_STEPS_AT_ONCE, np.int64)
    entering = np.empty(_STEPS_AT_ONCE)
    for row in range(len(values)):
        for first in range(0, values.shape[1], _STEPS_AT_ONCE):
            count = min(_STEPS_AT_ONCE, values.shape[1] - first)
            known[:] = 0
            for number in range(width):
                too_early = min(max(lags[number] - first, 0), count)
                for step in range(uint64(too_early)):
                    entering[step] = np.inf
                start = uint64(max(first - lags[number], 0))
                for step in range(uint64(count - too_early)):
                    value = values[row, start + step]
                    entering[uint64(too_early) + step] = np.inf if np.isnan(value) else value
                    known[uint64(too_early) + step] += 0 if np.isnan(value) else 1
                for place in range(min(number, width // 2 + 1)):
                    for step in range(uint64(count)):
                        here, new = ordered[place, step], entering[step]
                        ordered[place, step] = here if here < new else new
                        entering[step] = new if here < new else here
                for step in range(uint64(count)):
                    ordered[number, step] = entering[step]
            for step in range(uint64(count)):
                have = max(known[step], 1)
                low, high = ordered[uint64((have - 1) >> 1), step], ordered[uint64(have >> 1), step]
                middle = low + 0.5 * (high - low) if as_quantile else (low + high) / 2
                medians[row, uint64(first) + step] = middle if known[step] >= fewest else np.nan
    return medians


@njit(cache=True, nogil=True)
def _running_median(values: Floats, width: int, fewest: int) -> Floats:
    """Each step copies the ordered window, less the value that leaves and with the one that enters.

    Copying all of it has no branches, and is quicker than a search. A gap sorts last.
    """
    medians, one = np.empty(values.shape), uint64(1)
    # A window lies between -inf and inf, and is padded to whole vectors.
    length = uint64((width + 15) // 16 * 16)
    ordered, rest = np.empty(length + uint64(2)), np.empty(length + uint64(2))
    for row in range(len(values)):
        ordered[:], ordered[0], known = np.inf, -np.inf, 0
        rest[0] = -np.inf
        for step in range(values.shape[1]):
            leaving = values[row, step - width] if step >= width else np.nan
            entering = values[row, step]
            known += np.isnan(leaving) - np.isnan(entering)
            leaving = np.inf if np.isnan(leaving) else leaving
            entering = np.inf if np.isnan(entering) else entering
            if leaving != entering:
                for place in range(length):
                    here, above = ordered[place + one], ordered[place + one + one]
                    rest[place + one] = here if here < leaving else above
                for place in range(length):
                    below, here = rest[place], rest[place + one]
                    raised = below if below > entering else entering
                    ordered[place + one] = raised if raised < here else here
            low, high = ordered[uint64((known + 1) >> 1)], ordered[uint64(known >> 1) + one]
            medians[row, step] = (low + high) / 2 if known >= fewest else np.nan
    return medians
