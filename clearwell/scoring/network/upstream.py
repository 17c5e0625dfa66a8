"""What the water upstream explains of a site's readings, and so where an alarm's cause lies.

Water takes a varying time to arrive, and mixes on the way. So a reading is explained if it has moved from its usual
level no further than the site upstream moved from its own, at any time in the link's range of delays.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clearwell.detectors.medians import delayed, trailing_max, trailing_median
from clearwell.detectors.univariate import quantile_of_rows
from clearwell.scoring.grid import Grid
from clearwell.scoring.network.readings import on_grid, watched_on
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.parameters import RESIDUALS
from clearwell.water.series import Feed, Floats, Series, Site, Times

# The readings that an explanation can depend on: a day for the usual level, before the longest delay.
LOOKBACK = 2 * DAY + HOUR
# Chlorine decays on the way, and conductivity meters differ in gain, so these change in proportion to their level.
_PROPORTIONAL = (*RESIDUALS, "conductivity")
_GAINS = (0.2, 2.0)
# A change is local when this much of it is unexplained.
_UNEXPLAINED = 0.45
# A change of less than this share of the last day's spread is too small to trace.
_TRACEABLE = 0.5


class Explained(NamedTuple):
    """By step: the site's usual level, and the lowest and highest reading that the water upstream explains."""

    usual: Floats
    low: Floats
    high: Floats


class Trace(NamedTuple):
    """Whether an alarm's change `arrived` from these sites, or appeared after them."""

    arrived: bool
    sites: list[str]


def explained_range(site: Site, series: Series, grid: Grid, steps: Times, known_at: int | None) -> Floats:
    """The lowest and highest explained reading, as [step, 2]. It is NaN where a site upstream was silent.

    Each step takes the links that were in service then, or else those in service at `known_at`.
    """
    bounds = np.full((len(steps), 2), np.nan)
    feeds = site.feeds if known_at is None else site.feeds_at(known_at)
    for period in sorted({(feed.since, feed.until) for feed in feeds}):
        rows = slice(*np.searchsorted(steps, period)) if known_at is None else slice(None)
        together = [feed for feed in feeds if (feed.since, feed.until) == period]
        if len(steps[rows]) and (found := _by_feed(site, series, together, grid, steps[rows])):
            bounds[rows, 0] = np.min([one.low for one in found.values()], axis=0)
            bounds[rows, 1] = np.max([one.high for one in found.values()], axis=0)
    return bounds


def trace(site: Site, grid: Grid, step: int, changes: Sequence[tuple[Series, float | None]]) -> Trace | None:
    """Where the change at this step came from, given each series that changed and its expected value.

    None if that can't be told, as when the sites upstream were silent or don't measure the same.
    """
    sources: set[str] = set()
    untold = False
    for series, expected in changes:
        found = _by_feed(site, series, site.feeds_at(step), grid, np.array([step]))
        day = on_grid(
            site,
            series,
            grid,
            np.arange(step - DAY // grid.interval * grid.interval, step + 1, grid.interval),
        )
        usual, low, high = np.array([np.concatenate(one) for one in found.values()]).reshape(-1, 3).T
        if not found or np.isnan([*low, *high, day[-1]]).any():
            untold = True
            continue
        reading = day[-1]
        change = max(abs(reading - usual[0]), 0 if expected is None else abs(reading - expected))
        if change <= _TRACEABLE * (quantile_of_rows(day, 0.9) - quantile_of_rows(day, 0.1)):
            continue
        if max(low.min() - reading, reading - high.max()) > _UNEXPLAINED * change:
            return Trace(False, sorted(found))
        sources |= {
            name for name, moved in zip(found, high - low, strict=True) if moved >= _UNEXPLAINED * change
        }
    return Trace(True, sorted(sources)) if sources and not untold else None


def _by_feed(
    site: Site, series: Series, feeds: Sequence[Feed], grid: Grid, steps: Times
) -> dict[str, Explained]:
    """What each site upstream explains at these steps, if it measures the same parameter."""
    earlier = LOOKBACK // grid.interval
    longer = np.arange(steps[0] - earlier * grid.interval, steps[-1] + 1, grid.interval)
    found, usual = {}, None
    for feed in feeds:
        if not (upstream := watched_on(feed.site, series.signal.parameter, grid, longer)):
            continue
        usual = _usual(on_grid(site, series, grid, longer), longer, grid) if usual is None else usual
        link, values = feed.link, np.array(upstream)
        soonest = max(1, link.soonest // grid.interval)
        width = max(1, -(-link.latest // grid.interval) - soonest + 1)
        theirs = delayed(_usual(values, longer, grid), max(soonest, (link.delay or 0) // grid.interval))
        gain: float | Floats = 1.0
        if series.signal.parameter in _PROPORTIONAL:
            gain = np.clip(usual / np.maximum(theirs, 1e-6), *_GAINS)
        # A site that is silent now may have missed the change, whatever it read earlier.
        reporting = np.isfinite(trailing_max(values, max(1, HOUR // grid.interval) + 1))
        fall, rise = (
            delayed(np.where(reporting, trailing_max(sign * values, width), np.nan), soonest) - sign * theirs
            for sign in (-1, 1)
        )
        low, high = (
            usual + sign * np.fmax.reduce(gain * np.maximum(far, 0)) for sign, far in ((-1, fall), (1, rise))
        )
        found[link.upstream] = Explained(usual[earlier:], low[earlier:], high[earlier:])
    return found


def _usual(values: Floats, steps: Times, grid: Grid) -> Floats:
    """The median of the last day, from a reading each quarter of an hour. Those are fixed in time."""
    stride = max(1, 15 * MINUTE // grid.interval)
    first = int(-(steps[0] // grid.interval) % stride)
    medians = trailing_median(values[..., first::stride], max(2, DAY // (stride * grid.interval)), 0.25)
    held = np.repeat(medians, stride, axis=-1)
    return np.concatenate([np.full((*values.shape[:-1], first), np.nan), held], axis=-1)[..., : len(steps)]
