"""How far each signal is from what explains it: its own past, at four speeds, and the water upstream.

Arrays are [signal, step] or [signal, slot]. A slot is about a quarter of an hour, or one step if those
are longer. The slower views are worked out for each slot, and stand from its last step.
"""

from dataclasses import dataclass

import numpy as np

from clearwell.detectors.events.neighbours import nearest_past
from clearwell.detectors.medians import delayed, median_of_last_week, trailing_median
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Floats

SPANS = ("sudden", "step", "unfamiliar", "slow", "between")
# The first of them see an event begin, and forget it within the hour.
FAST = 2
SLOW, BETWEEN = SPANS.index("slow"), SPANS.index("between")


@dataclass(frozen=True)
class Timescale:
    """Converts lengths of time to steps, slots and periods, at one data interval."""

    interval: int

    @property
    def steps_per_slot(self) -> int:
        return max(1, round(15 * MINUTE / self.interval))

    def steps(self, seconds: int, fewest: int) -> int:
        return max(fewest, round(seconds / self.interval))

    def slots(self, seconds: int, fewest: int = 1) -> int:
        return max(fewest, round(seconds / (self.interval * self.steps_per_slot)))

    @property
    def readings(self) -> int:
        """The readings of which most must agree for a change to be more than a spike."""
        return 5 if self.interval <= 20 * MINUTE else 3

    @property
    def steps_per_period(self) -> int:
        """The steps in a period of six hours, in which restlessness and false alarms are reckoned."""
        return self.slots(6 * HOUR) * self.steps_per_slot


@dataclass(frozen=True)
class View:
    """Each signal's expected value by one baseline, and its deviation."""

    deviation: Floats
    expected: Floats
    # Steps for each column.
    stride: int

    def spread(self, columns: Floats, steps: slice, out: Floats) -> None:
        """Writes the view's columns to `out`, one for each of these steps. A slot's stands from its last step."""
        if self.stride == 1:
            out[:] = columns[:, steps]
            return
        slots = (np.arange(columns.shape[1] * self.stride)[steps] + 1) // self.stride - 1
        np.take(columns, slots, axis=1, out=out, mode="clip")
        out[:, : np.searchsorted(slots, 0)] = np.nan


def in_slots(values: Floats, timescale: Timescale) -> Floats:
    """Each slot's median. `values` holds whole slots."""
    stride = timescale.steps_per_slot
    return np.ascontiguousarray(trailing_median(values, stride, 0)[:, stride - 1 :: stride])


def views_of(
    values: Floats, slots: Floats, floor: Floats, beyond: Floats, timescale: Timescale
) -> list[View]:
    """The signals' deviations in a view for each of `SPANS`.

    `beyond` is how far each reading lies outside what the water upstream could explain.
    """
    stride = timescale.steps_per_slot
    # A move back to the last half day's level is an excursion ending, not one starting.
    level = delayed(trailing_median(slots, timescale.slots(12 * HOUR, 12), 0.25), 1)

    readings = timescale.readings
    just_now = delayed(
        trailing_median(values, timescale.steps(6 * MINUTE, readings)), timescale.steps(2 * MINUTE, 1)
    )
    # Close readings show a step by its edge. The longer the memory, the more often one would land on the old level.
    lately = delayed(trailing_median(slots, timescale.slots(2 * HOUR, 8), 0.25), 1) if stride > 1 else level
    sudden = _from_nearer(values, just_now, np.repeat(lately, stride, axis=1))

    width = timescale.steps(10 * MINUTE, 5) | 1
    recent = delayed(trailing_median(values, timescale.steps(30 * MINUTE, 6)), width)

    least_spread = np.ascontiguousarray(np.nan_to_num(floor[:, stride - 1 :: stride]))
    similar = nearest_past(slots, least_spread, timescale.slots(2 * DAY, 24), timescale.slots(3 * HOUR, 3))

    day = delayed(trailing_median(slots, timescale.slots(DAY, 12), 0.25), 1)
    day_with_cycle = _with_daily_cycle(slots, day, timescale)
    slow = _from_nearer(slots, day, day_with_cycle)

    # The running medians pass over spikes, yet keep a signal that swings both ways.
    lasting = timescale.slots(HOUR, 3) | 1
    return [
        View(trailing_median(sudden, readings), just_now, 1),
        View(trailing_median(np.abs(values - recent), width), recent, 1),
        View(trailing_median(_from_nearer(slots, similar, level), 5), similar, stride),
        View(trailing_median(slow, lasting), day_with_cycle, stride),
        View(trailing_median(np.minimum(slow, in_slots(beyond, timescale)), lasting), day_with_cycle, stride),
    ]


def _from_nearer(values: Floats, baseline: Floats, other: Floats) -> Floats:
    distance = np.abs(values - baseline)
    return np.minimum(distance, np.fmin(distance, np.abs(values - other)))


def _with_daily_cycle(slots: Floats, baseline: Floats, timescale: Timescale) -> Floats:
    """The baseline, plus the median departure from it at this time on the last seven days."""
    return baseline + np.nan_to_num(median_of_last_week(slots - baseline, timescale.slots(DAY)))
