"""Looks over values that were read, for what can't be right: hidden series, unchecked readings and loggers' markers."""

from collections.abc import Callable, Iterable

import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.columns.layout import Layout
from clearwell.readers.notes import Notes
from clearwell.readers.rows.meanings import Meanings
from clearwell.readers.tables.table import Table
from clearwell.support.spools import Scratch, Spool, median_side

# Loggers write these for a fault or an overflow, but water can read them too.
_LIKELY_MARKERS = (
    -99,
    -99.9,
    -88,
    -888,
    999,
    999.9,
    999.99,
    6999,
    7999,
    8888,
    9999,
    99999,
    999999,
    32767,
    -32768,
    65535,
)
_IS_MARKER = pl.col("value").is_in([float(value) for value in _LIKELY_MARKERS])


def refuse_hidden_series(table: Table, layout: Layout, rows: Spool, kind: str, meanings: Meanings) -> None:
    """Raises `ReadError` if a column that was given no role seems to name sites or signals.

    Times that keep repeating, with a column that tells the rows apart, are several sites or signals.
    """
    if kind == "lab" and layout.site:
        return
    known = [column for column, own in meanings.of_column.items() if own["parameter"].is_not_null().any()]
    fullest = min(known or layout.values, key=lambda column: table.column(column).nulls)

    def where_written(pieces: Iterable[pl.DataFrame]) -> Spool:
        pairs = zip(pieces, table.column(fullest), strict=True)
        return rows.scratch.spool(piece.filter(cells.is_not_null()) for piece, cells in pairs)

    keys = where_written(piece.select("site", "time", "signal") for piece in meanings.beside(fullest, rows))
    moments = keys.n_unique()
    if moments > 0.8 * len(keys) or not moments:
        return
    numbered = [
        column
        for column in layout.values
        if layout.signal is None
        and kind == "sensor"
        and meanings.of_column[column]["parameter"].is_null().all()
        and table.column(column).all_match(r"^\d+$")
    ]
    telling = {}
    for column in (*layout.unused, *numbered):
        cells = where_written(table.cells.pieces(column))
        if cells.n_unique() * 2 <= len(keys):
            telling[column] = rows.scratch.spool(map(pl.DataFrame.hstack, keys, cells)).n_unique()
    best = max(telling, key=telling.__getitem__, default=None)
    if best is not None and telling[best] >= 1.5 * moments:
        name = table.names[best]
        raise ReadError(
            f"{table.place}: times repeat, once for each value in {name}. If that column names the site, set "
            f"`site_column` to {name}; if it names the signal, set `signal_column`; if it means nothing, give it "
            "`ignore: true` under `columns`."
        )


def without_unchecked_rivals(pieces: Iterable[pl.DataFrame], scratch: Scratch) -> Spool:
    """Refuses each unchecked reading that differs from a checked one of the same signal and time."""
    cells = scratch.spool()
    for piece in pieces:
        cells.add(piece.with_row_index("place", len(cells)))
    judged = scratch.spool(map(_with_rivals_refused, cells.grouped("site", "signal", "time")))
    return scratch.spool(judged.sorted(pl.col("place")))


def _with_rivals_refused(cells: pl.DataFrame) -> pl.DataFrame:
    sound = pl.col("problem").is_null() & pl.col("value").is_not_null()
    checked = (
        pl.col("value").filter(sound & ~pl.col("unchecked")).first().over("site", "signal", "time", "sample")
    )
    rival = pl.col("unchecked") & sound & (pl.col("value") != checked) & (pl.col("timed") | ~pl.col("lab"))
    reason = pl.lit("it is unchecked, and the file has another value for that time, which is checked")
    return cells.with_columns(problem=pl.when(rival).then(reason).otherwise("problem"))


def likely_markers(cells: pl.DataFrame) -> set[tuple[str, float]]:
    """The signals that have values which loggers use as markers, with those values."""
    if not cells.select(_IS_MARKER.any()).item():
        return set()
    found = cells.filter(_IS_MARKER, pl.col("censored").is_null(), ~pl.col("ignore"))
    return set(found.select("signal", "value").unique().rows())


def note_markers(read: Callable[[], Iterable[pl.DataFrame]], notes: Notes) -> None:
    """Remarks on the likely markers that are far from the rest of their signal. `read` gives a column's cells."""
    if not (markers := {marker for cells in read() for marker in likely_markers(cells)}):
        return
    found = pl.DataFrame(sorted(markers), {"signal": pl.String, "marker": pl.Float64}, orient="row")
    far = pl.col("marker").abs() > 3 * pl.col("value")
    sizes = (piece.filter(~_IS_MARKER).select("signal", pl.col("value").abs()) for piece in read())
    usual = median_side((own.join(found, "signal").with_columns(low=far) for own in sizes), found.columns)
    found = found.join(usual, found.columns, "left", maintain_order="left").with_columns(
        value=pl.col("median").fill_null(0)
    )
    notes.add_list(
        "kept, though they may be a logger's markers (if so, list them under `missing`)",
        (f"{marker:g} in {signal}" for signal, marker in found.filter(far).select("signal", "marker").rows()),
        warning=True,
    )
