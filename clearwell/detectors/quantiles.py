"""Medians and quantiles that pass over gaps, at less than NumPy's cost for each call and each row."""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit

from clearwell.water.series import Floats


def median_of(values: Floats) -> float:
    """`np.median` of a row that has values and no gaps."""
    ordered = np.sort(values)
    return float((ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2)


def quantile_of_rows(rows: Floats, quantile: float = 0.5) -> Floats:
    """`np.nanquantile` along the last axis, without its Python loop or its warning for an empty row."""
    return quantiles_of_rows(rows, [quantile])[0, ...]


def quantiles_of_rows(rows: Floats, quantiles: Sequence[float]) -> Floats:
    """The same for several quantiles, which are the result's first axis."""
    ordered = np.array(rows, np.float64, order="C").reshape(-1, rows.shape[-1])
    ordered.sort()
    return _of_ordered(ordered, np.array(quantiles, np.float64)).reshape(len(quantiles), *rows.shape[:-1])


@njit(cache=True, nogil=True)
def _of_ordered(ordered: Floats, quantiles: Floats) -> Floats:
    found = np.empty((len(quantiles), len(ordered)))
    for row in range(len(ordered)):
        last = ordered.shape[1] - 1
        while last and np.isnan(ordered[row, last]):
            last -= 1
        for index in range(len(quantiles)):
            position = quantiles[index] * last
            low, high = ordered[row, int(position)], ordered[row, math.ceil(position)]
            found[index, row] = low + (position - int(position)) * (high - low)
    return found
