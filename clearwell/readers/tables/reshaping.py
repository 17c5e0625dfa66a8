"""Tables that must be reshaped or renamed before their columns can be understood."""

import re
from dataclasses import replace

import polars as pl

from clearwell.readers.tables.cells import Column
from clearwell.readers.tables.header import is_time_name
from clearwell.readers.tables.spelling_out import spelt_out
from clearwell.readers.tables.table import Table
from clearwell.readers.vocabulary.words import Vocabulary
from clearwell.support.text import key_of, words_of

_TIME_WORDS = {"date", "time", "datetime", "timestamp"}


def reshaped(table: Table, words: Vocabulary) -> list[Table]:
    """The table with its codes and initials spelt out, and split up if its columns have different times."""
    table = _with_block_sites(_with_half_days(spelt_out(table, words), words), words)
    times = [
        column
        for column, name in enumerate(table.names)
        if is_time_name(name, words) and table.starts_with_a_date(column)
    ]
    return _pens(table, times) or _by_own_times(table, times, words) or [table]


def _with_half_days(table: Table, words: Vocabulary) -> Table:
    """Joins a column of AM and PM to the times before it."""
    for column in range(1, len(table.names)):
        halves = table.column(column).head(20)
        if len(halves) and all(key_of(cell) in words.keys("headings", "half_day") for cell in halves):
            clock, half = pl.col(str(column - 1)), pl.col(str(column))
            bare = clock.str.contains(r"\d:\d\d$")
            joined = (
                pl.when(bare)
                .then(pl.concat_str(clock, half, separator=" ", ignore_nulls=True))
                .otherwise(clock)
            )
            clocks = table.cells.derived(joined, column - 1, column)
            table = replace(table, cells=table.cells.with_columns({column - 1: clocks}))
    return table


def _with_block_sites(table: Table, words: Vocabulary) -> Table:
    """Gives a site column to a table whose blocks of rows each start with a line such as "Site: Well 2"."""
    labels = "|".join(re.escape(label) for label in words.entries["headings"]["site"])
    pattern = rf"(?i)^(?:{labels})(?: name| id)?\s*:[\s,;]*(.*?[^\s,;])[\s,;]*$"
    if not table.column(0).any_match(r"^\D+:"):
        return table
    leading = range(min(2, len(table.names)))
    line = pl.concat_str(map(str, leading), separator=" ", ignore_nulls=True)
    starts = table.cells.derived(line.str.extract(pattern), *leading)
    if starts.nulls == len(starts):
        return table
    site = pl.Series(table.preamble, dtype=pl.String).str.extract(pattern).drop_nulls().last()
    sites = Column(starts.scratch)
    for piece in starts:
        sites.add(filled := piece.forward_fill().fill_null(pl.lit(site, pl.String)))
        site = filled[-1]
    cells = table.cells.with_columns({len(table.names): sites}).filter(starts.map(pl.Series.is_null))
    return replace(
        table,
        names=[*table.names, "Site"],
        cells=cells,
        subheaders=[[*row, ""] for row in table.subheaders],
        groups=table.groups and [*table.groups, ""],
    )


def _has_numbers(table: Table, column: int) -> bool:
    return table.column(column).head(20).str.contains(r"^[<>-]?[\d.,]+$").any()


def _own_words(table: Table, column: int) -> set[str]:
    return set(words_of(table.names[column])) - _TIME_WORDS


def _pens(table: Table, starts: list[int]) -> list[Table]:
    """Splits a trend export that gives each pen a time column of its own into a table for each pen.

    A pen's time has numbers beside it, and is named alone or after them. "Analysis date" is neither.
    """
    count = len(table.names)
    width = count // max(len(starts), 1)
    if len(starts) < 2 or width not in (2, 3) or starts != list(range(0, count, width)):
        return []
    if not all(
        _has_numbers(table, s + 1) and _own_words(table, s) <= _own_words(table, s + 1) for s in starts
    ):
        return []
    pens = [_only(table, list(range(start, start + width))) for start in starts]
    written = pl.col("0").is_not_null() | pl.col("1").is_not_null()
    return [replace(pen, cells=pen.cells.filter(pen.cells.derived(written, 0, 1))) for pen in pens]


def _by_own_times(table: Table, times: list[int], words: Vocabulary) -> list[Table]:
    """Splits a table such as tap_time, tap_chlorine, home_time, home_chlorine by the words that its names share."""
    numbers = (
        [c for c in range(len(table.names)) if c not in times and _has_numbers(table, c)] if times[1:] else []
    )
    groups = {
        time: members
        for time in times
        if (own := _own_words(table, time))
        and not words.has("headings", "not_when_sampled", tuple(own))
        and (members := [column for column in numbers if own <= _own_words(table, column)])
    }
    grouped = [column for members in groups.values() for column in members]
    if len(groups) < 2 or len(set(grouped)) < len(grouped):
        return []
    groups[next(iter(groups))] += [
        column for column in numbers if column not in grouped and not _is_id(table, column, words)
    ]
    taken = {*groups, *(column for members in groups.values() for column in members)}
    shared = [column for column in range(len(table.names)) if column not in taken and column not in times]
    return [_only(table, sorted([time, *members, *shared])) for time, members in groups.items()]


def _is_id(table: Table, column: int, words: Vocabulary) -> bool:
    named = words_of(table.names[column])
    return words.has("headings", "identifying", named) or words.has("headings", "site", named)


def _only(table: Table, columns: list[int]) -> Table:
    def chosen(row: list[str]) -> list[str]:
        return [row[column] for column in columns] if row else []

    return replace(
        table,
        names=chosen(table.names),
        cells=table.cells.only(columns),
        subheaders=[chosen(row) for row in table.subheaders],
        groups=chosen(table.groups),
        above=[],
    )
