"""The paper's four theoretical events, added to a history."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from clearwell.evaluation.placing import free_times, interval_of
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Floats, Label, Series, Site, Times

# How long each lasts. A single point lasts one step.
SHAPES = {
    "mobilisation": 6 * HOUR,
    "single point": 0,
    "baseline change": 2 * DAY,
    "diurnal increase": 2 * DAY,
}
_SPACING = 6 * DAY


def rise(shape: str, seconds: Times) -> Floats:
    """The shape's height from 0 to 1, at these times after its start."""
    if shape == "mobilisation":
        return np.interp(seconds, [-HOUR / 4, HOUR / 2], [0, 1]) * np.exp(
            -np.maximum(seconds - HOUR / 2, 0) / (1.5 * HOUR)
        )
    if shape == "diurnal increase":
        return np.sin(np.pi * (seconds + HOUR) / DAY) ** 4
    return np.ones(len(seconds))


def with_shapes(
    site: Site, series: Series, height: float, warm_up: int, first_shape: int, rng: np.random.Generator
) -> tuple[Site, dict[Label, str]]:
    """A copy of the site that holds only this series, with the shapes injected in turn, and each event's shape."""
    interval, values, events = interval_of([series]), series.values.copy(), {}
    shapes = [*SHAPES][first_shape:] + [*SHAPES][:first_shape]
    starts = free_times(site, [series], warm_up, max(SHAPES.values()), _SPACING, len(values), rng)
    for start, shape in zip(starts, cycle(shapes)):
        length = max(SHAPES[shape], interval)
        rows = slice(*np.searchsorted(series.times, [start, start + length]))
        values[rows] += height * rise(shape, series.times[rows] - start)
        events[Label(start, start + length - interval)] = shape
    return replace(site, series=(replace(series, values=values),)), events
