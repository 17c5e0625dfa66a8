"""Gives stored values a parameter, and converts them to its unit where they lie."""

import polars as pl

from clearwell.warehouse import bulk
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among
from clearwell.water.units import converted

_TABLES = ("internal.measurements", "revisions")
_AT_ONCE = 1_000_000


def signals_without_parameter(warehouse: Warehouse, network: str) -> pl.DataFrame:
    return warehouse.frame(
        "SELECT signal_id, site, kind, signal FROM signals WHERE network = $network AND parameter IS NULL",
        network=network,
    )


def units_held(warehouse: Warehouse, signal_ids: list[int]) -> pl.DataFrame:
    """The signal_id, file_id and unit of these signals' values, with those that were replaced."""
    parts = (
        f"SELECT DISTINCT signal_id, file_id, unit FROM {table} WHERE {among('signal_id', signal_ids)}"
        for table in _TABLES
    )
    return warehouse.frame(" UNION ".join(parts))


def kept_without_parameter(warehouse: Warehouse, network: str) -> pl.DataFrame:
    """The file_id, site, kind, signal and unit of the kept values with no parameter, under the names they had."""
    return warehouse.frame(
        """SELECT DISTINCT file_id, site, kind, signal, unit FROM internal.kept_values
        SEMI JOIN (FROM files WHERE network = $network) USING (file_id) WHERE parameter IS NULL AND reason IS NULL""",
        network=network,
    )


def convert_signals(warehouse: Warehouse, conversions: pl.DataFrame) -> None:
    """Converts by rows of `units_held` that also have parameter, new_unit and scale."""
    for table in _TABLES:
        _convert(warehouse, table, conversions, ["signal_id", "file_id", "unit"], "")
    warehouse.execute(
        """UPDATE signals s SET parameter = g.parameter, unit = g.unit, flagged_with = NULL FROM (
            SELECT signal_id, max(parameter) AS parameter, max(new_unit) AS unit FROM given GROUP BY ALL
        ) g WHERE s.signal_id = g.signal_id""",
        given=conversions,
    )


def convert_kept_values(warehouse: Warehouse, conversions: pl.DataFrame) -> None:
    """Converts by rows of `kept_without_parameter` that also have parameter, new_unit and scale."""
    keys = ["file_id", "site", "kind", "signal", "unit"]
    _convert(warehouse, "internal.kept_values", conversions, keys, ", parameter = g.parameter")


def _convert(warehouse: Warehouse, table: str, conversions: pl.DataFrame, keys: list[str], also: str) -> None:
    own = f"FROM {table} t JOIN conversions c USING ({', '.join(keys)})"
    starts = warehouse.rows(
        f"SELECT DISTINCT t.rowid // {_AT_ONCE} * {_AT_ONCE} {own}", conversions=conversions
    )
    for (start,) in starts:
        rows = f"t.rowid BETWEEN {start} AND {start + _AT_ONCE - 1}"
        values = warehouse.frame(
            f"SELECT t.rowid AS row, value, c.parameter, new_unit, scale {own} WHERE {rows}",
            conversions=conversions,
        )
        # The sums are the readers', so that a file that repeats these values is seen to.
        bulk.execute(
            warehouse,
            f"""UPDATE {table} t SET value = g.value, unit = g.new_unit{also} FROM given g
            WHERE {rows} AND t.rowid = g.row""",
            values.with_columns(value=converted(pl.col("value"), pl.col("scale"), pl.lit(0.0))),
        )
