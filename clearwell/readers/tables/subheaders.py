"""The rows around the column names: units under them, and the names of groups over them."""

from collections.abc import Iterable
from itertools import chain, pairwise, takewhile
from typing import Any

import polars as pl

from clearwell.readers.options import ReadOptions
from clearwell.readers.spellings.findings import finding_in
from clearwell.readers.tables.cells import Cells, trimmed, with_top
from clearwell.readers.tables.groups import groups_over, is_row_of_names
from clearwell.readers.tables.header import holds_data
from clearwell.readers.tables.table import Table
from clearwell.support.spools import Scratch


def under_header(
    blocks: Iterable[pl.DataFrame], width: int, options: ReadOptions, scratch: Scratch
) -> tuple[list[list[str]], Cells]:
    """The rows between the names and the data, and the data's trimmed cells."""
    cells, rest = with_top(trimmed(blocks, width), 30)
    top = [[cell or "" for cell in row] for row in cells.drop("line", "fault").head(30).iter_rows()]
    first = next(filter(holds_data, top), [""] * width)

    def is_sample(row: list[str]) -> bool:
        """A row with no date or number is still a sample's if it has a result in words, or the data's own text."""
        return holds_data(row) or any(
            len(cell) > 1 and (cell == below or finding_in(cell, options.words))
            for cell, below in zip(row, first, strict=True)
        )

    subheaders = list(takewhile(lambda row: not is_sample(row), top[:6]))
    return subheaders, Cells.of(chain([cells[len(subheaders) :]], rest), scratch)


def with_groups(table: Table, merged: list[list[Any]], options: ReadOptions) -> Table:
    """Joins the names of a two-row header. `merged` has the spans in the row above the header, and in its own."""
    names, words, above = table.names, options.words, table.above[-1] if table.above else []
    if table.subheaders and is_row_of_names(table.subheaders[0], names, words):
        lower = table.subheaders[0]
        groups = groups_over(names, lower, merged[1] or _spans_of(names, lower), words)
        if groups:
            names = [own or name for own, name in zip(table.subheaders.pop(0), names, strict=True)]
    else:
        groups = groups_over(above, names, merged[0], words) if any(above) else None
        names = [name or upper for name, upper in zip(names, above, strict=False)] if groups else names
    if groups:
        table.groups = groups
        table.names = [
            f"{group} {name}".strip() if group != name else name
            for group, name in zip(groups, names, strict=False)
        ]
    return table


def _spans_of(upper: list[str], lower: list[str]) -> list[tuple[int, int]]:
    """Where cells were merged before the sheet was saved as text: each name, with the blanks after it."""
    starts = [column for column, name in enumerate(upper) if name]
    spans = [(start, stop - 1) for start, stop in pairwise([*starts, len(upper)])]
    return [(first, last) for first, last in spans if last > first and lower[first] and lower[first + 1]]
