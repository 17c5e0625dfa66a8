"""Decays that halve a site's own residual over two to six hours, after which it recovers at once."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clearwell.evaluation.placing import free_times, interval_of
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Label, Series, Site

HALF_LIVES = (2 * HOUR, 6 * HOUR)
_SPACING = 2 * DAY


def injected_copies(
    site: Site, series: Series, copies: int, warm_up: int, rng: np.random.Generator
) -> Iterator[tuple[Site, list[Label]]]:
    """Copies of the site that hold only this series, each with decays injected, and their labels."""
    interval = interval_of([series])
    for _ in range(copies):
        values, events = series.values.copy(), []
        for start in free_times(site, [series], warm_up, HALF_LIVES[1], _SPACING, len(values), rng):
            half_life = max(1, round(rng.uniform(*HALF_LIVES) / interval)) * interval
            rows = slice(*np.searchsorted(series.times, [start, start + half_life]))
            values[rows] *= 0.5 ** ((series.times[rows] - start + interval) / half_life)
            events.append(Label(start, start + half_life - interval))
        yield replace(site, series=(replace(series, values=values),)), events
