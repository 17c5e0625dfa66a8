"""A file in, tidy rows out. Every value is a row, a refusal with its reason, or counted as empty."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.notes import Notes
from clearwell.readers.options import ReadOptions
from clearwell.readers.pieces import NO_SIGNALS, REFUSAL_COLUMNS, SeriesNumbers, TidyPieces
from clearwell.readers.rows.cells import cells_of
from clearwell.readers.rows.locating import SiteZones
from clearwell.readers.rows.parts import Parts
from clearwell.readers.rows.strays import Stray, Timeline, with_dates_refused
from clearwell.readers.spellings.dates import MONTHS
from clearwell.readers.tables.containers import read_bytes
from clearwell.readers.tables.opening import tables_in
from clearwell.readers.tables.reshaping import reshaped
from clearwell.readers.tables.table import Table
from clearwell.support.spools import Scratch
from clearwell.support.text import words_of
from clearwell.water.parameters import CONTAMINATION_INDICATORS
from clearwell.water.residuals import with_residuals

# Rises when the reader gives other rows for the same file, so that every copy is read again.
READER_VERSION = 3
# The sites' signals that one load may have. Each takes memory of its own, however few its values.
MAX_SERIES = 250_000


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
    """As `read_pieces`, in memory."""
    return Tidy.of(read_pieces(io.BytesIO(data), source, options, site, zones, Scratch(), from_line, now))


def read_pieces(
    content: IO[bytes],
    source: str,
    options: ReadOptions,
    site: str | None,
    zones: SiteZones,
    scratch: Scratch,
    from_line: int = 0,
    now: int | None = None,
) -> TidyPieces:
    """Reads a file's content into tidy rows.

    `site` is for a file with no site column. Lines before `from_line` only help to understand the rest. Values
    that are dated far after `now` are refused.
    """
    notes = Notes()
    tables = tables_in(content, source, options, notes, scratch)
    next_line = None if tables[-1].part else tables[-1].last_line
    tables, timeline = _reshaped(tables, options), Timeline()

    def sorted_out(strays: list[Stray]) -> TidyPieces:
        def pieces() -> Iterator[pl.DataFrame]:
            for cells in _cells_of(tables, options, site, zones, notes):
                timeline.add(cells := with_dates_refused(cells, now, strays))
                yield cells.filter(pl.col("line") >= from_line) if from_line else cells

        return _sorted_out(pieces(), source, notes, scratch)

    tidy = sorted_out([])
    # Which dates stray is known only at the end. Few files have any, and those are gone through again.
    if strays := timeline.strays():
        del tidy
        tidy = sorted_out(strays)
    return replace(tidy, next_line=next_line)


def tidy_table(table: Table, options: ReadOptions, site: str | None) -> Tidy:
    """Turns one table into tidy rows and refusals."""
    notes = Notes()
    cells = _cells_of(_reshaped([table], options), options, site, {}, notes)
    return Tidy.of(_sorted_out(cells, table.source, notes, Scratch()))


def _reshaped(tables: list[Table], options: ReadOptions) -> list[Table]:
    return [piece for table in tables for piece in reshaped(table, options.words)]


def _cells_of(
    tables: list[Table], options: ReadOptions, site: str | None, zones: SiteZones, notes: Notes
) -> Iterator[pl.DataFrame]:
    # Sheets called Well 1 and Well 2 are two sites, whichever folder they are in.
    names = {table.part for table in tables}
    if len(names) > 1 and all(_is_place(name, options) for name in names):
        site = "{part}"
    parts = Parts(tables[0].source, names, tables[0].cells.scratch)
    for table in tables:
        for cells in cells_of(table, options, options.site or site, zones, notes):
            parts.add(cells)
            yield cells
    parts.refuse_clashes()


def _is_place(part: str, options: ReadOptions) -> bool:
    """Whether a sheet is named after a place. An archive's "works-2024.csv" is not: its site is the same each year."""
    named = words_of(part)
    dated = "." in part or any(re.fullmatch(r"(19|20)\d\d", word) or word in MONTHS for word in named)
    return options.words.has("qualifiers", "place", named) and not dated


def _sorted_out(pieces: Iterable[pl.DataFrame], source: str, notes: Notes, scratch: Scratch) -> TidyPieces:
    numbers, (rows, refusals, empty) = SeriesNumbers(), (scratch.spool() for _ in range(3))
    refused, doubted = pl.col("reason").is_not_null(), NO_SIGNALS
    for cells in pieces:
        unread = cells.clear()
        if cells["empty"].any() or cells["reason"].null_count() < len(cells):
            unread, cells = cells.filter(refused | pl.col("empty")), cells.filter(~refused & ~pl.col("empty"))
            sensors = unread.filter(pl.col("parameter").is_in(list(CONTAMINATION_INDICATORS)), kind="sensor")
            doubted = pl.concat([doubted, sensors.select(doubted.columns).drop_nulls()]).unique()
        if len(unread) or not len(rows):
            refusals.add(unread.filter(refused).select(REFUSAL_COLUMNS))
            empty.add(unread.filter("empty").select("line"))
        rows.add(numbers.packed(cells))
        if scratch.folder and len(numbers) > MAX_SERIES:
            raise ReadError(
                f"{source} has over {MAX_SERIES:,} different sites' signals, the limit. If its sites are in "
                "another column, set `site_column`; otherwise split it by site."
            )
    series, warnings = numbers.frame(), [note for note, warning in notes.said.items() if warning]
    blank = doubted.join(series, doubted.columns, "anti").sort(doubted.columns) if len(doubted) else doubted
    return TidyPieces(series, rows, refusals, empty, list(notes.said), warnings, blank=blank)
