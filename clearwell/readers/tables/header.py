"""Finds the row of column names under titles and preambles."""

import re
from collections.abc import Sequence

from clearwell.readers.spellings.dates import looks_like_date, looks_like_stamp_number
from clearwell.water.parameters import words_of

Row = Sequence[str]

# How many rows from the top the names may be, and how many rows of units and the like may follow them.
SEARCH_ROWS = 1000
_ROWS_TO_DATA = 12
_TIME_NAME = re.compile(
    r"date|time|stamp|zeit|datum|fecha|heure|hora|sampled|collected|^(ts|dt|day|utc|epoch)$"
)
_NUMBER = re.compile(r"[<>]?\s*[-+]?[\d.,]*\d")


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(words_of(name[:200])))


def holds_data(row: Row) -> bool:
    """Whether any cell of the row is a number or a date."""
    return any(_NUMBER.fullmatch(cell) or looks_like_date(cell) for cell in row)


def is_comment(row: Row) -> bool:
    # HOBO calls its first column "#".
    return bool(row) and row[0].startswith("#") and not (row[0] == "#" and len(row) > 1)


def find_header(rows: Sequence[Row], time_column: str | None) -> int | None:
    """The index of the names: the fullest row that has a time column's name just above dates."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    dated = {i: {c for c, cell in enumerate(rows[i]) if looks_like_date(cell)} for i in filled[:SEARCH_ROWS]}
    best: tuple[tuple[int, ...], int] | None = None
    for position, index in enumerate(filled[:SEARCH_ROWS]):
        row = rows[index]
        if best and dated[index] and not is_comment(row) and _width(row) * 2 > best[0][-1] and best[0][0]:
            break
        if dated[index] or _width(row) < 2:
            continue
        below = [i for i in filled[position + 1 : position + 1 + _ROWS_TO_DATA] if i in dated]
        named = [c for c, cell in enumerate(row) if is_time_name(cell) or cell == time_column]
        by_name = any(
            c in dated[i] or (c < len(rows[i]) and looks_like_stamp_number(rows[i][c]))
            for c in named
            for i in below
        ) or {"year", "month", "day"} <= {cell.lower() for cell in row}
        by_position = not holds_data(row) and any(dated[i] for i in below[:4])
        if by_name or by_position:
            # "Date:,none" in a preamble is narrower than the data under it.
            data_width = max((_width(rows[i]) for i in below if dated[i]), default=0)
            rank = (int(by_name and _width(row) >= data_width - 1), int(not is_comment(row)), _width(row))
            if best is None or rank > best[0]:
                best = rank, index
    return best[1] if best else None


def _width(row: Row) -> int:
    return sum(map(bool, row))
