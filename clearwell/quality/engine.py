"""Starts Great Expectations, offline and for one thread at a time."""

import gc
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl

from clearwell.support.switches import switch_off_telemetry

# Takes a frame, a suite's name and its expectations, and gives their results in the same order.
Validator = Callable[[pl.DataFrame, str, list[Any]], list[Any]]

# Contexts share global state, and have reported on another thread's frame.
_ONE_AT_A_TIME = threading.Lock()
_EVERY_ROW = {"result_format": "COMPLETE", "return_unexpected_index_query": False}


def library() -> Any:
    """Great Expectations itself, which takes seconds to import."""
    switch_off_telemetry()
    # The import makes a million objects that all stay, and looking for garbage among them takes a fifth of its time.
    pausing = gc.isenabled() and "great_expectations" not in sys.modules
    if pausing:
        gc.disable()
    try:
        import great_expectations
    finally:
        if pausing:
            gc.enable()

    # It sets its own level, and announces each temporary folder.
    logging.getLogger("great_expectations.data_context.types.base").setLevel(logging.WARNING)
    return great_expectations


@contextmanager
def validator() -> Iterator[Validator]:
    """A fresh context, in which any number of frames can be validated."""
    gx = library()
    from great_expectations.data_context.types.base import ProgressBarsConfig

    with _ONE_AT_A_TIME:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("inbox").add_dataframe_asset("loads")
        definition = asset.add_batch_definition_whole_dataframe("batch")

        def validate(frame: pl.DataFrame, name: str, expectations: list[Any]) -> list[Any]:
            # Results come back in an order of their own.
            numbered = [one.copy(update={"meta": {"place": place}}) for place, one in enumerate(expectations)]
            batch = definition.get_batch({"dataframe": frame.to_pandas()})
            report = batch.validate(
                gx.ExpectationSuite(name=name, expectations=numbered), result_format=_EVERY_ROW
            )
            return sorted(report.results, key=lambda result: result.expectation_config.meta["place"])

        yield validate
