"""Turns a site's readings into daily figures: how long each stands for, and on which day that time falls."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from clearwell.support.durations import DAY, HOUR
from clearwell.support.zones import zone_named
from clearwell.water.parameters import RESIDUALS
from clearwell.water.series import Bools, Cadence, Codes, Floats, Times

# Times are whole milliseconds here, so that a day's sums don't depend on where the work began.
_MS = 1000
# Two gaps show one pace if the longer is at most this many times the shorter.
_ALIKE = 1.2
# A gap of this many paces has a reading missing from it. A shorter one is a clock's jitter.
_MISSED = 1.5
_GOOD, _NOT_EVALUATED, _FAIL = 1, 2, 4
# Each KPI's parameter, the side of the limit that counts, and the limit.
_LINES = {
    "hours_chlorine_under_0_2": ("chlorine", -1, 0.2),
    "hours_turbidity_over_1": ("turbidity", 1, 1),
    "hours_turbidity_over_2": ("turbidity", 1, 2),
    "hours_turbidity_over_4": ("turbidity", 1, 4),
}


class Sensor(NamedTuple):
    signal_id: int
    parameter: str | None
    cadence: Cadence
    # The longest gap that can be its pace or, if it is written on change, that a reading stands for.
    longest_gap: int
    # For a retired sensor, its last reading's time. Nothing is due after it.
    retired_at: int | None = None


@dataclass(frozen=True)
class SensorSite:
    """All that a site's daily figures depend on, besides its readings."""

    network: str
    name: str
    zone: str
    sensors: tuple[Sensor, ...]
    maintenance: tuple[tuple[int, int], ...]
    # Readings are due up to this time. Later days have figures only if they have readings.
    due_until: int

    @property
    def reach(self) -> int:
        """How far a reading can alter the time or the flag of another: it is compared with three neighbours."""
        return max([DAY, *(4 * sensor.longest_gap for sensor in self.sensors)])

    def day_of(self, time: int) -> date:
        return datetime.fromtimestamp(time, zone_named(self.zone)).date()

    def start_of(self, day: date) -> int:
        return int(datetime(day.year, day.month, day.day, tzinfo=zone_named(self.zone)).timestamp())


class Readings(NamedTuple):
    """One sensor's readings, in order."""

    milliseconds: Times
    values: Floats
    # -1 or 1 where the true value is below or above the one given.
    censored: Codes
    flags: Codes

    def since(self, time: int) -> "Readings":
        first = self.milliseconds.searchsorted(time * _MS)
        return Readings(
            self.milliseconds[first:], self.values[first:], self.censored[first:], self.flags[first:]
        )


def daily_figures(site: SensorSite, readings: Mapping[int, Readings], first_day: date) -> pl.DataFrame:
    """Rows of day, kpi and value from `first_day` on. `readings` begin at least the site's reach before it."""
    latest = max([site.due_until - 1, *(int(one.milliseconds[-1]) // _MS for one in readings.values())])
    count = (site.day_of(latest) - first_day).days + 1
    days = [first_day + timedelta(n) for n in range(max(count, 0) + 1)]
    midnights = np.array([site.start_of(day) for day in days], np.int64) * _MS
    starts, due_until = midnights[:-1], site.due_until * _MS

    shares, begun, taken, good, evaluated = np.zeros((5, len(starts)))
    figures = {kpi: np.full(len(starts), np.nan) for kpi in _LINES}
    for sensor in site.sensors:
        since = np.maximum(starts, sensor.cadence.first * _MS)
        until = np.where(starts < due_until, np.minimum(midnights[1:], due_until), midnights[1:])
        if sensor.retired_at is not None:
            until = np.clip(sensor.retired_at * _MS, starts, until)
        due = np.maximum(until - since, 0)
        if own := readings.get(sensor.signal_id):
            times, lengths = own.milliseconds, _lengths(own.milliseconds, sensor)
            covered = np.diff(_time_before(midnights, times, lengths))
            # The rest of an unfinished day counts only as far as it is covered.
            due += _time_before(midnights[1:], times, lengths) - _time_before(until, times, lengths)
            shares += np.minimum(covered / np.maximum(due, 1), 1)
            taken += np.diff(np.searchsorted(times, midnights))
            good += np.diff(np.searchsorted(times[own.flags == _GOOD], midnights))
            evaluated += np.diff(np.searchsorted(times[own.flags != _NOT_EVALUATED], midnights))
            for kpi, (parameter, side, limit) in _LINES.items():
                if parameter == ("chlorine" if sensor.parameter in RESIDUALS else sensor.parameter):
                    counted = _past(own, side, limit) & _of_the_water(own, site)
                    hours = np.diff(_time_before(midnights, times, lengths * counted)) / (HOUR * _MS)
                    figures[kpi] = np.fmax(figures[kpi], np.where(covered > 0, hours, np.nan))
        begun += due > 0
    with np.errstate(invalid="ignore"):
        figures |= {"completeness": shares / begun, "good_readings": good / evaluated}
    return (
        pl.DataFrame(figures, nan_to_null=True)
        .with_columns(day=pl.Series(days[:-1], dtype=pl.Date))
        .filter(pl.Series((starts < due_until) | (taken > 0)))
        .unpivot(index="day", variable_name="kpi")
        .drop_nulls()
    )


def _lengths(times: Times, sensor: Sensor) -> Times:
    """How long each reading stands for: until the next, or for one pace if a reading is missing."""
    longest, never = sensor.longest_gap * _MS, np.iinfo(np.int64).max
    gaps = np.append(np.diff(times), never)
    if not sensor.cadence.regular:
        return np.minimum(gaps, longest)
    near = np.pad(np.where(gaps <= longest, gaps, 0), 2)
    two_back, back, _, ahead, two_ahead = (near[shift : shift + len(gaps)] for shift in range(5))
    before = _shared_pace(two_back, back)
    # What follows an outage says nothing of the pace before it, and may not arrive for months.
    around = np.maximum(_shared_pace(back, ahead), _shared_pace(ahead, two_ahead)) * (gaps <= longest)
    pace = np.maximum(np.where(before > 0, before, sensor.cadence.interval * _MS), around)
    return np.where(gaps < _MISSED * pace, gaps, pace)


def _shared_pace(gaps: Times, others: Times) -> Times:
    """The shorter of each two gaps if they are alike, and otherwise 0."""
    shorter = np.minimum(gaps, others)
    return shorter * (np.maximum(gaps, others) <= _ALIKE * shorter)


def _time_before(moments: Times, times: Times, lengths: Times) -> Times:
    """For each moment, how much of the time before it the readings stand for."""
    latest = np.maximum(np.searchsorted(times, moments, side="right") - 1, 0)
    return (np.cumsum(lengths) - lengths)[latest] + np.clip(moments - times[latest], 0, lengths[latest])


def _past(readings: Readings, side: int, limit: float) -> Bools:
    """Marks the readings that are known to be on this side of the limit. "<0.2" is under 0.2; "<2" isn't over 1."""
    beyond = (readings.values - limit) * side
    return np.where(readings.censored == 0, beyond > 0, (readings.censored == side) & (beyond >= 0))


def _of_the_water(readings: Readings, site: SensorSite) -> Bools:
    """Marks the readings that didn't fail, and weren't taken in maintenance: those that detectors judge."""
    usable, times = readings.flags != _FAIL, readings.milliseconds
    for start, end in site.maintenance:
        usable[np.searchsorted(times, start * _MS) : np.searchsorted(times, end * _MS, side="right")] = False
    return usable
