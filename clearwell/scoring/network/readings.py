"""A site's readings on another's grid."""

import numpy as np

from clearwell.scoring.grid import Grid, cadence_of, sample
from clearwell.water.series import Floats, Series, Site, Times


def on_grid(site: Site, series: Series, grid: Grid, steps: Times) -> Floats:
    """The series at these steps, with NaN for readings that failed or were taken during maintenance."""
    if not len(series.times):
        return np.full(len(steps), np.nan)
    values, _ = sample(series, series.cadence or cadence_of(series.times), grid, steps, site.max_gap, False)
    if series.failed is not None and series.failed.any():
        latest = np.searchsorted(series.times, steps + grid.slack, side="right") - 1
        values[series.failed[latest]] = np.nan
    values[site.in_maintenance(steps)] = np.nan
    return values


def watched_on(site: Site, parameter: str | None, grid: Grid, steps: Times) -> list[Floats]:
    """The site's watched signals of this parameter, at these steps."""
    chosen = (
        one for one in site.series if parameter and one.signal.parameter == parameter and one.signal.watched
    )
    return [on_grid(site, series, grid, steps) for series in chosen]
