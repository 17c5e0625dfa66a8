"""Retraining points. They are fixed in data time, so that it doesn't matter when files arrive."""

from itertools import chain, count, takewhile

import numpy as np

from clearwell.support.durations import DAY, HOUR, midnight_before
from clearwell.water.series import Site, Times

# After a longer silence, carried states are stale and the schedule starts again.
STRETCH_GAP = 14 * DAY
SPAN_GAP = HOUR
_EARLY_DAYS = (2, 4, 7, 14)
_PERIOD_DAYS = 28
CHECK_DAYS = 7


def span_starts(times: Times) -> Times:
    """Where each span starts in sorted times. A span has no gap over an hour, and lies in one UTC day."""
    breaks = (np.diff(times) > SPAN_GAP) | (np.diff(times // DAY) != 0)
    return np.flatnonzero(np.concatenate([[True], breaks]))


def spans_of(site: Site) -> Times:
    if site.spans is not None:
        return site.spans
    times = np.sort(np.concatenate([series.times for series in site.series]), kind="stable")
    if not len(times):
        return np.empty((0, 2), dtype=np.int64)
    starts = span_starts(times)
    return np.column_stack([times[starts], times[np.append(starts[1:], len(times)) - 1]])


def stretches_of(spans: Times, longest_gap: int = STRETCH_GAP) -> list[tuple[int, int]]:
    """The first and last time of each run of spans."""
    if not len(spans):
        return []
    breaks = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] > longest_gap)
    firsts, lasts = spans[np.append(0, breaks + 1), 0], spans[np.append(breaks, -1), 1]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def sensor_points(
    stretches: list[tuple[int, int]], early_days: tuple[int, ...] = _EARLY_DAYS, every: int = _PERIOD_DAYS
) -> list[int]:
    """A sensor's retraining points: the midnights after each of `early_days`, and then `every` so many days."""
    points: list[int] = []
    for first, last in stretches:
        origin = midnight_before(first + DAY // 2)
        due = (origin + days * DAY for days in chain(early_days, count(every, every)))
        points += takewhile(last.__ge__, due)
    return points


def _quarters(times: Times) -> Times:
    return times.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) // 3


def lab_points(times: Times) -> list[int]:
    """A well's retraining points: the day of each quarter's first sample, which the new model scores."""
    return (times[1:][np.diff(_quarters(times)) > 0] // DAY * DAY).tolist()


def pooled_points(first: int, last: int) -> list[int]:
    """A pool's retraining points: the start of each quarter after the first sample, up to the last."""
    low, high = _quarters(np.array([first, last]))
    months = (np.arange(low + 1, high + 1) * 3).astype("datetime64[M]")
    return months.astype("datetime64[s]").astype(np.int64).tolist()
