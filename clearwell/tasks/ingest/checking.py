"""Checks several loads as one batch, since Great Expectations has a fixed cost for each."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from clearwell.quality.analysts.frames import ROW
from clearwell.quality.analysts.running import Verdict
from clearwell.quality.exports.profiles import repeated_times
from clearwell.quality.exports.suite import EXPECTATION, EXPORT, REPEATS
from clearwell.quality.suites import BOUNDED, RESULT, YEAR, Check, validate
from clearwell.readers.pieces import REFUSAL_COLUMNS, TidyPieces
from clearwell.support.spools import Spool

# A batch is full with so many rows, or so many loads.
BATCH_ROWS, BATCH_LOADS = 2_000_000, 500
_KINDS = ("sensor", "lab")


@dataclass
class Checked:
    """A load's values, with the impossible ones among the refused."""

    tidy: TidyPieces
    # From Great Expectations. None for values that were checked when they were first loaded.
    results: list[dict[str, Any]] | None
    # Of the project's own suites.
    failures: list[Verdict] = field(default_factory=list)


class _Column(NamedTuple):
    """Some rows of one load, as one of a suite's columns has them."""

    load: int
    kind: str
    name: str
    values: pl.Series
    # The rows' places in their load.
    places: pl.Series


def is_full(tidies: list[TidyPieces]) -> bool:
    return len(tidies) >= BATCH_LOADS or sum(len(tidy.rows) for tidy in tidies) >= BATCH_ROWS


def check_together(tidies: list[TidyPieces]) -> list[Checked]:
    """Splits each load into accepted and refused rows, by one check of them all."""
    failing = [tidy.rows.scratch.spool() for tidy in tidies]
    checked, unexpected = Counter[tuple[int, str, str]](), Counter[tuple[int, str, str]]()
    expectations: dict[str, str] = {}
    for columns in _rounds(tidies):
        checks = _checks_of(columns)
        for column in columns:
            check, key = checks[column.kind, column.name], column[:3]
            expectations[column.name] = check.expectation
            checked[key] += len(column.values) - column.values.null_count() * (column.name != RESULT)
            if len(check.unexpected):
                failed = column.places.filter(
                    column.values.is_in(check.unexpected.implode(), nulls_equal=True)
                )
                unexpected[key] += len(failed)
                failing[column.load].add(failed.to_frame(ROW).with_columns(reason=pl.lit(check.reason)))
    results = [[_undecided(tidy)] for tidy in tidies]
    for (load, kind, name), count in (+checked).items():
        names = {"suite": kind, "expectation": expectations[name], "subject": name, "action": "quarantine"}
        failed_count = unexpected[load, kind, name]
        results[load].append(
            names | {"checked": count, "unexpected": failed_count, "success": not failed_count}
        )
    return [sorted_out(*own) for own in zip(tidies, failing, results, strict=True)]


def _rounds(tidies: list[TidyPieces]) -> Iterator[list[_Column]]:
    """The loads' columns, for no more than a large batch's rows at a time."""
    columns: list[_Column] = []
    rows = 0
    for load, tidy in enumerate(tidies):
        start = 0
        for piece in tidy.rows:
            columns += _columns_of(load, tidy.series, piece.with_row_index(ROW, start))
            start, rows = start + len(piece), rows + len(piece)
            if rows >= 1.5 * BATCH_ROWS:
                yield columns
                columns, rows = [], 0
    yield columns


def _columns_of(load: int, series: pl.DataFrame, rows: pl.DataFrame) -> Iterator[_Column]:
    numbers = rows["series"].to_numpy()
    is_lab = (series["kind"] == "lab").to_numpy()[numbers]
    bounded = {name: place for place, name in enumerate(BOUNDED, start=1)}
    parameters = np.array([bounded.get(name, 0) for name in series["parameter"]], np.uint8)[numbers]
    for kind, chosen in zip(_KINDS, (~is_lab, is_lab), strict=True):
        if not chosen.any():
            continue
        own, its = (rows, parameters) if chosen.all() else (rows.filter(chosen), parameters[chosen])
        has_result = pl.col("value").is_not_null() | (pl.col("censored").is_not_null() & (kind == "lab"))
        common = own.select(pl.col("time").dt.year().alias(YEAR), pl.when(has_result).then(1.0).alias(RESULT))
        yield from (_Column(load, kind, column.name, column, own[ROW]) for column in common)
        for place in np.flatnonzero(np.bincount(its)[1:]):
            mask = pl.Series(its == place + 1)
            yield _Column(load, kind, BOUNDED[place], own["value"].filter(mask), own[ROW].filter(mask))


def _checks_of(columns: list[_Column]) -> dict[tuple[str, str], Check]:
    parts: dict[str, dict[str, list[pl.Series]]] = defaultdict(lambda: defaultdict(list))
    for column in columns:
        parts[column.kind][column.name].append(column.values)
    return {
        (kind, check.column): check
        for kind, own in parts.items()
        for check in validate({name: pl.concat(each).unique().sort() for name, each in own.items()}, kind)
    }


def _undecided(tidy: TidyPieces) -> dict[str, Any]:
    """The row that leaves a load for the export suite, with the one figure that its stored values can't give."""
    names = {"suite": EXPORT, "expectation": EXPECTATION, "subject": REPEATS, "action": "warn"}
    repeats = repeated_times(tidy.series, tidy.rows)
    return names | {"checked": len(tidy.rows), "unexpected": repeats, "success": None}


def sorted_out(tidy: TidyPieces, failing: Spool, results: list[dict[str, Any]]) -> Checked:
    """Refuses the `failing` rows, which are given by their place and a reason. A row's first reason stands."""
    if not len(failing):
        return Checked(tidy, results)
    scratch = tidy.rows.scratch
    size, rows, refused = scratch.piece_rows, scratch.spool(), scratch.spool(tidy.refused)
    by_piece = failing.split(pl.col(ROW) // size, (len(tidy.rows) - 1) // size + 1)
    for piece, own in zip(tidy.rows, by_piece, strict=True):
        reasons = own.whole().unique(ROW, keep="first").sort(ROW)
        bad = np.zeros(len(piece), np.bool_)
        bad[reasons[ROW].to_numpy() % size] = True
        rows.add(piece.filter(~bad))
        text = pl.concat_str(
            "censored", pl.col("value").cast(pl.String).str.strip_suffix(".0"), ignore_nulls=True
        )
        refused.add(
            tidy.unpacked(piece.filter(bad))
            .with_columns(reasons["reason"], text=text)
            .select(REFUSAL_COLUMNS)
        )
    return Checked(replace(tidy, rows=rows, refused=refused), results)
