"""When and where each row of a table was measured, and whether by a sensor or a lab."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from clearwell.errors import ReadError
from clearwell.readers.columns.layout import Layout
from clearwell.readers.options import ReadOptions, check_timezone
from clearwell.readers.rows.clock_changes import second_passes, to_utc
from clearwell.readers.rows.times import Stamps, wall_times
from clearwell.readers.spellings.dates import windows_zone, zone_in
from clearwell.readers.spellings.findings import is_empty
from clearwell.readers.tables.cells import with_top
from clearwell.readers.tables.table import Table
from clearwell.support.durations import DAY, HOUR
from clearwell.support.spools import Spool
from clearwell.support.text import key_of, words_of
from clearwell.water.parameters import CHEMISTRY, ONLINE_TRACES, ORGANISMS, TRACES
from clearwell.water.series import Kind

SiteZones = dict[str, str]


def text_of(column: int | None) -> pl.Expr:
    """A column's cells in a piece of its table, or null when there is no such column."""
    return pl.lit(None, pl.String) if column is None else pl.col(str(column))


def pieces_with(table: Table, *columns: int | str | None) -> Iterator[pl.DataFrame]:
    """The table's pieces, with `line` and those of these columns that it has."""
    return table.cells.pieces("line", *(column for column in columns if column is not None))


def locate_rows(
    table: Table,
    layout: Layout,
    options: ReadOptions,
    site: str | None,
    zones: SiteZones,
    parameters: set[str],
) -> tuple[Spool, Kind]:
    """Each row's `line`, `site`, `sample`, `time` and `fault`, and whether the table is from a sensor or a lab."""
    stamps = _stamps(table, layout, options)
    stated = zone_in(stamps.heading, options.timezone or "UTC")
    default_zone = _checked_zone(stated, table) if isinstance(stated, str) else options.timezone or "UTC"
    own_zones = {} if isinstance(stated, str) else zones
    named = (
        pl.concat_str(map(text_of, layout.site), separator=" ")
        if layout.site
        else pl.lit(site or None, pl.String)
    )
    rows, others = (
        table.cells.scratch.spool(),
        pieces_with(table, "fault", *layout.site, layout.signal, layout.sample),
    )
    for walls, written, cells in zip(wall_times(stamps, options), stamps.pieces, others, strict=True):
        text = written["text"]
        piece = cells.select(
            "line", "fault", site=named, series=text_of(layout.signal), sample=text_of(layout.sample)
        ).with_columns(
            *walls, written=(text + " " + written["clock"]).fill_null(text) if "clock" in written else text
        )
        if isinstance(stated, int):
            piece = piece.with_columns(pl.col("offset").fill_null(stated))
        rows.add(_in_utc(piece, own_zones, default_zone))
    _refuse_unreadable(rows, table)
    kind = options.kind or _kind(rows, table, layout, parameters, options)
    later, size = second_passes(rows) if kind == "sensor" else np.empty(0, np.int64), rows.scratch.piece_rows
    located = (
        _located(piece, later[later // size == number] % size, bool(layout.site))
        for number, piece in enumerate(rows)
    )
    return rows.scratch.spool(located), kind


def _in_utc(rows: pl.DataFrame, zones: SiteZones, default_zone: str) -> pl.DataFrame:
    """The rows with their `time` and `again`, each by its site's zone."""
    if not zones or not len(rows):
        return rows.hstack(to_utc(rows, default_zone))
    zone = pl.col("site").replace_strict(zones, default=default_zone)
    parts = rows.with_columns(zone=zone).with_row_index().partition_by("zone")
    placed = [part.hstack(to_utc(part, part["zone"][0])) for part in parts]
    return placed[0] if len(placed) == 1 else pl.concat(placed).sort("index")


def _located(rows: pl.DataFrame, later: np.ndarray, has_sites: bool) -> pl.DataFrame:
    """`later` are the places of the rows that are from the second pass through a repeated hour."""
    if len(later):
        rows = rows.with_columns(rows["time"].clone().scatter(later, rows["again"].gather(later)))
    fault = (
        pl.when(pl.col("written").is_null())
        .then(pl.lit("the row has no time"))
        .when(pl.col("wall").is_null())
        .then(pl.format("its time, '{}', can't be read", "written"))
        .when(pl.col("time").is_null())
        .then(
            pl.format(
                "the clocks skipped {}; if the logger ignores summer time, set `timezone` to its offset",
                "written",
            )
        )
    )
    if has_sites:
        fault = fault.when(pl.col("site").is_null()).then(pl.lit("the row has no site"))
    time = pl.col("time").cast(pl.Datetime("us", "UTC"))
    # Labs write midnight or noon when they don't know the time.
    timed = pl.col("wall") % (12 * HOUR * 10**6) != 0
    if not rows["time"].has_nulls() and not (has_sites and rows["site"].has_nulls()):
        return rows.select("line", "site", "sample", time, timed.alias("timed"), "fault")
    return rows.select("line", "site", "sample", time, timed.alias("timed"), pl.col("fault").fill_null(fault))


def _stamps_in(cells: pl.DataFrame, layout: Layout, options: ReadOptions) -> pl.DataFrame:
    stamps = {"line": cells["line"], "text": cells[str(layout.time[0])]}
    if layout.clock is not None:
        clock = cells[str(layout.clock)]
        stamps["clock"] = clock.replace(
            [text for text in clock.drop_nulls().unique() if is_empty(text, options.words)], None
        )
    if len(layout.time) > 1:
        year, month, day, *rest = (cells[str(column)].str.zfill(2) for column in layout.time)
        stamps["text"] = year + "-" + month + "-" + day
        if rest:
            stamps["clock"] = (
                rest[0] + ":" + (rest[1] if rest[1:] else "00") + ":" + (rest[2] if rest[2:] else "00")
            )
    if layout.zone is not None:
        stamps["zone"] = cells[str(layout.zone)]
    return pl.DataFrame(stamps)


def _stamps(table: Table, layout: Layout, options: ReadOptions) -> Stamps:
    own = [*layout.time, *([] if layout.clock is None else [layout.clock])]
    heading = [row[column] for row in (table.names, *table.subheaders) for column in own]
    if zone_in(" ".join(heading), "UTC") is None:
        # "UTC offset: (UTC-05:00)", but not the time at which the file was exported.
        about_zone = (
            re.search(r"(?:time ?zone|(?:utc|time) offset|times? (?:are )?in)\b(.*)", line, re.I)
            for line in table.preamble
        )
        stated = [match[1] for match in about_zone if match and zone_in(match[1], "UTC") is not None][-1:]
        # Win-Situ gives the name that Windows has for the zone all year, "Standard Time" and all.
        of_windows = any(line.startswith("Log Data:") for line in table.preamble)
        heading += [(of_windows and windows_zone(text)) or text for text in stated]

    def others() -> list[str]:
        dated = filter(table.starts_with_a_date, layout.unused)
        return [
            *table.preamble,
            *(cell for c in dated for cell in table.column(c).first_distinct(500)),
        ]

    pieces = (_stamps_in(cells, layout, options) for cells in pieces_with(table, *own, layout.zone))
    return Stamps(table.cells.scratch.spool(pieces), " ".join(heading), table.place, others)


def _checked_zone(name: str, table: Table) -> str:
    try:
        return check_timezone(name)
    except ValueError as error:
        raise ReadError(f"{table.place}: in its heading, {error}. Correct the file.") from error


def _refuse_unreadable(rows: Spool, table: Table) -> None:
    untimed, unreadable, examples = 0, 0, []
    for piece in (piece for piece in rows if piece["wall"].has_nulls()):
        own = piece.filter(pl.col("wall").is_null() & pl.col("written").str.contains(r"^\d"))
        untimed, unreadable = untimed + piece["wall"].null_count(), unreadable + len(own)
        examples += own.head(1).select("line", "written").rows()
    if unreadable * 2 > len(rows) or 0 < untimed == len(rows):
        line, written = examples[0] if examples else next(iter(rows)).select("line", "written").row(0)
        raise ReadError(
            f"{table.place}, line {line}: the time {written!r} can't be read, nor can most "
            'others. Set `time_format` (such as "%d/%m/%Y %H:%M"), `date_order` or `timezone`.'
        )


def _kind(rows: Spool, table: Table, layout: Layout, parameters: set[str], options: ReadOptions) -> Kind:
    """Whether a table is from a sensor or a lab.

    Close readings come from a sensor, whatever the columns are called.
    """
    top, _ = with_top((piece.select("site", "series", "wall").drop_nulls("wall") for piece in rows), 50_000)
    times = top.head(50_000).unique().sort("wall")
    gaps = times.select(pl.col("wall").diff().over("site", "series") / 1e6)["wall"].drop_nulls()
    typical = gaps.median() if len(gaps) else None
    if isinstance(typical, float) and len(gaps) >= 6 and typical <= 2 * HOUR:
        return "sensor"
    columns = [*layout.values, *([] if layout.signal is None else [layout.signal])]
    lab_names = any(
        word in key_of(table.names[column])
        for column in columns
        for word in options.words.keys("headings", "of_labs")
    )
    sparse = isinstance(typical, float) and typical >= 0.9 * DAY
    names = (*table.names, PurePosixPath(table.source).stem)
    lab_names |= any(options.words.has("headings", "by_hand", words_of(name)) for name in names)
    by_hand = layout.sample is not None or lab_names or all(piece["date_only"].all() for piece in rows)
    close = isinstance(typical, float) and typical <= 2 * HOUR
    return "lab" if by_hand or sparse or _needs_a_lab(parameters, close) else "sensor"


def _needs_a_lab(parameters: set[str], close: bool) -> bool:
    """Whether what was measured shows a lab. A works' few rows with manganese among them must stay a sensor's."""
    if (parameters - {*ONLINE_TRACES}) & {*ORGANISMS, "plate_count", *TRACES}:
        return True
    return not close and bool(parameters & {*TRACES}) and parameters <= {*CHEMISTRY}
