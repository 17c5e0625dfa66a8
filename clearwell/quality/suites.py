"""Great Expectations suites for sensor and lab batches. They decide what is quarantined.

Each of their expectations judges a value by itself, so it is shown each different value only once.
"""

import gc
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from clearwell.errors import ClearwellError
from clearwell.quality.engine import library, validator
from clearwell.quality.possible import impossible_reason, possible_years
from clearwell.water.parameters import PARAMETERS

# The columns that every row has. `result` is 1 where there is one, and otherwise empty.
YEAR, RESULT = "year", "result"
# The parameters that have a column, in the order in which they are checked.
BOUNDED = [p.id for p in PARAMETERS.values() if np.isfinite(p.possible).any()]
_MOST_ROWS = 100_000


@dataclass(frozen=True)
class Check:
    """One expectation's result."""

    expectation: str
    column: str
    # Why a row that fails it is refused.
    reason: str
    # The values that failed it.
    unexpected: pl.Series


def validate(distinct: Mapping[str, pl.Series], kind: str) -> list[Check]:
    """Runs the suite for `kind`, "sensor" or "lab", on the different values of each of its columns."""
    rules = {name: _rule(name, kind) for name in (YEAR, RESULT, *BOUNDED) if name in distinct}
    failed: dict[str, list[int]] = {name: [] for name in rules}
    for start in range(0, max(map(len, distinct.values())), _MOST_ROWS):
        columns = {name: part for name in rules if len(part := distinct[name].slice(start, _MOST_ROWS))}
        for name, places in _unexpected(columns, [rules[name][0] for name in columns], kind).items():
            failed[name] += [start + place for place in places]
    return [
        Check(expectation.expectation_type, name, reason, distinct[name].gather(failed[name]))
        for name, (expectation, reason) in rules.items()
    ]


def _rule(column: str, kind: str) -> tuple[Any, str]:
    """A column's expectation, and why a row that fails it is refused."""
    expectations = library().expectations
    if column == RESULT:
        reason = "a sensor reading needs a number" if kind == "sensor" else "it has no result"
        return expectations.ExpectColumnValuesToNotBeNull(column=column), reason
    low, high = possible_years() if column == YEAR else PARAMETERS[column].possible
    reason = "its date is impossible" if column == YEAR else impossible_reason(PARAMETERS[column])
    return expectations.ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high), reason


def _unexpected(columns: dict[str, pl.Series], expectations: list[Any], kind: str) -> dict[str, list[int]]:
    """The places of the values that fail, in each column."""
    height = max(map(len, columns.values()))
    # The shorter columns are filled out with what their expectations pass.
    frame = pl.DataFrame(
        {
            name: values.extend_constant(1.0 if name == RESULT else None, height - len(values))
            for name, values in columns.items()
        }
    )
    with validator() as run_suite:
        outcomes = [result.result for result in run_suite(frame, kind, expectations)]
    # Great Expectations leaves each batch in reference cycles, and Python would let dozens of them pile up.
    if height == _MOST_ROWS:
        gc.collect()
    found = {}
    for name, outcome in zip(columns, outcomes, strict=True):
        if "unexpected_count" not in outcome or outcome["unexpected_count"] != len(
            outcome["unexpected_index_list"]
        ):
            raise ClearwellError(f"Great Expectations could not check {name}, so nothing was loaded.")
        found[name] = outcome["unexpected_index_list"]
    return found
