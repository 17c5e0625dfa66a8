"""Trailing windows, and medians of them that pass over gaps."""

import numpy as np
from numba import njit, uint64
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from clearwell.detectors.univariate import quantile_of_rows
from clearwell.water.series import Bools, Floats


def delayed(values: Floats, by: int) -> Floats:
    """The values moved `by` steps later along the last axis, with NaN before them."""
    shifted = np.full(values.shape, np.nan)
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
    return quantile_of_rows(
        np.stack([delayed(values, days * steps_per_day - ahead) for days in range(1, 8)], -1)
    )


def trailing_median(values: Floats, width: int, share_known: float = 0.5) -> Floats:
    """The median of each value and the `width - 1` before it.

    It is NaN unless more than `share_known` of them are known.
    """
    rows = np.ascontiguousarray(np.atleast_2d(values))
    return _running_median(rows, width, int(width * share_known) + 1).reshape(values.shape)


@njit(cache=True, nogil=True)
def _running_median(values: Floats, width: int, fewest: int) -> Floats:
    medians = np.full(values.shape, np.nan)
    ordered, one = np.empty(width + 1), uint64(1)
    for row in range(len(values)):
        known = uint64(0)
        for step in range(values.shape[1]):
            leaving = values[row, step - width] if step >= width else np.nan
            entering = values[row, step]
            if leaving != entering:
                # Counting the smaller values vectorises, where a search would mispredict.
                hole = known
                if not np.isnan(leaving):
                    hole = uint64(0)
                    for index in range(known):
                        hole += uint64(ordered[index] < leaving)
                    known -= one
                while hole < known and not ordered[hole + one] >= entering:
                    ordered[hole] = ordered[hole + one]
                    hole += one
                if not np.isnan(entering):
                    while hole > 0 and ordered[hole - one] > entering:
                        ordered[hole] = ordered[hole - one]
                        hole -= one
                    ordered[hole] = entering
                    known += one
            if known >= fewest:
                medians[row, step] = (ordered[(known - one) >> one] + ordered[known >> one]) / 2
    return medians
