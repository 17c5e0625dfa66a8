"""The arrays that pass between the layers. Times are whole seconds since 1970, in UTC."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from clearwell.support.zones import wall_clock
from clearwell.water.links import Link
from clearwell.water.parameters import CONTAMINATION_INDICATORS

Floats = NDArray[np.float64]
Times = NDArray[np.int64]
Bools = NDArray[np.bool_]
Codes = NDArray[np.int8]

Kind = Literal["sensor", "lab"]
Role = Literal["auto", "watched", "operational", "calibration", "alarm"]
LabelKind = Literal["real", "operational", "sensor_fault", "false", "normal"]

UNBOUNDED = (-math.inf, math.inf)
# Ends the name of a track of `limits` on lab results, which a sensor of the same name must not share.
LAB_CHANNEL = " (lab)"
# The name of a track that scores nothing, and holds the alarms about slow changes.
SLOW_CHANGE = "(slow change)"


@dataclass(frozen=True)
class Signal:
    """One column or tag at one site. The fields from `role` to `scope` have CANARY's meanings."""

    name: str
    parameter: str | None = None
    unit: str = ""
    role: Role = "auto"
    precision: float | None = None
    valid_range: tuple[float, float] = UNBOUNDED
    set_points: tuple[float, float] = UNBOUNDED
    ignore_changes: Literal["none", "increases", "decreases", "both", "all"] = "none"
    active_value: float = 1.0
    scope: str | None = None
    # The form of chlorine that a residual was read as. It is out of the `repr`, which stored digests are made from.
    form: str | None = field(default=None, repr=False, compare=False)

    @property
    def watched(self) -> bool:
        """Whether contamination detectors score this signal."""
        if self.ignore_changes == "all":
            return False
        return self.role == "watched" or (self.role == "auto" and self.parameter in CONTAMINATION_INDICATORS)


@dataclass(frozen=True)
class Label:
    """A period, ends included, whose nature is known."""

    start: int
    end: int
    kind: LabelKind = "real"
    # An operator's label must not change models that were in service before it was given.
    known_from: int | None = None
    # For a label on the alarm of a slow change, its signal. It is out of the `repr`, which digests are made from.
    slow_change: str | None = field(default=None, repr=False)

    @property
    def subject(self) -> object:
        """What it is about. Of an operator's labels on one subject, the later stands."""
        return self if self.known_from is None else (self.start, self.slow_change)

    @property
    def is_harmless(self) -> bool:
        """Whether it says that nothing was wrong with the water or the sensor."""
        return self.kind in ("operational", "false", "normal")


@dataclass(frozen=True)
class Block:
    """What a detector sees: `values[step, signal]`, with NaN where nothing is known.

    Sensor blocks are regular, `interval` seconds apart. A lab block has `interval` 0
    and a row for each sample, so times can repeat. There, `censored` is -1 for "less than" and +1 for
    "greater than". A non-detect with no stated limit is `<0`, and too numerous to count is `>inf`.
    """

    times: Times
    values: Floats
    signals: tuple[Signal, ...]
    interval: int
    timezone: str = "UTC"
    censored: Codes | None = None
    units: NDArray[np.str_] | None = None
    # For lab results: the signal that each came as, and whether it measures only a part of what its limit is for.
    columns: NDArray[np.str_] | None = None
    partial: Bools | None = None
    # [step, signal]: a reading was due, since the signal had begun and the site sent something, watched or not.
    due: Bools | None = None
    # [step, signal, 2]: the lowest and highest value that the water from upstream could explain. NaN where unknown.
    upstream: Floats | None = None

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | Bools) -> "Block":
        def part(column: Any) -> Any:
            return None if column is None else column[rows]

        # Wells are cut up millions of times, and `replace` would take most of that time.
        return Block(
            self.times[rows],
            self.values[rows],
            self.signals,
            self.interval,
            self.timezone,
            part(self.censored),
            part(self.units),
            part(self.columns),
            part(self.partial),
            part(self.due),
            part(self.upstream),
        )

    def steps(self, seconds: float) -> int:
        """The number of steps nearest to a length of time, and at least one."""
        return max(1, round(seconds / self.interval))

    def local_times(self) -> Times:
        """Wall-clock seconds at the site: `% DAY` is the time of day and `// DAY` the date."""
        return wall_clock(self.times, self.timezone)

    def within(self, labels: "tuple[Label, ...] | list[Label]") -> Bools:
        """Marks the rows that lie in any of these periods."""
        inside = np.zeros(len(self), dtype=np.bool_)
        for label in labels:
            first = np.searchsorted(self.times, label.start)
            inside[first : np.searchsorted(self.times, label.end, side="right")] = True
        return inside


@dataclass(frozen=True)
class Cadence:
    """How often a sensor reports, judged from its first readings."""

    first: int
    interval: int
    phase: int
    regular: bool


@dataclass(frozen=True)
class Series:
    """One signal's values in time order, as they were reported."""

    signal: Signal
    times: Times
    values: Floats
    failed: Bools | None = None
    censored: Codes | None = None
    units: NDArray[np.str_] | None = None
    # Given when `times` is only a part of the signal's history.
    cadence: Cadence | None = None
    # As in `Block`.
    columns: NDArray[np.str_] | None = None
    partial: Bools | None = None


@dataclass(frozen=True)
class Feed:
    """A link that was in service from `since` to just before `until`, with the sensors at its upstream end."""

    since: int
    until: float
    link: Link
    site: "Site"


@dataclass(frozen=True)
class Site:
    """One site's sensor series, or its lab series, and what is known about it."""

    name: str
    kind: Kind
    series: tuple[Series, ...]
    timezone: str = "UTC"
    labels: tuple[Label, ...] = ()
    maintenance: tuple[tuple[int, int], ...] = ()
    interval: int | None = None
    max_gap: int = 3600
    # Rows of (first, last) time for each unbroken run of data. Given when `series` is only a part.
    spans: Times | None = None
    feeds: tuple[Feed, ...] = ()
    # For a site that was watched before there were links and known patterns, the midnight that they count from.
    upgraded_at: int = 0
    # Rivers, beaches and wastewater change with the seasons by more than contamination would move them.
    is_drinking_water: bool = True
    # The site whose rainfall stands for this one's, if the settings name one.
    rain_gauge: str | None = None

    def feeds_at(self, time: int) -> list[Feed]:
        return [feed for feed in self.feeds if feed.since <= time < feed.until]

    @property
    def readings(self) -> int:
        """How many values it holds, with those of the sites upstream."""
        return sum(
            len(series.times)
            for site in (self, *(feed.site for feed in self.feeds))
            for series in site.series
        )

    @property
    def signals(self) -> tuple[Signal, ...]:
        return tuple(series.signal for series in self.series)

    def in_maintenance(self, times: Times) -> Bools:
        """Marks which of these sorted times are in maintenance. Work on the instruments never hides a lab sample."""
        inside = np.zeros(len(times), dtype=np.bool_)
        for start, end in self.maintenance if self.kind == "sensor" else ():
            inside[np.searchsorted(times, start) : np.searchsorted(times, end, side="right")] = True
        return inside


def site_of(block: Block, name: str = "site", labels: tuple[Label, ...] = ()) -> Site:
    """A block as a site, so that simulated or altered data takes the same path as a file's."""
    series = []
    for column, signal in enumerate(block.signals):
        part = block[~np.isnan(block.values[:, column])]
        values = np.ascontiguousarray(part.values[:, column])
        series.append(
            Series(
                signal,
                part.times,
                values,
                censored=part.censored,
                units=part.units,
                columns=part.columns,
                partial=part.partial,
            )
        )
    kind: Kind = "sensor" if block.interval else "lab"
    return Site(name, kind, tuple(series), block.timezone, labels, interval=block.interval or None)
