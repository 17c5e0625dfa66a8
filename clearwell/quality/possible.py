"""What can be a measurement at all. The Great Expectations suites are built from this."""

from datetime import UTC, datetime

import polars as pl

from clearwell.water.parameters import PARAMETERS, Parameter

_YEARS_AHEAD = 5


def possible_years() -> tuple[int, int]:
    return 1900, datetime.now(UTC).year + _YEARS_AHEAD


def impossible_reason(parameter: Parameter) -> str:
    """The reason given for refusing a value outside the parameter's possible range."""
    low, high = parameter.possible
    unit = f" {parameter.unit}" if parameter.assume_unit and parameter.id != "ph" else ""
    return f"{parameter.title} can't be outside {low:g} to {high:g}{unit}"


def is_possible() -> pl.Expr:
    """The suites' verdict on tidy rows, for the commands that don't start Great Expectations."""
    low, high = (
        pl.col("parameter").replace_strict(
            {p.id: float(p.possible[end]) for p in PARAMETERS.values()}, default=None
        )
        for end in (0, 1)
    )
    return pl.col("value").is_between(low, high).fill_null(True) & pl.col("time").dt.year().is_between(
        *possible_years()
    )
