"""What can be made out of a file, even one that is refused: its first rows, its columns' roles and its signals."""

import io
from contextlib import suppress
from dataclasses import dataclass, field

from clearwell.errors import ReadError
from clearwell.readers.columns.roles import layout_of
from clearwell.readers.columns.signals import SignalDescription, describe
from clearwell.readers.notes import Notes
from clearwell.readers.options import ReadOptions
from clearwell.readers.rows.meanings import Meanings
from clearwell.readers.tables.decoding import decode
from clearwell.readers.tables.opening import tables_in
from clearwell.readers.tables.reshaping import reshaped
from clearwell.readers.tables.table import Table
from clearwell.support.spools import Scratch

_ROWS, _LINES, _LONGEST_LINE = 6, 15, 300


@dataclass
class Outline:
    # Of its first table. Where none was found, `lines` has the start of its text.
    names: list[str] = field(default_factory=list)
    rows: list[tuple[str | None, ...]] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    # The column that is used, by the setting that would name it.
    roles: dict[str, str] = field(default_factory=dict)
    # By heading or tag.
    signals: dict[str, SignalDescription] = field(default_factory=dict)


def outline_of(data: bytes, source: str, options: ReadOptions, has_site: bool) -> Outline:
    outline = Outline()
    try:
        tables = [
            part
            for one in tables_in(io.BytesIO(data), source, options, Notes(), Scratch())
            for part in reshaped(one, options.words)
        ]
    except ReadError:
        with suppress(ReadError):
            text = decode(data[: 1 << 16], options.encoding, source)[0]
            outline.lines = [line[:_LONGEST_LINE] for line in text.splitlines()[:_LINES]]
        return outline
    outline.names = tables[0].names
    outline.rows = tables[0].cells.select(*range(len(outline.names))).whole().head(_ROWS).rows()
    for table in tables:
        with suppress(ReadError):
            _add_meanings(outline, table, options, has_site)
    return outline


def _add_meanings(outline: Outline, table: Table, options: ReadOptions, has_site: bool) -> None:
    layout = layout_of(table, options, has_site)
    value = None if layout.signal is None else layout.values[0]
    columns = {
        "time_column": layout.time[0],
        "clock_column": layout.clock,
        "site_column": next(iter(layout.site), None),
        "signal_column": layout.signal,
        "value_column": value,
        "unit_column": None if value is None else layout.units.get(value),
        "sample_column": layout.sample,
    }
    outline.roles = outline.roles or {key: table.names[at] for key, at in columns.items() if at is not None}
    # A wide table's ignored columns have no place in its layout, and must still be seen.
    left_out = [one for one in (describe(name, options) for name in table.names) if one.ignore]
    for signal in [*Meanings(table, layout, options).signals, *left_out]:
        # A heading that is repeated can be another signal.
        if signal.heading and outline.signals.setdefault(signal.heading, signal).signal != signal.signal:
            outline.signals.setdefault(f"{signal.heading}\n{signal.signal}", signal)
