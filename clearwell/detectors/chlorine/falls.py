"""Whether the residual is falling further than this site's habits explain, and how fast. All in logarithms."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from clearwell.detectors.medians import delayed, median_of_last_week, trailing, trailing_median
from clearwell.support.durations import DAY, HOUR, WEEK
from clearwell.water.series import Block, Bools, Floats

MEMORY = WEEK + 2 * DAY
_LONGEST_FALL = 7 * HOUR
# How far the daily pattern can come early or late.
_LEEWAY = HOUR
# A fall has begun once the residual is this far under what was expected.
_BEGUN = 0.08
_UNDER_YESTERDAY = 0.05


def expected_logs(logs: Floats, block: Block) -> Floats:
    """The expected log residual at each step.

    It is the median of the last week at this time of day, moved to the level of the last half day.
    """
    day, leeway = block.steps(DAY), _LEEWAY // block.interval
    smooth = trailing_median(logs, 2 * leeway + 1, 0)
    usual = median_of_last_week(smooth, day, leeway)
    return usual + delayed(trailing_median(logs - usual, block.steps(12 * HOUR), 0.25), block.steps(2 * HOUR))


def is_falling(logs: Floats, expected: Floats, least_fall: float, block: Block) -> Bools:
    """Marks the steps at which the residual is falling.

    It must be under the expected value for two steps, well under the last hours' peak, and lower than yesterday's
    dip.
    """
    depth, shortfall = -np.log1p(-least_fall), expected - logs
    peak = _trailing_max(trailing_median(logs, 3), block.steps(_LONGEST_FALL) + 1)
    reach = 2 * _LEEWAY // block.interval
    yesterday = -delayed(_trailing_max(-logs, 2 * reach + 1), block.steps(DAY) - reach)
    lasting = (shortfall > depth) & (delayed(shortfall, 1) > 0.7 * depth)
    return lasting & (peak - logs > 1.15 * depth) & ~(logs > yesterday - _UNDER_YESTERDAY)


def _trailing_max(values: Floats, width: int) -> Floats:
    known = np.where(np.isnan(values), -np.inf, values)
    return maximum_filter1d(known, width, mode="constant", cval=-np.inf, origin=(width - 1) // 2)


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
