"""What the water upstream explains of a site's readings, and so where an alarm's cause lies.

Water takes a varying time to arrive, and mixes on the way. So a reading is explained if it has moved from its usual
level no further than the site upstream moved from its own, at any time in the link's range of delays.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clearwell.detectors.medians import delayed, trailing_max, trailing_median
from clearwell.detectors.quantiles import quantile_of_rows
from clearwell.scoring.grid import Grid
from clearwell.scoring.network.readings import on_grid, watched_on
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.parameters import RESIDUALS
from clearwell.water.series import Bools, Feed, Floats, Series, Site, Times

# The readings that an explanation can depend on: a day for the usual level, the longest delay, and a doubt.
LOOKBACK = 2 * DAY + 13 * HOUR
# Chlorine decays on the way, and conductivity meters differ in gain, so these change in proportion to their level.
_PROPORTIONAL = (*RESIDUALS, "conductivity")
_GAINS = (0.2, 2.0)
# A change is local when this much of it is unexplained.
_UNEXPLAINED = 0.45
# Or this much of the step from what was expected, if that is this much of the whole change.
_MOSTLY, _ON_TOP = 0.7, 0.3
# A change of less than this share of the last day's spread is too small to trace.
_TRACEABLE = 0.5
# A sensor upstream is doubted for a while if it moves by this share of the level, and less than that share arrives.
_LARGE, _ARRIVED, _DOUBTED_FOR = 0.3, 0.25, 12 * HOUR
_STUCK_FOR = 3 * HOUR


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
        unexplained = max(low.min() - reading, reading - high.max())
        # On top of a change that did come from upstream, a second is judged by its own size.
        on_top = expected is not None and unexplained > max(
            _MOSTLY * abs(reading - expected), _ON_TOP * change
        )
        if unexplained > _UNEXPLAINED * change or on_top:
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
    upstream = {feed.link: watched_on(feed.site, series.signal.parameter, grid, longer) for feed in feeds}
    if not any(upstream.values()):
        return {}
    own = on_grid(site, series, grid, longer)
    usual, proportional = _usual(own, longer, grid), series.signal.parameter in _PROPORTIONAL
    found = {}
    for link, values in ((link, np.array(values)) for link, values in upstream.items() if values):
        soonest = max(1, link.soonest // grid.interval)
        width = max(1, -(-link.latest // grid.interval) - soonest + 1)
        theirs = delayed(_usual(values, longer, grid), max(soonest, (link.delay or 0) // grid.interval))
        gain = np.clip(usual / np.maximum(theirs, 1e-6), *_GAINS) if proportional else 1
        lowest, highest = -trailing_max(-values, width), trailing_max(values, width)
        working = _is_working(values, own, grid) & np.isfinite(highest)
        # The lowest and the highest move of the water that can be arriving.
        low, high = (
            gain * (delayed(np.where(working, one, np.nan), soonest) - theirs) for one in (lowest, highest)
        )
        # A large move that should have arrived by now, and hasn't, is that sensor's own.
        overdue = np.clip(0, low, high)
        belied = (np.abs(overdue) > _LARGE * np.abs(usual)) & (
            (own - usual) * overdue < _ARRIVED * overdue**2
        )
        doubted = trailing_max(belied.astype(np.float64), max(1, _DOUBTED_FOR // grid.interval)) > 0
        low[doubted] = high[doubted] = np.nan
        bounds = np.fmin.reduce(np.minimum(low, 0)), np.fmax.reduce(np.maximum(high, 0))
        found[link.upstream] = Explained(usual[earlier:], *((usual + bound)[earlier:] for bound in bounds))
    return found


def _is_working(values: Floats, own: Floats, grid: Grid) -> Bools:
    """Marks where a sensor upstream has reported in the last hour, and isn't stuck while the site's own is lively."""
    reporting = np.isfinite(trailing_max(values, max(1, HOUR // grid.interval) + 1))
    width = max(4, _STUCK_FOR // grid.interval)
    flat = trailing_max(values, width) == -trailing_max(-values, width)
    moves = np.cumsum(np.abs(own - delayed(own, 1)) > 0).astype(np.float64)
    return reporting & ~(flat & (moves - delayed(moves, width) >= width / 3))


def _usual(values: Floats, steps: Times, grid: Grid) -> Floats:
    """The median of the last day, from a reading each quarter of an hour. Those are fixed in time."""
    stride = max(1, 15 * MINUTE // grid.interval)
    first = int(-(steps[0] // grid.interval) % stride)
    medians = trailing_median(values[..., first::stride], max(2, DAY // (stride * grid.interval)), 0.25)
    held = np.repeat(medians, stride, axis=-1)
    return np.concatenate([np.full((*values.shape[:-1], first), np.nan), held], axis=-1)[..., : len(steps)]
