"""Chooses seeded times at which to inject events into a real history."""

from collections.abc import Sequence

import numpy as np

from clearwell.scoring.grid import cadence_of, leading_cadence
from clearwell.scoring.schedule import spans_of, stretches_of
from clearwell.support.durations import HOUR
from clearwell.water.series import Series, Site

_CLEAR_OF_LABELS = 6 * HOUR


def interval_of(series: Sequence[Series]) -> int:
    """The data interval of these series, in seconds."""
    return leading_cadence([cadence_of(one.times) for one in series]).interval


def after_warm_up(site: Site, warm_up: int) -> list[tuple[int, int]]:
    """The periods that are judged: each stretch of data, less its start."""
    return [(first + warm_up, last) for first, last in stretches_of(spans_of(site)) if first + warm_up < last]


def seconds_with_data(site: Site, periods: Sequence[tuple[int, int]]) -> int:
    """The seconds of these periods in which the site was reporting.

    A gap of hours raises no false alarm, so it must not count as quiet time.
    """
    longest_gap = max(3 * HOUR, 2 * interval_of(site.series))
    runs = stretches_of(spans_of(site), longest_gap)
    return sum(max(0, min(last, stop) - max(first, start)) for first, last in runs for start, stop in periods)


def free_times(
    site: Site,
    series: Sequence[Series],
    warm_up: int,
    length: int,
    spacing: int,
    most: int,
    rng: np.random.Generator,
) -> list[int]:
    """Times of readings, `spacing` apart or more, after which there is data and no known event for `length`."""
    interval = interval_of(series)
    times = max((one.times for one in series), key=len)
    taken = [(label.start, label.end) for label in site.labels if label.kind != "normal"] + list(
        site.maintenance
    )
    starts = []
    for first, last in after_warm_up(site, warm_up):
        due = first + int(rng.uniform(0, min(spacing, max(last - first - length, 0))))
        while due + length <= last and (index := np.searchsorted(times, due)) < len(times):
            start = int(times[index])
            covered = np.searchsorted(times, start + length) - index >= 0.8 * length / interval
            clear = all(
                start > end + _CLEAR_OF_LABELS or start + length < begin - _CLEAR_OF_LABELS
                for begin, end in taken
            )
            if covered and clear and start + length <= last:
                starts.append(start)
                due = start + int(spacing * rng.uniform(1, 1.25))
            else:
                due = start + length
    return sorted(rng.permutation(starts)[:most].tolist())
