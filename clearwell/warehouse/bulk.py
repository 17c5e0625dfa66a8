"""Writes large frames inside a long transaction.

DuckDB holds on to every table that a query was given until the transaction ends. So these are only lent.
"""

from typing import Any

import polars as pl

from clearwell.warehouse.connection import Warehouse


class _Lent:
    def __init__(self, frame: pl.DataFrame) -> None:
        self.table = frame.to_arrow()

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self.table.__arrow_c_stream__(requested_schema)


def execute(warehouse: Warehouse, query: str, given: pl.DataFrame) -> None:
    """Runs a query, in which the frame is the table `given`."""
    lent = _Lent(given)
    warehouse.connection.register("given", lent)
    try:
        warehouse.execute(query)
    finally:
        del lent.table
    warehouse.connection.unregister("given")


def append(warehouse: Warehouse, table: str, rows: pl.DataFrame) -> None:
    if len(rows):
        execute(warehouse, f"INSERT INTO {table} BY NAME FROM given", rows)
