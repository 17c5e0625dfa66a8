"""The history window, with sliding sums so that a step doesn't cost the whole window.

`rows[signal, :, start : start + length]` is the window, in a buffer twice as long. `sums[signal, :, lag]`
are sums over the pairs of its values that are `lag` apart, from which the autocorrelation about any mean
follows. They are summed afresh each time the buffer is full, so rounding can't build up.
"""

import numpy as np
from numba import njit, uint64

from clearwell.detectors.canary.prediction import LAGS, RECENT, REORDER
from clearwell.water.series import Floats

# A reading; the reading less the signal's origin, or 0 if missing; and 1, or 0 if missing.
READING, OFFSET, KNOWN = range(3)
_PRODUCTS, _TOTALS, _PAIRS = range(3)
# For each signal: the value that offsets are from, and the largest sum of squares since it was chosen.
_ORIGIN, _PEAK = range(2)
# When the spread falls this far below the peak, what is left of it is mostly rounding.
_CANCELLED = 1e-5

_inlined = njit(cache=True, nogil=True, fastmath=REORDER, error_model="numpy", forceinline=True)


@_inlined
def _place(rows: Floats, anchors: Floats, signal: int, at: int, reading: float) -> None:
    known = not np.isnan(reading)
    rows[signal, READING, at] = reading
    rows[signal, OFFSET, at] = reading - anchors[signal, _ORIGIN] if known else 0.0
    rows[signal, KNOWN, at] = 1.0 if known else 0.0


@njit(cache=True, nogil=True)
def restore(rows: Floats, anchors: Floats, start: int, window: Floats) -> None:
    """Puts a carried window's readings back into the buffer."""
    for signal in range(len(rows)):
        for index, reading in enumerate(window[signal]):
            _place(rows, anchors, signal, start + index, reading)


@njit(cache=True, nogil=True, fastmath=REORDER)
def sum_afresh(rows: Floats, sums: Floats, anchors: Floats, signal: int, start: int, length: int) -> None:
    """Recomputes one signal's sums from its window, about its latest known reading."""
    for at in range(start, start + length):
        if not np.isnan(rows[signal, READING, at]):
            anchors[signal, _ORIGIN] = rows[signal, READING, at]
    for at in range(start, start + length):
        _place(rows, anchors, signal, at, rows[signal, READING, at])
    for lag in range(sums.shape[2]):
        products = totals = pairs = 0.0
        for early in range(uint64(start), uint64(start + length - lag)):
            late = early + uint64(lag)
            products += rows[signal, OFFSET, early] * rows[signal, OFFSET, late]
            totals += rows[signal, OFFSET, early] * rows[signal, KNOWN, late]
            totals += rows[signal, KNOWN, early] * rows[signal, OFFSET, late]
            pairs += rows[signal, KNOWN, early] * rows[signal, KNOWN, late]
        sums[signal, _PRODUCTS, lag], sums[signal, _TOTALS, lag] = products, totals
        sums[signal, _PAIRS, lag] = pairs
    anchors[signal, _PEAK] = sums[signal, _PRODUCTS, 0]


@_inlined
def slide(rows: Floats, sums: Floats, anchors: Floats, signal: int, start: int, reading: float) -> bool:
    """Drops the oldest value and appends a reading. Returns whether the sums can still be trusted."""
    length = rows.shape[2] // 2
    _place(rows, anchors, signal, start + length, reading)
    oldest, newest = uint64(start), uint64(start + length)
    old, old_known = rows[signal, OFFSET, oldest], rows[signal, KNOWN, oldest]
    new, new_known = rows[signal, OFFSET, newest], rows[signal, KNOWN, newest]
    for lag in range(uint64(min(sums.shape[2], length))):
        after, after_known = rows[signal, OFFSET, oldest + lag], rows[signal, KNOWN, oldest + lag]
        before, before_known = rows[signal, OFFSET, newest - lag], rows[signal, KNOWN, newest - lag]
        sums[signal, _PRODUCTS, lag] += new * before - old * after
        sums[signal, _TOTALS, lag] += (
            new * before_known + new_known * before - old * after_known - old_known * after
        )
        sums[signal, _PAIRS, lag] += new_known * before_known - old_known * after_known
    squares, count = sums[signal, _PRODUCTS, 0], max(sums[signal, _PAIRS, 0], 1.0)
    anchors[signal, _PEAK] = max(anchors[signal, _PEAK], squares)
    return squares - sums[signal, _TOTALS, 0] ** 2 / (4 * count) >= _CANCELLED * anchors[signal, _PEAK]


@_inlined
def describe(sums: Floats, anchors: Floats, signal: int, reading: float) -> tuple[float, float, float, float]:
    """How many values are known, their mean offset, their sample deviation, and the reading less their mean."""
    count = sums[signal, _PAIRS, 0]
    mean = sums[signal, _TOTALS, 0] / (2 * max(count, 1.0))
    variance = (sums[signal, _PRODUCTS, 0] - count * mean * mean) / max(count - 1, 1.0)
    return count, mean, np.sqrt(max(variance, 0.0)), reading - anchors[signal, _ORIGIN] - mean


@_inlined
def autocorrelate(
    rows: Floats, sums: Floats, signal: int, stop: int, mean: float, current: float, scratch: Floats
) -> None:
    """Fills `scratch` for the predictor, from the window less its mean, followed by the current value."""
    for lag in range(uint64(1), uint64(sums.shape[2])):
        at = uint64(stop) - lag
        scratch[RECENT, lag] = rows[signal, OFFSET, at] - mean * rows[signal, KNOWN, at]
    scratch[RECENT, 0] = current
    for lag in range(uint64(sums.shape[2])):
        centring = mean * (mean * sums[signal, _PAIRS, lag] - sums[signal, _TOTALS, lag])
        scratch[LAGS, lag] = sums[signal, _PRODUCTS, lag] + centring + current * scratch[RECENT, lag]


@_inlined
def add_distances(
    rows: Floats, signal: int, start: int, mean: float, reading: float, deviation: float, distances: Floats
) -> None:
    """Adds the squared distance to each row of the window. A missing value stands at the mean."""
    weight, first = 1 / deviation, uint64(start)
    for index in range(uint64(len(distances))):
        value = rows[signal, READING, first + index]
        gap = (reading - (mean if np.isnan(value) else value)) * weight
        distances[index] += gap * gap


@_inlined
def first_smallest(distances: Floats) -> int:
    """The index of the first of the smallest distances."""
    # Floats that aren't negative sort as their bits do, and an integer minimum vectorises.
    bits = distances.view(np.int64)
    smallest = bits[0]
    for index in range(uint64(len(bits))):
        smallest = min(smallest, bits[index])
    first = len(bits)
    for index in range(len(bits)):
        first = min(first, index if bits[uint64(index)] == smallest else len(bits))
    return first


@njit(cache=True, nogil=True)
def nearest_as_rounded(window: Floats, current: Floats, floors: Floats, distances: Floats) -> int:
    """The nearest row of `window[signal, row]` when every operation is rounded in CANARY's order.

    Quantised readings are often equally far from two rows, and there the last bit decides.
    """
    nearest, signals, tied = first_smallest(distances), len(window), 0
    near_enough = distances[nearest] * (1 + 1e-9)
    for distance in distances:
        tied += distance <= near_enough
    if tied == 1:
        return nearest
    means, deviations = np.zeros(signals), np.zeros(signals)
    for signal in range(signals):
        known, total, squares = 0, 0.0, 0.0
        for value in window[signal]:
            if not np.isnan(value):
                known, total = known + 1, total + value
        means[signal] = total / max(known, 1)
        for value in window[signal]:
            squares += 0.0 if np.isnan(value) else (value - means[signal]) ** 2
        deviations[signal] = max(np.sqrt(squares / max(known - 1, 1)), floors[signal])
    shortest = np.inf
    for row in range(len(distances)):
        if distances[row] > near_enough:
            continue
        squares = 0.0
        for signal in range(signals):
            if not np.isnan(floors[signal]):
                value, mean, deviation = window[signal, row], means[signal], deviations[signal]
                standardised = 0.0 if np.isnan(value) else (value - mean) / deviation
                squares += (standardised - (current[signal] - mean) / deviation) ** 2
        if np.sqrt(squares) < shortest:
            nearest, shortest = row, np.sqrt(squares)
    return nearest
