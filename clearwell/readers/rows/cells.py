"""One table as long frames with a row for each value cell, read and converted."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from pathlib import PurePosixPath

import polars as pl

from clearwell.readers.columns.headings import starts_a_word
from clearwell.readers.columns.layout import Layout, Limit
from clearwell.readers.columns.roles import layout_of
from clearwell.readers.notes import Notes
from clearwell.readers.options import ReadOptions
from clearwell.readers.rows.decimals import decimal_of
from clearwell.readers.rows.doubts import (
    likely_markers,
    note_markers,
    refuse_hidden_series,
    without_unchecked_rivals,
)
from clearwell.readers.rows.locating import SiteZones, locate_rows, pieces_with, text_of
from clearwell.readers.rows.meanings import Meanings
from clearwell.readers.rows.qualifiers import Qualifiers
from clearwell.readers.spellings.values import parse_values
from clearwell.readers.tables.cells import with_top
from clearwell.readers.tables.table import Table
from clearwell.support.spools import Spool
from clearwell.water.units import converted

# A small table's columns are read together, up to so many cells, since each step has a fixed cost.
_READ_TOGETHER = 20_000


def cells_of(
    table: Table, options: ReadOptions, site: str | None, zones: SiteZones, notes: Notes
) -> Iterator[pl.DataFrame]:
    """A row for each of a table's value cells, converted, with the reason for any that is refused.

    They come in pieces, column by column.
    """
    if site:
        site = site.replace("{part}", PurePosixPath(table.part).stem).replace(
            "{file}", PurePosixPath(table.source).stem
        )
    layout = layout_of(table, options, has_site=bool(site))
    meanings = Meanings(table, layout, options)
    parameters = {signal.parameter for signal in meanings.signals if signal.parameter}
    rows, kind = locate_rows(table, layout, options, site, zones, parameters)
    refuse_hidden_series(table, layout, rows, kind, meanings)
    decimals = decimal_of(table, meanings.of_column, options.decimal, notes)

    def read(columns: list[int]) -> Iterable[pl.DataFrame]:
        decimal, lab = decimals[columns[0]], kind == "lab"
        each = [_unread(table, layout, column, rows, lab, meanings) for column in columns]
        unread = each[0] if len(each) == 1 else map(pl.concat, zip(*each, strict=True))
        pieces = (_with_values(cells, decimal, options) for cells in unread)
        return _with_marks(pieces, table, layout, columns[0], lab, meanings, decimal, options, notes)

    most = min(_READ_TOGETHER, rows.scratch.piece_rows) // max(len(rows), 1)
    for columns in _alike(layout, decimals, max(most, 1)):
        has_markers = False
        for cells in read(columns):
            has_markers |= bool(likely_markers(cells))
            yield _finished(meanings.with_own_units(cells), table)
        for column in columns if has_markers else ():
            note_markers(partial(read, [column]), notes)
    meanings.note_assumptions(notes)
    notes.add_list("sites are from", (table.names[column] for column in layout.site))
    if not options.time_column and starts_a_word(
        heading := table.names[layout.time[0]], "not_when_sampled", options.words
    ):
        notes.add(f"its times are from {heading}, which may not be when the water was sampled", warning=True)
    if kind == "sensor" and not options.kind and _has_one_time_a_site(rows):
        notes.add(
            "with one time for each site, it is taken for a sensor's; for grab samples, set `kind: lab`",
            warning=True,
        )
    unused = (table.names[column] or f"column {column + 1}" for column in layout.unused)
    notes.add_list("columns not read as measurements", unused)


def _has_one_time_a_site(rows: Spool) -> bool:
    first = with_top(rows, 10_000)[0].head(10_000)
    return 0 < first.select("site", "time").n_unique() == first["site"].n_unique()


def _alike(layout: Layout, decimals: dict[int, str], most: int) -> Iterator[list[int]]:
    """The value columns, in runs of up to so many that are read in the same way. One with marks is alone."""

    def way_of(column: int) -> int | str:
        return column if layout.marks.get(column) or layout.limits.get(column) else decimals[column]

    for _, run in groupby(layout.values, way_of):
        columns = list(run)
        yield from (columns[start : start + most] for start in range(0, len(columns), most))


def _unread(
    table: Table, layout: Layout, column: int, rows: Spool, lab: bool, meanings: Meanings
) -> Iterator[pl.DataFrame]:
    """One value column's cells in pieces, with their rows and their meanings."""
    texts = table.cells.pieces(column, *layout.other_values)
    for cells, own in zip(meanings.beside(column, rows), texts, strict=True):
        yield cells.with_columns(text=pl.coalesce(own.get_columns()), lab=pl.col("microbial") | lab)


def _with_marks(
    pieces: Iterable[pl.DataFrame],
    table: Table,
    layout: Layout,
    column: int,
    lab: bool,
    meanings: Meanings,
    decimal: str,
    options: ReadOptions,
    notes: Notes,
) -> Iterable[pl.DataFrame]:
    """Applies a value column's marks and limits to its pieces, if it has any."""
    marks = layout.marks.get(column, [])
    if not marks and not layout.limits.get(column):
        return pieces
    qualifiers = Qualifiers(table, column, marks, meanings, lab, options, notes)
    # The 0.05 of a second result "<0.05" is a better limit than the method's.
    written = [*layout.other_values, *(mark.column for mark in marks if mark.role != "second_result")]
    written = [other for other in written if table.column(other).any_match(r"[<>].*\d")]
    limits = [*map(Limit, written), *layout.limits.get(column, ())]
    others = pieces_with(table, *(mark.column for mark in marks), *(one for limit in limits for one in limit))
    marked = (
        qualifiers.applied(_with_limit(cells, texts, limits, written, decimal, options), texts).with_columns(
            cell_unit=pl.when("from_limit").then("limit_unit").otherwise("cell_unit")
        )
        for cells, texts in zip(pieces, others, strict=True)
    )
    return without_unchecked_rivals(marked, table.cells.scratch) if qualifiers.any_unchecked else marked


def _with_values(cells: pl.DataFrame, decimal: str, options: ReadOptions) -> pl.DataFrame:
    organism = cells["microbial"]
    values = parse_values(cells["text"], options.words, decimal, bool(organism.all()), options.missing)
    if organism.any() and not organism.all():
        counts = parse_values(cells["text"], options.words, decimal, True, options.missing)
        values = pl.DataFrame([counts[name].zip_with(organism, values[name]) for name in values.columns])
    return cells.hstack(values)


def _with_limit(
    cells: pl.DataFrame,
    texts: pl.DataFrame,
    limits: list[Limit],
    written: list[int],
    decimal: str,
    options: ReadOptions,
) -> pl.DataFrame:
    """The cells with the first of the limits that each row has. In the `written` columns, a limit has a sign."""
    cells = cells.with_columns(
        limit=pl.lit(None, pl.Float64), limit_unit=pl.lit(None, pl.String), bare=pl.col("censored").is_null()
    )
    for source, unit in limits:
        parsed = parse_values(texts[str(source)], options.words, decimal, False)
        usable = parsed["value"] > 0
        if source in written:
            usable &= parsed["censored"].is_not_null()
        first = pl.col("limit").is_null() & usable
        cells = cells.with_columns(
            limit=pl.when(first).then(parsed["value"]).otherwise("limit"),
            limit_unit=pl.when(first)
            .then(text_of(None) if unit is None else texts[str(unit)])
            .otherwise("limit_unit"),
        )
    return cells


def _finished(cells: pl.DataFrame, table: Table) -> pl.DataFrame:
    value = pl.col("value")
    if not cells.select(((pl.col("scale") == 1) & (pl.col("shift") == 0)).all(ignore_nulls=False)).item():
        value = converted(value, pl.col("scale"), pl.col("shift"))
    empty = pl.all_horizontal(pl.col("value", "censored", "problem").is_null())
    reason = pl.when(~empty).then(pl.coalesce("fault", "problem", "unit_problem"))
    if cells["ignore"].any():
        cells = cells.filter(~pl.col("ignore"))
    return cells.select(
        "signal", "parameter", "time", "unit", "censored", "line", "text", "sample", "timed",
        site=pl.coalesce("own_site", "site"),
        kind=pl.when("lab").then(pl.lit("lab")).otherwise(pl.lit("sensor")),
        value=pl.when(value == 0).then(0.0).otherwise(value),  # Never -0.
        part=pl.lit(table.part),
        empty=empty,
        reason=reason,
    )  # fmt: skip
