"""Puts readings on a regular grid, without look-ahead and without bridging long gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Cadence, Floats, Series, Times

# Few enough to be known before any detector has warmed up.
CADENCE_READINGS = 25
_ROUND_INTERVALS = np.array([1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440]) * MINUTE


def cadence_of(times: Times) -> Cadence:
    early = np.unique(times[:CADENCE_READINGS])
    gaps = np.diff(early)
    if not len(gaps):
        return Cadence(int(early[0]), HOUR, int(early[0] % HOUR), True)
    typical = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    nearest = int(_ROUND_INTERVALS[np.abs(np.log(_ROUND_INTERVALS / typical)).argmin()])
    interval = nearest if abs(typical - nearest) <= 0.1 * nearest else typical
    if interval >= MINUTE and np.mean(np.abs(gaps - interval) <= 0.1 * interval) >= 0.7:
        # Clocks jitter, so take the phase that the other readings are nearest to.
        offsets = (early[:, None] - early[None, :] + interval // 2) % interval - interval // 2
        return Cadence(
            int(early[0]), interval, int(early[np.abs(offsets).sum(axis=0).argmin()] % interval), True
        )
    return Cadence(int(early[0]), nearest, 0, False)


@dataclass(frozen=True)
class Grid:
    """Steps at `phase + k * interval`. Each takes the readings up to `slack` seconds after it."""

    interval: int
    phase: int
    slack: int

    def times(self, start: int, stop: int) -> Times:
        """The steps whose last possible reading is in [start, stop)."""
        first = self.phase - (self.phase + self.slack - start) // self.interval * self.interval
        return np.arange(first, stop - self.slack, self.interval, dtype=np.int64)

    def end_of_step(self, time: int) -> int:
        """Just after the last possible reading of the step that holds this time."""
        return time + (self.phase + self.slack - time) % self.interval + 1


def leading_cadence(cadences: Sequence[Cadence]) -> Cadence:
    """The typical cadence of the signals that were there on the first day."""
    start = min(cadence.first for cadence in cadences)
    early = sorted((c for c in cadences if c.first < start + DAY), key=lambda c: (c.interval, c.first))
    return early[(len(early) - 1) // 2]


def grid_for(cadence: Cadence, interval: int) -> Grid:
    if not cadence.regular:
        return Grid(interval, 0, 0)
    return Grid(interval, cadence.phase % interval, min(interval, cadence.interval) // 4)


def sample(
    series: Series, cadence: Cadence, grid: Grid, steps: Times, max_gap: int, highest: bool
) -> tuple[Floats, Times]:
    """Each step's value, and the time of its reading (the earliest possible time, if it has none)."""
    never = np.iinfo(np.int64).min
    edges = steps + grid.slack
    if not len(steps) or not len(series.times) or series.times[0] > edges[-1]:
        return np.full(len(steps), np.nan), np.full(len(steps), never)
    low, high = np.searchsorted(series.times, [edges[0] - grid.interval, edges[-1]], side="right")
    if high - low == len(steps):  # Most often each step has one reading, and there is nothing to search for.
        age = edges - series.times[low:high]
        if age.min() >= 0 and age.max() < grid.interval:
            return series.values[low:high].copy(), series.times[low:high]
    low = max(low - 3, 0)
    times, values = series.times[low:high], series.values[low:high]

    latest = np.searchsorted(times, edges, side="right") - 1
    read_at = times[latest]
    age = np.where(latest >= 0, edges - read_at, np.iinfo(np.int64).max)
    in_step = age < grid.interval
    sampled = values[latest]
    if not in_step.all():
        sampled[~in_step & (age >= _holds(times, cadence, max_gap)[latest])] = np.nan
    if highest and len(times) > in_step.sum():
        step_of = -((edges[0] - times) // grid.interval)
        np.fmax.at(sampled, step_of[step_of >= 0], values[step_of >= 0])
    return sampled, np.where(in_step, read_at, never)


def _holds(times: Times, cadence: Cadence, max_gap: int) -> Times:
    """How long each reading stands for.

    One written on change stands until `max_gap`. A regular one stands until the next is due, which
    is later once two gaps in a row show that the logger was slowed down.
    """
    if not cadence.regular:
        return np.full(len(times), max_gap)
    gaps = np.diff(times, prepend=times[0])
    gaps[gaps > max_gap] = 0
    return np.maximum(cadence.interval, np.minimum(gaps, np.concatenate([[0], gaps[:-1]])))
