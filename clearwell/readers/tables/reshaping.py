"""Tables that must be reshaped or renamed before their columns can be understood."""

from dataclasses import replace

import polars as pl

from clearwell.readers.spellings.dates import looks_like_date
from clearwell.readers.spellings.values import is_presence
from clearwell.readers.tables.header import is_time_name
from clearwell.readers.tables.table import Table
from clearwell.water.parameters import words_of

# Over numbers, these letters mean other things.
_ORGANISMS = {"tc": "Total coliform", "ec": "E. coli", "fc": "Fecal coliform"}


def reshaped(table: Table) -> list[Table]:
    """The table with organisms' initials spelt out, and split up if each pen has its own time column."""
    return _pens(replace(table, names=[_spelt_out(table, column) for column in range(len(table.names))]))


def _spelt_out(table: Table, column: int) -> str:
    name = table.names[column]
    if name.lower() not in _ORGANISMS:
        return name
    cells = table.column(column).drop_nulls().head(200)
    return _ORGANISMS[name.lower()] if 2 * sum(map(is_presence, cells)) > len(cells) else name


def _is_pen(table: Table, start: int) -> bool:
    """Whether this column is a pen's time: one with numbers beside it, named alone or after them.

    "Analysis date" is neither.
    """
    own = set(words_of(table.names[start]).split()) - {"date", "time", "datetime", "timestamp"}
    numbers = table.column(start + 1).drop_nulls().head(20).str.contains(r"^-?[\d.,]+$")
    return numbers.any() and own <= set(words_of(table.names[start + 1]).split())


def _pens(table: Table) -> list[Table]:
    """Splits a trend export that gives each pen a time column of its own into a table for each pen."""

    def dated(column: int) -> bool:
        return any(map(looks_like_date, table.column(column).drop_nulls().head(1)))

    count = len(table.names)
    starts = [column for column in range(count) if is_time_name(table.names[column]) and dated(column)]
    width = count // max(len(starts), 1)
    if len(starts) < 2 or width not in (2, 3) or starts != list(range(0, count, width)):
        return [table]
    if not all(_is_pen(table, start) for start in starts):
        return [table]
    pens = []
    for start in starts:
        own = slice(start, start + width)
        columns = [pl.col(str(start + offset)).alias(str(offset)) for offset in range(width)]
        cells = table.cells.select(*columns, "line", "fault").filter(
            pl.col("0").is_not_null() | pl.col("1").is_not_null()
        )
        pens.append(
            replace(
                table, names=table.names[own], cells=cells, subheaders=[row[own] for row in table.subheaders]
            )
        )
    return pens
