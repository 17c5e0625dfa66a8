"""Great Expectations suites for sensor and lab batches. They decide what is quarantined."""

import logging
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from clearwell.errors import ClearwellError
from clearwell.quality.possible import impossible_reason, possible_years
from clearwell.support.switches import switch_off_telemetry
from clearwell.water.parameters import PARAMETERS

# Contexts share global state, and have reported on another thread's frame.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Check:
    """One expectation's result: the rows that it checked, and those that failed."""

    suite: str
    expectation: str
    column: str
    # Why a row that fails it is refused.
    reason: str
    checked: np.ndarray
    failed: np.ndarray


def validate(rows: pl.DataFrame, kind: str) -> list[Check]:
    """Runs the suite for `kind`, "sensor" or "lab", on tidy rows. The checks hold row numbers."""
    switch_off_telemetry()
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    # It sets its own level, and announces each temporary folder.
    logging.getLogger("great_expectations.data_context.types.base").setLevel(logging.WARNING)
    present = set(rows["parameter"].unique())
    bounded = [p for p in PARAMETERS.values() if p.id in present and np.isfinite(p.possible).any()]
    # One column for each parameter. It is empty in other parameters' rows, which a range check passes over.
    frame = rows.select(
        *(pl.when(pl.col("parameter") == p.id).then("value").alias(p.id) for p in bounded),
        year=pl.col("time").dt.year(),
        result=pl.when(
            pl.col("value").is_not_null() | pl.col("censored").is_not_null() & (kind == "lab")
        ).then(1.0),
    )
    between, not_null = (
        gx.expectations.ExpectColumnValuesToBeBetween,
        gx.expectations.ExpectColumnValuesToNotBeNull,
    )
    first_year, last_year = possible_years()
    rules: list[tuple[Any, str]] = [
        (between(column="year", min_value=first_year, max_value=last_year), "its date is impossible"),
        (
            not_null(column="result"),
            "a sensor reading needs a number" if kind == "sensor" else "it has no result",
        ),
        *(
            (between(column=p.id, min_value=p.possible[0], max_value=p.possible[1]), impossible_reason(p))
            for p in bounded
        ),
    ]
    with _ONE_AT_A_TIME:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("inbox").add_dataframe_asset(kind)
        batch = asset.add_batch_definition_whole_dataframe("batch").get_batch(
            {"dataframe": frame.to_pandas()}
        )
        suite = gx.ExpectationSuite(name=kind, expectations=[expectation for expectation, _ in rules])
        report = batch.validate(
            suite, result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False}
        )
    results = {result.expectation_config.kwargs["column"]: result for result in report.results}
    checks = []
    for expectation, reason in rules:
        outcome = results[expectation.column].result
        if "unexpected_count" not in outcome or outcome["unexpected_count"] != len(
            outcome["unexpected_index_list"]
        ):
            raise ClearwellError(
                f"Great Expectations could not check {expectation.column}, so nothing was loaded."
            )
        checked = frame[expectation.column].is_not_null() | (expectation.column == "result")
        failed = np.array(outcome["unexpected_index_list"], dtype=np.int64)
        checks.append(
            Check(kind, expectation.expectation_type, expectation.column, reason, checked.to_numpy(), failed)
        )
    return checks
