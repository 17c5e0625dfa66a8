"""Whether the residual is falling further than this site's habits explain, and how fast. All in logarithms."""

import numpy as np

from clearwell.detectors.medians import delayed, median_of_last_week, trailing, trailing_max, trailing_median
from clearwell.support.durations import DAY, HOUR, WEEK
from clearwell.water.series import Block, Bools, Floats

MEMORY = WEEK + 2 * DAY
_LONGEST_FALL = 7 * HOUR
# How far the daily pattern can come early or late.
_LEEWAY = HOUR
# A fall has begun once the residual is this far under what was expected.
_BEGUN = 0.08
_UNDER_YESTERDAY = 0.05
_FAMILIAR = 0.25
_MARGIN = 1.2
# Last week's falls may have been events, so a budget of one a week asks for no deeper a fall than this.
_DEEPEST, _TAIL = 0.38, 0.3


def expected_logs(logs: Floats, block: Block) -> Floats:
    """The expected log residual at each step.

    It is the median of the last week at this time of day, moved to the level of the last half day.
    """
    day, leeway = block.steps(DAY), _LEEWAY // block.interval
    smooth = trailing_median(logs, 2 * leeway + 1, 0)
    usual = median_of_last_week(smooth, day, leeway)
    return usual + delayed(trailing_median(logs - usual, block.steps(12 * HOUR), 0.25), block.steps(2 * HOUR))


def depths(logs: Floats, expected: Floats, block: Block) -> Floats:
    """How deep a fall each step is in.

    It must be under the expected value for two steps, well under the last hours' peak, and lower than yesterday's
    dip.
    """
    shortfall = expected - logs
    peak = trailing_max(trailing_median(logs, 3), block.steps(_LONGEST_FALL) + 1)
    reach = 2 * _LEEWAY // block.interval
    yesterday = -delayed(trailing_max(-logs, 2 * reach + 1), block.steps(DAY) - reach)
    depth = np.min([shortfall, delayed(shortfall, 1) / 0.7, (peak - logs) / 1.15], axis=0)
    return np.where(logs > yesterday - _UNDER_YESTERDAY, 0, np.maximum(depth, 0))


def is_familiar(logs: Floats, block: Block) -> Bools:
    """Marks the steps at which the residual has been about as low, at about this time, on one of the last days."""
    reach = 3 * _LEEWAY // block.interval
    lowest = -trailing_max(-logs, 2 * reach + 1)
    lately = np.fmin.reduce([delayed(lowest, days * block.steps(DAY) - reach) for days in (1, 2, 3)])
    return logs > lately - _FAMILIAR


def days_under(readings: Floats, minimum: float, block: Block, ago: int) -> Floats:
    """On how many of four days the residual went under the minimum. The last of them ended so many seconds `ago`."""
    lowest = -trailing_max(-readings, block.steps(DAY))
    days = [delayed(lowest, block.steps(ago + back * DAY)) for back in range(4)]
    return (np.array(days) < minimum).sum(axis=0)


def depth_for_budget(depths: Floats, block: Block, alarms_per_week: float) -> Floats:
    """At each step, the depth that a fall must pass once the week before has had as many as the budget allows."""
    deepest = trailing_max(depths, block.steps(DAY))
    days = [delayed(deepest, block.steps(_LONGEST_FALL + back * DAY)) for back in range(7)]
    known, allowed = np.fmax(days, 0), min(max(round(alarms_per_week), 1), len(days))
    last_allowed = known.max(axis=0) if allowed == 1 else np.sort(known, axis=0)[-allowed]
    return np.minimum(_MARGIN * last_allowed, _DEEPEST * alarms_per_week**-_TAIL)


def decay_constants(logs: Floats, expected: Floats, steps: Bools, block: Block) -> Floats:
    """The decay constant per hour at the marked steps: the least-squares slope since the fall began."""
    width = max(3, block.steps(_LONGEST_FALL))
    windows, under = trailing(logs, width)[steps], trailing(expected - logs, width)[steps] > _BEGUN
    since_start = np.logical_and.accumulate((under | np.isnan(windows))[:, ::-1], axis=1)[:, ::-1]
    used = (since_start | np.roll(since_start, -1, axis=1)) & ~np.isnan(windows)
    hours = np.arange(width) * block.interval / HOUR
    centred = used * (
        hours - (used * hours).sum(axis=1, keepdims=True) / np.maximum(used.sum(axis=1), 1)[:, None]
    )
    constants = np.full(len(logs), np.nan)
    constants[steps] = -(centred * np.nan_to_num(windows)).sum(axis=1) / np.maximum(
        (centred**2).sum(axis=1), 1e-12
    )
    return constants
