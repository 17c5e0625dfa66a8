"""Applies the project's own suites to loads that have passed the checks of what is possible."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from clearwell.config.renames import Rename, name_now
from clearwell.quality.analysts.files import Suite
from clearwell.quality.analysts.frames import LOAD, ROW, in_file_order, series_shown
from clearwell.quality.analysts.running import Verdict, run_suite
from clearwell.quality.engine import validator
from clearwell.readers.pieces import TidyPieces
from clearwell.support.spools import Spool
from clearwell.tasks.ingest.checking import Checked, sorted_out
from clearwell.tasks.ingest.reading import Readings
from clearwell.warehouse.loads import Load


def apply_suites(readings: Readings, loads: Sequence[Load], batch: list[Checked]) -> list[Checked]:
    """The checked loads, with the suites' results, and without the rows that those quarantine."""
    by_load: dict[int, list[Verdict]] = defaultdict(list)
    for network in sorted({load.network for load in loads}):
        own = {place: one.tidy for place, one in enumerate(batch) if loads[place].network == network}
        if suites := [suite for suite in readings.suites_of(network) if suite.rules]:
            for verdict in verdicts_on(
                own, suites, [one for one in readings.renames if one.network == network]
            ):
                by_load[verdict.load].append(verdict)
    return [_judged(one, by_load[place]) if by_load[place] else one for place, one in enumerate(batch)]


def verdicts_on(
    tidies: dict[int, TidyPieces], suites: list[Suite], renames: list[Rename]
) -> Iterator[Verdict]:
    """The suites' verdicts on one network's loads, which are given by their places in a batch."""
    with validator() as validate:
        for loads in _rounds(tidies):
            sites = {site for tidy in loads.values() for site in tidy.present["site"]}
            if fitting := [suite for suite in suites if suite.site in (None, *sites)]:
                batch = _batch_of(loads)
                for suite in fitting:
                    yield from run_suite(suite, batch, partial(signal_named, renames), validate)


def _rounds(tidies: dict[int, TidyPieces]) -> Iterator[dict[int, TidyPieces]]:
    """Small loads together, and each large one by itself."""
    together: dict[int, TidyPieces] = {}
    rows = 0
    for place, tidy in tidies.items():
        if together and rows + len(tidy.rows) > tidy.rows.scratch.piece_rows:
            yield together
            together, rows = {}, 0
        together[place], rows = tidy, rows + len(tidy.rows)
    yield together


def _batch_of(tidies: dict[int, TidyPieces]) -> list[Spool]:
    """The loads' rows as a suite sees them."""
    scratch = next(iter(tidies.values())).rows.scratch
    rows = scratch.spool()
    for place, tidy in tidies.items():
        shown = series_shown(tidy.present)
        shown = pl.Series(shown.name, [None] * len(tidy.series), pl.String).scatter(
            tidy.present["series"], shown
        )
        for number, piece in enumerate(tidy.rows):
            unpacked = tidy.unpacked(piece).with_row_index(ROW, number * scratch.piece_rows)
            rows.add(unpacked.with_columns(pl.lit(place).alias(LOAD), shown.gather(piece["series"])))
    return [scratch.spool([in_file_order(part)]) for part in rows.grouped("site", "time")]


def signal_named(renames: list[Rename], name: str) -> pl.Expr:
    """Marks the rows of the signals that have this name, or had it before one network's `renames`."""
    signal = pl.col("signal").str.to_lowercase()
    found = signal == name.lower()
    for place, rename in enumerate(renames):
        if (rename.signal or "").lower() == name.lower():
            site, now = name_now(renames[place:], rename.network, rename.site, name)
            found |= (pl.col("site") == site) & (signal == now.lower())
    return found


def _judged(checked: Checked, verdicts: list[Verdict]) -> Checked:
    failing = checked.tidy.rows.scratch.spool(
        piece.select(ROW, reason=pl.lit(verdict.reason))
        for verdict in verdicts
        if verdict.reason
        for piece in verdict.failing or ()
    )
    results = [*(checked.results or ()), *(verdict.result for verdict in verdicts)]
    failures = [verdict for verdict in verdicts if not verdict.result["success"]]
    return replace(sorted_out(checked.tidy, failing, results), failures=failures)
