"""Understands a CANARY 4 configuration. What would change a result and isn't supported is refused by name."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, get_args

from clearwell.detectors.canary.algorithms import WITH_HISTORY, Algorithm, Method
from clearwell.errors import UsageError
from clearwell.standalone.canary.entries import Entry, load_entry
from clearwell.water.series import Role, Signal

_ROLES: dict[str, Role] = {"wq": "watched", "op": "operational", "alm": "alarm", "cal": "calibration"}
_MOST_STEPS = 20_000_000
# MATLAB's date codes, and the database ones that sources use.
_DATE_CODES = {
    "yyyy": "%Y", "YYYY": "%Y", "yy": "%y", "YY": "%y", "mmmm": "%B", "mmm": "%b", "MON": "%b", "mm": "%m",
    "dd": "%d", "DD": "%d", "HH24": "%H", "HH12": "%I", "HH": "%H", "hh": "%H", "MI": "%M", "MM": "%M",
    "SS": "%S", "ss": "%S", "AM": "%p", "PM": "%p",
}  # fmt: skip


@dataclass(frozen=True)
class Source:
    """A CSV file of a station's data, and how its times are written."""

    path: Path
    time_field: str
    time_format: str | None


@dataclass(frozen=True)
class StationPlan:
    """A monitoring station's sources, signals and algorithms."""

    id: str
    sources: list[Source]
    # Each is named by its SCADA tag.
    signals: dict[str, Signal]
    algorithms: dict[str, Algorithm]


@dataclass(frozen=True)
class Batch:
    """A CANARY batch run: its period, its stations, and notes on what was not applied."""

    start: int
    stop: int
    interval: int
    time_format: str
    stations: list[StationPlan]
    notes: list[str]


def time_format(written: str) -> str:
    """MATLAB's "mm/dd/yyyy HH:MM:SS", or the like, in the codes of `strptime`."""
    clock = min((at for code in ("HH", "hh") if (at := written.find(code)) >= 0), default=len(written))
    # Whatever its case, the month is on the date's side.
    written = re.sub("M{2,4}", lambda m: m[0].lower(), written[:clock]) + re.sub(
        "(?<=:)mm", "MM", written[clock:]
    )
    coded = re.sub("|".join(_DATE_CODES), lambda code: _DATE_CODES[code[0]], written)
    return coded.replace("%H", "%I") if "%p" in coded else coded


def load_batch(path: Path) -> Batch:
    """Reads a CANARY 4 configuration, or raises `UsageError` with the line at fault."""
    root = load_entry(path)
    if root.has("canary-eds"):
        raise root.fault("canary-eds", "marks a CANARY 5 configuration, and only CANARY 4 is supported")
    control = root.entry("canary")
    control.choice("run mode", ["BATCH"], "BATCH")
    control.choice("control type", ["INTERNAL"], "INTERNAL")
    timing = root.entry("timing options")
    timing.pass_over("message interval")
    if timing.flag("dynamic start-stop", False):
        raise timing.fault(
            "dynamic start-stop", "is not supported. Switch it off, and give a start and a stop"
        )
    coded = time_format(timing.text("date-time format"))
    start, stop = (_moment(timing, key, coded) for key in ("date-time start", "date-time stop"))
    interval = _interval(timing)
    if not 0 <= stop - start <= _MOST_STEPS * interval:
        raise timing.fault("date-time stop", f"should be after the start, by at most {_MOST_STEPS:,} steps")

    reader = _Reader(root, path.parent)
    stations = []
    for station in _by_id(root, "monitoring stations").values():
        if station.flag("enabled", True):
            stations.append(reader.station(station))
        else:
            station.pass_over()
    if not stations:
        raise root.fault("monitoring stations", "has no station that is enabled")
    reader.pass_over_the_rest()
    unused = sorted(f"{place} is not supported, and was not applied." for place in root.unused())
    return Batch(start, stop, interval, coded, stations, [*dict.fromkeys(reader.notes), *unused])


def _moment(timing: Entry, key: str, coded: str) -> int:
    try:
        return int(
            datetime.strptime(" ".join(timing.text(key).split()), coded).replace(tzinfo=UTC).timestamp()
        )
    except (ValueError, re.error):
        raise timing.fault(
            key, f"doesn't fit the `date-time format`, {timing.text('date-time format')}"
        ) from None


def _interval(timing: Entry) -> int:
    match = re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", timing.text("data interval"))
    seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else 0
    if not seconds:
        raise timing.fault("data interval", "should be written like 00:02:00")
    return seconds


def _by_id(root: Entry, key: str) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    for entry in root.entries(key):
        if found.setdefault(entry.text("id"), entry) is not entry:
            raise entry.fault("id", f"is {entry.text('id')} for the second time. Give each its own")
    return found


class _Reader:
    def __init__(self, root: Entry, folder: Path) -> None:
        self._folder = folder
        self._defined = {key: _by_id(root, key) for key in ("data sources", "signals", "algorithms")}
        self._in_use: list[Entry] = []
        self.notes: list[str] = []

    def _referred_to(self, owner: Entry, key: str, section: str) -> dict[str, Entry]:
        found = {}
        for reference in owner.entries(key):
            reference.pass_over("cluster")  # Matters only to pattern matching, which is refused.
            name, defined = reference.text("id"), self._defined[section]
            if name not in defined:
                raise reference.fault(
                    "id", f"is {name}, which isn't under `{section}`. Choose from: {', '.join(defined)}"
                )
            found[name] = defined[name]
        if not found:
            raise owner.fault(key, "is needed, with an `- id:` line for each")
        self._in_use += found.values()
        return found

    def pass_over_the_rest(self) -> None:
        for section in self._defined.values():
            for entry in section.values():
                if entry not in self._in_use:
                    entry.pass_over()

    def station(self, station: Entry) -> StationPlan:
        station.pass_over("station id number", "station tag name", "location id number", "description")
        if station.has("outputs"):
            self.notes.append(
                f"{station.place('outputs')} are not written. The results are in the --out folder."
            )
        inputs = self._referred_to(station, "inputs", "data sources").values()
        sources = [self._source(source) for source in inputs if source.flag("enabled", True)]
        if not sources:
            raise station.fault("inputs", "has no source that is enabled")
        signals = {
            name: _signal(entry) for name, entry in self._referred_to(station, "signals", "signals").items()
        }
        tags = {name.casefold(): signal.name for name, signal in signals.items()}
        for name, signal in signals.items():
            if signal.scope and signal.scope.casefold() not in map(str.casefold, tags.values()):
                signals[name] = replace(signal, scope=tags.get(signal.scope.casefold()))
                if signal.role == "alarm" and not signals[name].scope:
                    self.notes.append(
                        f"The alarm signal {name} hides {signal.scope}, which the station doesn't have."
                    )
        if not any(signal.watched for signal in signals.values()):
            raise station.fault("signals", "has none to watch. Give one `evaluation type: wq`")
        chosen = self._referred_to(station, "algorithms", "algorithms")
        algorithms = {name: self._algorithm(entry, ()) for name, entry in chosen.items()}
        return StationPlan(station.text("id"), sources, signals, algorithms)

    def _source(self, source: Entry) -> Source:
        source.choice("type", ["csv", "file"])
        options = source.entry("timestep options")
        written = options.text("format", "")
        path = self._folder / source.text("location").replace("\\", "/")
        if not path.is_file():
            raise source.fault("location", f"is {path}, and there is no such file")
        return Source(path, options.text("field", "TIME_STEP"), time_format(written) if written else None)

    def _algorithm(self, entry: Entry, within: tuple[Entry, ...]) -> Algorithm:
        if entry in within:
            raise entry.fault("use algorithm inputs", "leads back to this algorithm")
        for key in ("cluster library file", "cluster library", "external algorithm class"):
            if entry.has(key):
                raise entry.fault(
                    key, "is not supported, and the results would differ. Remove it to run without"
                )
        entry.pass_over("event window save", "description")
        method: Any = entry.choice("type", get_args(Method))
        consensus = method in ("CAVE", "CMAX")
        history = (
            entry.count("history window", 2, 1_000_000) if entry.has("history window") or not consensus else 0
        )
        algorithm = Algorithm(
            method,
            history,
            1.0 if consensus else entry.number("outlier threshold", 1e-9, 1e9),
            entry.number("event threshold", 1e-9, 1),
            entry.count("event timeout", 1, 10**9),
            order=history,
            parity=True,
        )
        if consensus:
            members = self._referred_to(entry, "use algorithm inputs", "algorithms").values()
            return replace(
                algorithm, inputs=tuple(self._algorithm(member, (*within, entry)) for member in members)
            )
        if method not in WITH_HISTORY:
            return algorithm
        if not entry.has("BED"):
            raise UsageError(
                f"{entry.place('type')} {method} with no `BED` is not supported. Add one, with a `window`."
            )
        if method == "MVNN" and algorithm.outlier_threshold == 1:
            self.notes.append(
                f"{entry.place('outlier threshold')} is 1.0, at which MVNN takes one precision step on a flat signal "
                "for an outlier. That is kept, as in CANARY. 1.05 or 0.95 gives far fewer false alarms."
            )
        bed = entry.entry("BED")
        probability = bed.number("outlier probability", 0, 1, 0.5)
        return replace(algorithm, bed_window=bed.count("window", 1, 10_000), outlier_probability=probability)


def _signal(entry: Entry) -> Signal:
    entry.pass_over("parameter type", "description")
    if entry.has("composite rules"):
        raise entry.fault("composite rules", "is not supported. Add the result to the CSV file as a column")
    role = _ROLES[entry.choice("evaluation type", _ROLES)]
    ignored: Any = entry.choice("ignore changes", ["none", "increases", "decreases", "both", "all"], "none")
    signal = Signal(entry.text("SCADA tag"), role=role, ignore_changes=ignored)
    if role in ("alarm", "calibration"):
        entry.pass_over("data options")
        options = entry.entry("alarm options")
        active = options.number("value when active", -1e18, 1e18)
        return replace(signal, active_value=active, scope=options.text("scope", ""), ignore_changes="none")
    options = entry.entry("data options")
    options.pass_over("units")
    needed = signal.watched or ignored not in ("none", "all")
    precision = options.number("precision", 0, 1e18, None if needed else 0)
    # A precision of zero must stay next to nothing, and not be estimated.
    return replace(
        signal,
        precision=precision or 1e-300,
        valid_range=options.range("valid range"),
        set_points=options.range("set points"),
    )
