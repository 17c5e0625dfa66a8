"""Known events and faults, from a table with the columns site, start, end and label."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.options import ReadOptions
from clearwell.readers.rows.clock_changes import to_utc
from clearwell.readers.rows.times import Stamps, wall_times
from clearwell.readers.tables.opening import read_tables
from clearwell.readers.tables.table import Table
from clearwell.support.durations import DAY
from clearwell.support.spools import Scratch
from clearwell.water.series import Label, LabelKind

_KINDS: dict[LabelKind, tuple[str, ...]] = {
    "normal": ("normal", "ok", "good", "clean", "0", "no fault"),
    "false": ("false", "false alarm", "false positive", "no event"),
    "operational": ("operational", "operation", "maintenance", "calibration"),
}
_FAULT_WORDS = ("fault", "stuck", "drift", "sluggish", "sensor")


@dataclass(frozen=True)
class SiteLabel:
    """A label as it was read, with its site, its wording and its line."""

    network: str | None
    site: str | None
    label: Label
    text: str
    line: int


def kind_of(text: str) -> LabelKind:
    """The kind of label that a description stands for.

    A description that names no other kind, such as "main burst", is of a real event.
    """
    plain = text.strip().lower().replace("_", " ")
    otherwise: LabelKind = "sensor_fault" if any(word in plain for word in _FAULT_WORDS) else "real"
    return next((kind for kind, words in _KINDS.items() if plain in words), otherwise)


def read_labels(path: Path, options: ReadOptions, zones: dict[str, str] | None = None) -> list[SiteLabel]:
    """Reads the labels in a file.

    `zones` has the time zones of the sites that aren't in `options.timezone`.
    """
    try:
        tables = read_tables(path, options.model_copy(update={"time_column": "start"}))
    except ReadError:  # Perhaps it has names and no rows yet.
        tables = read_tables(path, options.model_copy(update={"header_line": 1}))
    return [label for table in tables for label in _labels_in(table, options, zones or {})]


def _labels_in(table: Table, options: ReadOptions, zones: dict[str, str]) -> list[SiteLabel]:
    columns = {name.lower(): table.column(index).whole() for index, name in enumerate(table.names)}
    if not {"start", "end"} <= columns.keys():
        raise ReadError(
            f"{table.place} needs the columns site, start, end and label. It has: {', '.join(table.names)}."
        )
    count, lines = len(table.cells), table.cells["line"].whole()
    if not count:
        return []
    network, site, text = (columns.get(name, [None] * count) for name in ("network", "site", "label"))
    written = pl.concat(pl.DataFrame({"text": columns[end], "line": lines}) for end in ("start", "end"))
    walls = pl.concat(wall_times(Stamps(Scratch().spool([written]), "", table.place), options))
    zone_of = [zones.get(name or "", options.timezone or "UTC") for name in site]
    moments = {zone: to_utc(walls, zone)["time"] // 10**6 for zone in set(zone_of)}
    labels = []
    for row, line in enumerate(lines):
        start, end = moments[zone_of[row]][row], moments[zone_of[row]][row + count]
        if start is None or end is None or end < start:
            raise ReadError(
                f"{table.place}, line {line}: {columns['start'][row]!r} to {columns['end'][row]!r} is not a period. "
                "Write both like 2025-03-01T08:00, the start first."
            )
        end += (DAY - 1) * walls["date_only"][row + count]
        labels.append(
            SiteLabel(
                network[row], site[row], Label(start, end, kind_of(text[row] or "")), text[row] or "", line
            )
        )
    return labels
