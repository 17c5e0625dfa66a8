"""The tables in a workbook's sheets."""

import re
from collections.abc import Iterator
from typing import IO

import polars as pl

from clearwell.readers.notes import Notes
from clearwell.readers.options import ReadOptions
from clearwell.readers.spellings.dates import CLOCK, looks_like_date
from clearwell.readers.tables import workbooks
from clearwell.readers.tables.cells import block_rows
from clearwell.readers.tables.header import SEARCH_ROWS, find_header, holds_data
from clearwell.readers.tables.subheaders import under_header, with_groups
from clearwell.readers.tables.table import Table
from clearwell.support.spools import Scratch


def sheet_tables(
    content: IO[bytes], source: str, member: str, options: ReadOptions, notes: Notes, scratch: Scratch
) -> Iterator[Table]:
    for sheet in workbooks.read_sheets(content, options.sheet, source):
        rows, header = sheet.rows, _header_of(sheet.rows, options)
        if header is None and looks_like_date(sheet.name):
            rows = [
                [*row, sheet.name if holds_data(row) or any(map(_has_clock, row)) else ""] for row in rows
            ]
            if (header := _header_of(rows, options)) is not None:
                rows[header][-1] = "Date"
        if header is None or header >= len(rows):
            if any(map(any, rows)):
                has_numbers = any(map(holds_data, rows[:SEARCH_ROWS]))
                notes.add(f"sheet {sheet.name} has no column of dates, and was passed over", has_numbers)
            continue
        names = rows[header]
        subheaders, cells = under_header(_blocks(rows, header, scratch), len(names), options, scratch)
        preamble = [" ".join(filter(None, row)) for row in rows[:header]]
        table = Table(
            source,
            f"{member} {sheet.name}".strip(),
            names,
            cells,
            subheaders,
            preamble=preamble,
            above=rows[:header][-2:],
        )
        merged = [[span for row, *span in sheet.merged if row == number] for number in (header - 1, header)]
        yield with_groups(table, merged, options)


def _blocks(rows: list[list[str]], header: int, scratch: Scratch) -> Iterator[pl.DataFrame]:
    schema = {str(column): pl.String for column in range(len(rows[header]))}
    size = block_rows(len(schema), scratch)
    for start in range(header + 1, len(rows) + 1, size):
        cells = pl.DataFrame(rows[start : start + size], schema, orient="row")
        yield cells.with_columns(line=pl.int_range(pl.len()) + start + 1, fault=pl.lit(None, pl.String))


def _has_clock(cell: str) -> bool:
    return bool(re.fullmatch(CLOCK, cell))


def _header_of(rows: list[list[str]], options: ReadOptions) -> int | None:
    if options.header_line:
        return options.header_line - 1
    header = find_header(rows[:SEARCH_ROWS], options)
    return header.row if header else None
