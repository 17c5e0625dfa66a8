"""A file in, tidy rows out. Every value is a row, a refusal with its reason, or counted as empty."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.notes import Notes
from clearwell.readers.options import ReadOptions
from clearwell.readers.pieces import NO_SIGNALS, REFUSAL_COLUMNS, ROW_COLUMNS, TidyPieces
from clearwell.readers.rows.cells import cells_of
from clearwell.readers.rows.doubts import with_stray_dates_refused
from clearwell.readers.rows.locating import SiteZones
from clearwell.readers.spellings.dates import MONTHS
from clearwell.readers.tables.containers import read_bytes
from clearwell.readers.tables.opening import tables_in
from clearwell.readers.tables.reshaping import reshaped
from clearwell.readers.tables.table import Table
from clearwell.support.spools import Scratch
from clearwell.support.text import words_of
from clearwell.water.parameters import CONTAMINATION_INDICATORS, ORGANISMS
from clearwell.water.residuals import with_residuals

# Rises when the reader gives other rows for the same file, so that every copy is read again.
READER_VERSION = 3


@dataclass
class Tidy:
    """What was read from a file: its rows, its refused values, and its empty ones."""

    rows: pl.DataFrame
    refused: pl.DataFrame
    # The line of each empty value.
    empty_lines: pl.Series = field(default_factory=lambda: pl.Series(dtype=pl.Int64))
    # What was assumed or passed over; and those of the notes that a run should show.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # For plain text, which can grow: the first line that wasn't there, or wasn't finished.
    next_line: int | None = None
    # The site, signal and parameter of each water-quality sensor that has cells, and no value among them.
    blank: pl.DataFrame = field(default_factory=NO_SIGNALS.clear)

    @property
    def empty(self) -> int:
        return len(self.empty_lines)

    @property
    def sites(self) -> list[str]:
        return sorted({site for part in (self.rows, self.refused) for site in part["site"].unique() if site})

    @classmethod
    def of(cls, read: TidyPieces) -> "Tidy":
        rows, refused = read.unpacked(read.rows.whole()), read.refused.whole()
        refused = refused.sort("part", "line", maintain_order=True)
        return cls(
            rows,
            refused,
            read.empty_lines.whole()["line"],
            read.notes,
            read.warnings,
            read.next_line,
            read.blank,
        )

    def table(self) -> pl.DataFrame:
        """The rows as users see them, in the file's order."""
        ordered = with_residuals(self.rows).sort("part", "line", maintain_order=True)
        return ordered.select(
            "site", "signal", "parameter", "time", "value", pl.col("unit").replace("", None), "censored"
        )

    @property
    def value_count(self) -> int:
        return len(self.rows) + len(self.refused) + self.empty


def read_file(
    path: Path, options: ReadOptions, site: str | None, zones: SiteZones, now: int | None = None
) -> Tidy:
    return read_data(read_bytes(path, str(path)), str(path), options, site, zones, now=now)


def read_data(
    data: bytes,
    source: str,
    options: ReadOptions,
    site: str | None,
    zones: SiteZones,
    from_line: int = 0,
    now: int | None = None,
) -> Tidy:
    """Reads a file's bytes into tidy rows.

    `site` is for a file with no site column. Lines before `from_line` only help to understand the rest. Values
    that are dated far after `now` are refused.
    """
    notes = Notes()
    tables = tables_in(data, source, options, notes)
    cells = with_stray_dates_refused(_cells_of(tables, options, site, zones, notes), now)
    tidy = _sorted_out(cells.filter(pl.col("line") >= from_line) if from_line else cells, notes)
    tidy.next_line = None if tables[-1].part else tables[-1].last_line
    return tidy


def read_pieces(
    data: bytes,
    source: str,
    options: ReadOptions,
    site: str | None,
    zones: SiteZones,
    scratch: Scratch,
    from_line: int = 0,
    now: int | None = None,
) -> TidyPieces:
    """As `read_data`, in the form that is checked and stored."""
    tidy = read_data(data, source, options, site, zones, from_line, now)
    return replace(
        TidyPieces.of([tidy.rows], [tidy.refused], scratch),
        empty_lines=scratch.spool([tidy.empty_lines.to_frame("line")]),
        notes=tidy.notes,
        warnings=tidy.warnings,
        next_line=tidy.next_line,
        blank=tidy.blank,
    )


def tidy_table(table: Table, options: ReadOptions, site: str | None) -> Tidy:
    """Turns one table into tidy rows and refusals."""
    notes = Notes()
    return _sorted_out(_cells_of([table], options, site, {}, notes), notes)


def _cells_of(
    tables: list[Table], options: ReadOptions, site: str | None, zones: SiteZones, notes: Notes
) -> pl.DataFrame:
    tables = [piece for table in tables for piece in reshaped(table, options.words)]
    # Sheets called Well 1 and Well 2 are two sites, whichever folder they are in.
    names = {table.part for table in tables}
    if len(names) > 1 and all(_is_place(name, options) for name in names):
        site = "{part}"
    parts = [cells_of(table, options, options.site or site, zones, notes) for table in tables]
    _refuse_clashing_parts(tables, parts)
    return pl.concat(parts, rechunk=False)


def _is_place(part: str, options: ReadOptions) -> bool:
    """Whether a sheet is named after a place. An archive's "works-2024.csv" is not: its site is the same each year."""
    named = words_of(part)
    dated = "." in part or any(re.fullmatch(r"(19|20)\d\d", word) or word in MONTHS for word in named)
    return options.words.has("qualifiers", "place", named) and not dated


def _sorted_out(cells: pl.DataFrame, notes: Notes) -> Tidy:
    refused = pl.col("reason").is_not_null()
    rows = cells.filter(~refused & ~pl.col("empty")).select(ROW_COLUMNS)
    return Tidy(
        rows,
        cells.filter(refused).select(REFUSAL_COLUMNS).sort("part", "line", maintain_order=True),
        cells["line"].filter(cells["empty"]),
        list(notes.said),
        [note for note, warning in notes.said.items() if warning],
        blank=_blank_signals(cells, rows),
    )


def _blank_signals(cells: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    names, unread = ["site", "signal", "parameter"], pl.col("empty") | pl.col("reason").is_not_null()
    doubted = cells.filter(unread, pl.col("parameter").is_in(list(CONTAMINATION_INDICATORS)), kind="sensor")
    if not len(doubted):
        return doubted.select(names)
    return (
        doubted.select(names)
        .drop_nulls()
        .unique()
        .join(rows.select(names).unique(), names, "anti")
        .sort(names)
    )


def _refuse_clashing_parts(tables: list[Table], parts: list[pl.DataFrame]) -> None:
    """Raises `ReadError` if a file's parts give different values for the same signals and times.

    Sheets that are really different sites would overwrite each other's readings.
    """
    if len({table.part for table in tables}) < 2:
        return
    readings = pl.concat(parts).filter(~pl.col("empty"))
    moments = readings.group_by("site", "signal", "time", "sample").agg(
        pl.col("part").unique(), values=pl.struct("value", "censored").n_unique()
    )
    # A few corrected readings are ordinary, but a lab sheet may have only a few rows.
    fewest = 0 if readings["parameter"].is_in(ORGANISMS).any() else 2
    clashes = moments.filter((pl.col("part").list.len() > 1) & (pl.col("values") > 1))
    if len(clashes) > max(fewest, len(moments) // 5):
        raise ReadError(
            f"{tables[0].source}: {' and '.join(sorted(clashes['part'][0]))} give different values for the same "
            "signals "
            'and times. If each is a site, set `site` to "{part}"; to read only one sheet, set `sheet`.'
        )
