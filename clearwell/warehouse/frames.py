"""Rows of Python values as frames."""

from collections.abc import Sequence
from typing import Any

import polars as pl
import pyarrow as pa


def frame_of(rows: Sequence[Sequence[Any]], schema: dict[str, Any]) -> pl.DataFrame:
    """Rows that hold lists, as a frame. Polars' own way makes a series of each list, and is ten times slower."""
    empty = pl.DataFrame(schema=schema)
    if not rows:
        return empty
    fields = empty.to_arrow().schema
    columns = [
        pa.array(column, field.type) for column, field in zip(zip(*rows, strict=True), fields, strict=True)
    ]
    return pl.DataFrame(pa.Table.from_arrays(columns, schema=fields))
