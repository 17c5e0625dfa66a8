"""How an ammonia sensor goes wrong: it sticks, drifts upwards, or answers sluggishly.

Three more kinds are kept for testing alone: an offset, a gain error and fouling.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clearwell.support.durations import HOUR
from clearwell.water.series import Floats, Label, Series

KINDS = ("stuck", "drifting", "sluggish")
# No method is trained on these, whether as labelled faults or as made-up ones.
UNSEEN_KINDS = ("offset", "gain", "fouling")
# Each kind's size is drawn from one of its ranges.
_SIZES = {
    "stuck": [(3.0, 6.0)],
    "drifting": [(2.0, 4.0)],
    "sluggish": [(3.0, 6.0)],
    "offset": [(-2.0, -1.0), (1.0, 3.0)],
    "gain": [(0.5, 0.7), (1.3, 1.8)],
    "fouling": [(0.3, 0.6)],
}
# The time constant, in seconds, that a fouled probe ends with.
_FOULED_LAG = HOUR
FAULTY_SHARE = 0.11
_HOURS = (3, 10)
# In mg/L. A fault at a lower reading would look like a tank that has finished its work.
LEAST_READING = 2.0
_LARGEST_DRIFT = 6.0
# What is left of the noise when the probe no longer follows the water.
_ELECTRICAL_NOISE = 0.01


@dataclass
class Fault:
    """One injected fault of a sensor."""

    kind: str
    start: int
    length: int
    # The drift in mg/L an hour, the lag's time constant in hours, the offset in mg/L, the gain, or the share
    # of its sensitivity that a fouled probe ends up losing.
    size: float
    reading: float

    @property
    def label(self) -> Label:
        return Label(self.start, self.start + self.length - 1, "sensor_fault")

    def read(self, sound: float, time: int, elapsed: int, noise: float) -> float:
        """What it reports where a sound sensor would say `sound`. `noise` is a standard normal draw."""
        if self.kind == "drifting":
            return sound + min(_LARGEST_DRIFT, self.size * (time - self.start) / HOUR)
        if self.kind == "offset":
            return max(0.0, sound + self.size)
        if self.kind == "gain":
            return sound * self.size
        if self.kind == "fouling":
            grown = (time - self.start) / self.length
            self.reading += (sound - self.reading) * elapsed / (elapsed + grown * _FOULED_LAG)
            return self.reading * (1 - grown * self.size) + _ELECTRICAL_NOISE * noise
        if self.kind == "sluggish":
            self.reading += (sound - self.reading) * min(1.0, elapsed / (self.size * HOUR))
        return self.reading + _ELECTRICAL_NOISE * noise


def draw_fault(
    number: int, start: int, reading: float, rng: np.random.Generator, kinds: Sequence[str] = KINDS
) -> Fault:
    """A fault of random length and size. The kinds take turns, by `number`, and so do each kind's ranges."""
    turn, place = divmod(number, len(kinds))
    ranges = _SIZES[kinds[place]]
    length = int(rng.uniform(*_HOURS) * HOUR)
    return Fault(kinds[place], start, length, rng.uniform(*ranges[turn % len(ranges)]), reading)


def calm_time(rng: np.random.Generator) -> int:
    """A random number of seconds until the next fault is due.

    The fault then waits a little, for a reading at which it can show.
    """
    return int(rng.uniform(0.4, 1.5) * np.mean(_HOURS) * HOUR * (1 / FAULTY_SHARE - 1))


def with_faults(
    series: Series, rng: np.random.Generator, kinds: Sequence[str] = KINDS
) -> tuple[Series, list[Fault]]:
    """The series with faults injected, and those faults.

    Only the reading changes: a recorded plant's blowers can't answer it.
    """
    values: Floats = series.values.copy()
    times, faults = series.times, list[Fault]()
    due = int(times[0]) + calm_time(rng)
    while len(ready := np.flatnonzero((times >= due) & (values > LEAST_READING))):
        fault = draw_fault(len(faults), int(times[ready[0]]), values[ready[0]], rng, kinds)
        for row in range(ready[0], np.searchsorted(times, fault.start + fault.length)):
            values[row] = fault.read(values[row], times[row], times[row] - times[row - 1], rng.normal())
        faults.append(fault)
        due = fault.start + fault.length + calm_time(rng)
    return replace(series, values=values), faults
