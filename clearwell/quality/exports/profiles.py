"""What is known of a load's values, in a few figures for each signal. Times are seconds since 1970."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from clearwell.support.spools import Spool

# How many earlier loads of an export say what is usual for it.
WINDOW = 12
# A site, and a signal's name in lower case.
Key = tuple[str, str]

_DATE = re.compile(r"(?:\d\d?[-_. ]){0,2}(?:19|20)\d\d(?:[-_.t /]?\d+)*")
_MONTH = re.compile(r"(?<![a-z])(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]{0,6}(?![a-z])")


class Series(NamedTuple):
    """One signal's values in one load, without those that an earlier load had."""

    site: str
    signal: str
    parameter: str | None
    unit: str
    size: int
    first: int
    last: int
    # The rest are of the values that aren't censored: their number, their 10th, 50th and 90th percentiles, and
    # the medians of the first and the last few.
    measured: int
    low: float
    median: float
    high: float
    head: float
    tail: float
    # Whether none has more than two decimals.
    coarse: bool
    # Of the sensor, from all its loads. None where that isn't known.
    interval: int | None = None
    regular: bool | None = None
    started: int | None = None


@dataclass
class Profile:
    """A load's sensor readings, or its lab results."""

    file_id: str
    path: str
    run_id: str
    # The time on its run's clock.
    as_of: int
    # Whether it is whatever had been added to a file or a database, and so has no size of its own.
    increment: bool
    # All of its values, with those that earlier loads had; and the readings that repeat a time within it.
    size: int
    repeats: int = 0
    series: dict[Key, Series] = field(default_factory=dict)

    @cached_property
    def first(self) -> int:
        return min(one.first for one in self.series.values())

    @cached_property
    def last(self) -> int:
        return max(one.last for one in self.series.values())

    @cached_property
    def pattern(self) -> str:
        return name_pattern(self.path)


class Measure(NamedTuple):
    """A figure for the suite to judge: a row of its frame."""

    file_id: str
    # Its column in the frame.
    check: str
    value: float
    site: str | None = None
    subject: str | None = None
    # What to say if it fails.
    words: str = ""


def name_pattern(path: str) -> str:
    """A file's name without its date, or else without its last number."""
    name = _MONTH.sub("#", path.rpartition("/")[2].lower())
    undated = _DATE.sub(lambda date: re.sub(r"\d+", "#", date[0]), name)
    return undated if undated != name else re.sub(r"\d+(?=\D*$)", "#", name)


def repeated_times(series: pl.DataFrame, rows: Spool) -> int:
    """How many of a load's rows are readings that repeat a time, other than when clocks may have gone back.

    Each row has a time, and a `series`, which is its place in that frame.
    """
    numbers: dict[tuple[str, str], int] = {}
    sensors = pl.Series(
        [
            numbers.setdefault((site, signal), len(numbers)) if kind == "sensor" else None
            for site, signal, kind in series.select("site", "signal", "kind").rows()
        ],
        dtype=pl.UInt32,
    )

    def readings_in(piece: pl.DataFrame) -> pl.DataFrame:
        return piece.select("time").with_columns(sensor=sensors.gather(piece["series"])).drop_nulls("sensor")

    if _only_rise(map(readings_in, rows), len(numbers)):
        return 0
    readings = rows.map(readings_in)
    if not (repeats := len(readings) - readings.n_unique()):
        return 0
    time = pl.col("time").dt
    clocks_go_back = (
        time.month().is_in([3, 4, 9, 10, 11]) & (time.weekday() >= 6) & time.hour().is_in([23, 0, 1, 2, 3])
    )
    # An export that is doubled all day long is not excused its small hours.
    others = readings.map(lambda piece: piece.filter(~clocks_go_back))
    return repeats if others.n_unique() < len(others) else 0


def _only_rise(readings: Iterable[pl.DataFrame], count: int) -> bool:
    """Whether each of so many sensors' times only rise. Most do, and that is quick to see."""
    latest = np.full(count, np.iinfo(np.int64).min)
    for piece in filter(len, readings):
        order = np.argsort(sensors := piece["sensor"].to_numpy(), kind="stable")
        sensors, times = sensors[order], piece["time"].dt.epoch("us").to_numpy()[order]
        starts = np.append(0, np.flatnonzero(np.diff(sensors)) + 1)
        before = np.roll(times, 1)
        before[starts] = latest[sensors[starts]]
        if (times <= before).any():
            return False
        latest[sensors[starts]] = np.maximum.reduceat(times, starts)
    return True
