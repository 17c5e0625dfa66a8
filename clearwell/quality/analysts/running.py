"""Runs an analyst's suite on a batch of loads. Each load gets its own verdicts."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from clearwell.quality.analysts.conditions import SuiteError, column
from clearwell.quality.analysts.files import Suite
from clearwell.quality.analysts.frames import (
    LOAD,
    ROW,
    SignalNamed,
    frame_for,
    in_file_order,
    one_of_each,
    table_of,
)
from clearwell.quality.analysts.rules import QUARANTINE, WARN, Rule
from clearwell.quality.engine import Validator
from clearwell.support.spools import Spool

# How the reason starts for a value that a suite has quarantined. The suite's path and a colon follow.
QUARANTINED_BY = "it fails the suite "
_LONGEST = 200
# The most rows of one load that an expectation can judge against each other. They must all be in memory.
MOST_TOGETHER = 2_000_000


@dataclass(frozen=True)
class Verdict:
    """One expectation's result on one load."""

    # The load's place in its batch.
    load: int
    # Its row of `quality_results`.
    result: dict[str, Any]
    # The rows that failed it. None if it passed, or judges no single rows.
    failing: Spool | None = None
    # Why those rows are quarantined, if they are.
    reason: str | None = None
    # Why it couldn't be run, if it couldn't.
    fault: str | None = None


class _TooLarge(SuiteError):
    """A load has too many rows to be judged at once."""


def run_suite(suite: Suite, batch: list[Spool], named: SignalNamed, validate: Validator) -> Iterator[Verdict]:
    """Judges the rows of a batch that are the suite's. A load with no rows for an expectation has no verdict.

    The batch is in parts, each in its files' order, which never divide the values of one moment.
    """
    for rule in suite.rules:
        judged = None
        try:
            judged = [batch[0].scratch.spool([frame_for(rule, rows, named)]) for rows in _own(suite, batch)]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if rule.type == "expect_column_to_exist" or not rule.columns:
                    yield from list(_on_tables(suite, rule, batch, judged, validate))
                else:
                    yield from list(_on_columns(suite, rule, judged, validate))
        except OSError:
            raise
        except Exception as error:  # No suite may keep data out.
            loads = _sizes(_own(suite, batch if judged is None else judged))
            yield from (failure_to_run(suite, rule, load, error) for load in sorted(loads))


def _own(suite: Suite, parts: list[Spool]) -> Iterator[pl.DataFrame]:
    return (part.whole().filter(site=suite.site) if suite.site else part.whole() for part in parts)


def _sizes(parts: Iterable[pl.DataFrame]) -> Counter[int]:
    """The rows of each load."""
    return sum((Counter(dict(part[LOAD].value_counts().rows())) for part in parts), Counter[int]())


def failure_to_run(suite: Suite, rule: Rule, load: int, error: Exception) -> Verdict:
    why = (str(error).strip() or type(error).__name__).splitlines()[0][:_LONGEST].rstrip(".")
    mend = (
        "Split the file by date."
        if isinstance(error, _TooLarge)
        else "Check that its kwargs suit its column."
    )
    fault = (
        f"{suite.path}, expectation {rule.number}, could not be run, and has judged nothing: {why}. {mend}"
    )
    return Verdict(load, _result(suite, rule, 0, 0, fault) | {"action": WARN}, fault=fault)


def _on_tables(
    suite: Suite, rule: Rule, batch: list[Spool], judged: list[Spool], validate: Validator
) -> Iterator[Verdict]:
    every, chosen = (pl.concat(map(one_of_each, _own(suite, parts))) for parts in (batch, judged))
    counts = _sizes(_own(suite, judged))
    for load, size in sorted(_sizes(_own(suite, batch)).items()):
        if "row_count" in rule.type:
            frame = pl.select(row=pl.repeat(True, counts[load]))
        elif rule.columns and counts[load]:
            frame = chosen.filter(pl.col(LOAD) == load).select(map(column, rule.columns))
        else:
            frame = table_of((every if rule.columns else chosen).filter(pl.col(LOAD) == load))
        yield _as_a_whole(suite, rule, load, size, _outcome(suite, rule, frame, validate))


def _on_columns(suite: Suite, rule: Rule, judged: list[Spool], validate: Validator) -> Iterator[Verdict]:
    # Enough to find a row, and to describe it.
    columns = dict.fromkeys(
        (LOAD, ROW, "part", "line", "site", "signal", "time", "value", "censored", *rule.columns)
    )
    parts: Iterable[pl.DataFrame] = (part.whole().select(map(column, columns)) for part in judged)
    if not rule.type.endswith(("be_null", "non_null_values_to_be_between")) and len(rule.columns) == 1:
        parts = (part.filter(column(rule.columns[0]).is_not_null()) for part in parts)
    counts, failing = Counter[int](), defaultdict[int, Spool](judged[0].scratch.spool)
    for part in filter(len, parts if rule.by_row else _whole_loads(parts)):
        outcome = _outcome(suite, rule, part.select(map(column, dict.fromkeys(rule.columns))), validate)
        if not rule.has_rows:
            yield _as_a_whole(suite, rule, part[LOAD][0], len(part), outcome)
            continue
        places = outcome.result.get("unexpected_index_list") or []
        if len(places) != outcome.result["unexpected_count"]:
            raise SuiteError("Great Expectations did not say which rows failed")
        counts += _sizes([part])
        for rows in part[places].partition_by(LOAD) if places else ():
            failing[rows[LOAD][0]].add(rows)
    yield from (_by_rows(suite, rule, load, counts[load], failing[load]) for load in sorted(counts))


def _whole_loads(parts: Iterable[pl.DataFrame]) -> list[pl.DataFrame]:
    held = []
    for part in parts:
        held.append(part)
        if sum(map(len, held)) > MOST_TOGETHER:
            raise _TooLarge(f"it needs all of a load's values at once, and there are over {MOST_TOGETHER:,}")
    return in_file_order(pl.concat(held)).partition_by(LOAD)


def _outcome(suite: Suite, rule: Rule, frame: pl.DataFrame, validate: Validator) -> Any:
    (outcome,) = validate(frame, suite.path, [rule.expectation])
    # It has one report of an exception, or one for each metric.
    reports = outcome.exception_info or {}
    for report in [reports] if "raised_exception" in reports else reports.values():
        if report["raised_exception"]:
            raise SuiteError(str(report["exception_message"]))
    return outcome


def _as_a_whole(suite: Suite, rule: Rule, load: int, count: int, outcome: Any) -> Verdict:
    if outcome.success:
        return Verdict(load, _result(suite, rule, count, 0))
    seen = outcome.result.get("observed_value")
    seen = f"{seen:.6g}" if isinstance(seen, float) else "none" if seen is None else str(seen)[:_LONGEST]
    return Verdict(load, _result(suite, rule, count, None, f"Expected {rule.words}, and found {seen}."))


def _by_rows(suite: Suite, rule: Rule, load: int, count: int, failing: Spool) -> Verdict:
    if (count - len(failing)) / count >= rule.mostly:
        return Verdict(load, _result(suite, rule, count, len(failing)))
    first = in_file_order(pl.concat(in_file_order(piece).head(1) for piece in failing)).row(0, named=True)
    value = (first["censored"] or "") + ("" if first["value"] is None else f"{first['value']:g}")
    message = (
        f"Expected {rule.words}. {len(failing):,} of {count:,} failed, the first on line {first['line']}: "
        f"{first['signal']} {value}."
    )
    result = _result(suite, rule, count, len(failing), message)
    if all((piece["site"] == first["site"]).all() for piece in failing):
        result["site"] = first["site"]
    reason = f"{QUARANTINED_BY}{suite.path}: expected {rule.words}" if rule.action == QUARANTINE else None
    return Verdict(load, result, failing.map(lambda rows: rows.select(ROW, "site", "signal", "time")), reason)


def _result(
    suite: Suite, rule: Rule, checked: int, unexpected: int | None, message: str | None = None
) -> dict[str, Any]:
    return {
        "suite": suite.path,
        "expectation": rule.type,
        "subject": ", ".join(rule.columns) or "load",
        "site": suite.site,
        "action": rule.action,
        "success": message is None,
        "checked": checked,
        "unexpected": unexpected,
        "message": message,
    }
