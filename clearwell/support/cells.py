"""Values as the cells of a table, safe to open in a spreadsheet."""

import re
from datetime import UTC, datetime
from typing import Any

import polars as pl

_FORMULA = r"^\s*[=+\-@\t\r]"


def inert(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" * bool(re.match(_FORMULA, text)) + text


def spreadsheet_safe(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with all its text made inert. Numbers are left alone."""
    columns = []
    for column in frame:
        if column.dtype.is_nested() or column.dtype.base_type() in (pl.Binary, pl.Duration, pl.Object):
            column = pl.Series(column.name, [cell_text(cell) for cell in column.to_list()], pl.String)
        if column.dtype.base_type() in (pl.String, pl.Categorical, pl.Enum):
            column = column.cast(pl.String)
            risky = column.str.contains(_FORMULA) & column.cast(pl.Float64, strict=False).is_null()
            column = ("'" + column).zip_with(risky.fill_null(False), column).alias(column.name)
        elif isinstance(column.dtype, pl.Datetime) and column.dtype.time_zone:
            column = column.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ")
        columns.append(column.alias(re.sub(r"^(?=[=+\-@])", "'", column.name)))
    return pl.DataFrame(columns)


def cell_text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.tzinfo:
        return cell.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    if isinstance(cell, list):
        return ";".join(map(cell_text, cell))
    if isinstance(cell, float):
        return f"{cell:.10g}"
    return "" if cell is None else str(cell)
