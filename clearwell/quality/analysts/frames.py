"""The frame that an expectation sees: tidy rows, and a column for each parameter and signal."""

from collections.abc import Callable

import polars as pl

from clearwell.quality.analysts.conditions import column
from clearwell.quality.analysts.rules import Rule
from clearwell.water.residuals import with_residuals

TIDY = ("site", "signal", "parameter", "kind", "time", "value", "unit", "censored", "sample")
# A row's load, by its place in the batch, and its place in that load. No heading has these names.
LOAD, ROW = "\0load", "\0row"
# Marks the rows of the signal that has, or once had, this name.
SignalNamed = Callable[[str], pl.Expr]

SHOWN = "\0shown"
_TOGETHER = (LOAD, "site", "kind", "time", "sample")


def in_file_order(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort(LOAD, "part", "line", ROW)


def series_shown(series: pl.DataFrame) -> pl.Series:
    """The parameter that each of a load's series is shown under."""
    return with_residuals(series)["parameter"].alias(SHOWN)


def frame_for(rule: Rule, rows: pl.DataFrame, named: SignalNamed) -> pl.DataFrame:
    """The rows that a rule judges, with the columns that it names.

    A rule about a parameter sees only that parameter's rows. Any other column has its value of the same moment.
    """

    def own(name: str) -> pl.Expr:
        as_parameter = (pl.col("parameter") == name.lower()) | (pl.col(SHOWN) == name.lower())
        return (as_parameter | named(name)).fill_null(False)

    judged = [name for name in rule.columns if name not in TIDY]
    others = {*judged[1:], *rule.condition.columns} - {*TIDY, *judged[:1]}
    rows = rows.with_columns(
        pl.col("value").filter(own(name)).first().over(_TOGETHER).alias(name) for name in sorted(others)
    )
    if judged:
        rows = rows.filter(own(judged[0])).with_columns(pl.col("value").alias(judged[0]))
    # A pair with one half missing is no pair.
    whole = [column(name).is_not_null() for name in judged[1:]]
    return rows.filter(rule.condition.test, *whole)


def table_of(rows: pl.DataFrame) -> pl.DataFrame:
    """One load's frame with all its columns, for the expectations that are about those. `rows` needn't be all."""
    sources = {
        name: source
        for source in (SHOWN, "parameter", "signal")
        for name in rows[source].drop_nulls().unique()
        if name not in TIDY
    }
    return rows.select(
        *TIDY, *(pl.when(pl.col(sources[name]) == name).then("value").alias(name) for name in sorted(sources))
    )


def one_of_each(rows: pl.DataFrame) -> pl.DataFrame:
    """Enough of the rows for `table_of`."""
    return rows.unique([LOAD, SHOWN, "parameter", "signal"])
