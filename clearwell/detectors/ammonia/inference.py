"""The ammonia that the tank's other signals imply: a ridge regression on their recent averages."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from clearwell.detectors.medians import delayed, trailing_median
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Block, Bools, Floats

# The edges of the periods before each step over which signals are averaged.
_EDGES = (0, HOUR // 2, 2 * HOUR, 5 * HOUR, 10 * HOUR)
_RIDGE = 0.05
_MOST_ROWS = 20_000


def means_before(values: Floats, edges: Sequence[int]) -> Iterator[Floats]:
    """Yields the means of `values[step, signal]` between each two `edges`, as [signal, step].

    Edges count steps back, and steps before the first count as 0. Values are rounded to thousandths: whole
    numbers add exactly, so a mean doesn't depend on where the block starts.
    """
    totals = np.cumsum(np.rint(1000 * values.T), axis=1)
    for near, far in pairwise(edges):
        sums = np.nan_to_num(delayed(totals, near)) - np.nan_to_num(delayed(totals, far))
        yield sums / (1000 * (far - near))


def _predictors(others: Floats, block: Block, rows: Bools | slice) -> Floats:
    """The regression's predictors at these rows: the time of day, and the other signals' recent averages.

    `others[step, signal]` are standardised, with 0 where missing.
    """
    angle = 2 * np.pi * (block.local_times()[rows] % DAY) / DAY
    columns = [np.ones(len(angle)), *(wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos))]
    edges = [edge // block.interval + number for number, edge in enumerate(_EDGES)]
    for means in means_before(others, edges):
        columns += list(means[:, rows])
    return np.column_stack(columns)


def fit_inference(others: Floats, block: Block, sound: Bools) -> Floats:
    """The ridge regression's weights, fitted on the `sound` steps."""
    rows = sound & ~np.isnan(block.values[:, 0])
    rows &= np.cumsum(rows) % (rows.sum() // _MOST_ROWS + 1) == 0
    predictors = _predictors(others, block, rows)
    penalty = np.diag([1e-9, *[_RIDGE * max(rows.sum(), 1)] * (predictors.shape[1] - 1)])
    return np.linalg.solve(predictors.T @ predictors + penalty, predictors.T @ block.values[rows, 0])


def inferred(others: Floats, block: Block, weights: Floats) -> Floats:
    """The ammonia that the other signals imply at each step.

    Plants drift away from any regression, so it is moved by its median error of the last day.
    """
    estimate = (_predictors(others, block, slice(None)) * weights).sum(axis=1)
    return estimate + np.nan_to_num(trailing_median(block.values[:, 0] - estimate, block.steps(DAY), 0.25))
