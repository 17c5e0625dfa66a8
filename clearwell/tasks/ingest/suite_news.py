"""What a run says of the project's own suites.

A quarantined value reaches no detector, and may have been a real event. So that is always a problem.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from clearwell.quality.analysts.files import Suite
from clearwell.quality.analysts.frames import TIDY
from clearwell.quality.analysts.running import QUARANTINED_BY, Verdict
from clearwell.support.spools import Scratch, Spool, any_shared
from clearwell.tasks.ingest.checking import Checked
from clearwell.tasks.ingest.reading import Readings
from clearwell.tasks.ingest.storing import Stored
from clearwell.tasks.ingest.warning import add_warnings
from clearwell.tasks.run import Run
from clearwell.warehouse import expectations
from clearwell.water.parameters import PARAMETERS

_VALUE = ["file_id", "part", "line", "text"]
_SUITE = pl.col("reason").str.strip_prefix(QUARANTINED_BY).str.split(": expected ").list.first()
_NAMED = 5


class SuiteNews:
    """Gathers what the suites found in many loads, to say it once."""

    def __init__(self, run: Run, readings: Readings, scratch: Scratch, warns: bool = True) -> None:
        self._run, self._readings, self._warns = run, readings, warns
        self._warnings: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._faults: dict[str, str] = {}
        # What the suites hold of the loads that were stored; and what they held of those that were stored again.
        self._quarantined, self._before, self._after = scratch.spool(), scratch.spool(), scratch.spool()

    def add(self, stored: Stored, checked: Checked, is_new: bool) -> None:
        """Takes in a load that has been stored. One that was only read again has no warnings to give."""
        load = stored.load
        for verdict in checked.failures:
            result = verdict.result
            if verdict.fault:
                self._faults[verdict.fault] = result["suite"]
            elif is_new and self._warns and not verdict.reason and _is_about_new_values(verdict, stored):
                self._warnings[
                    result["suite"], result["expectation"], result["subject"], load.network
                ].append(f"{load.path} fails {result['suite']}. {result['message']}")
        for piece in stored.refused if checked.failures else ():
            own = piece.filter(pl.col("reason").str.starts_with(QUARANTINED_BY))
            self._quarantined.add(
                own.with_columns(file_id=pl.lit(load.file_id), file=pl.lit(load.path), position=load.position)
            )

    @contextmanager
    def replaying(self, file_ids: list[str]) -> Iterator[None]:
        """Notes what the suites held of some loads before and after they are stored again."""

        def held() -> Iterator[pl.DataFrame]:
            rows = self._before.scratch.piece_rows
            return expectations.quarantined_for(self._run.warehouse, file_ids, QUARANTINED_BY, rows)

        before = self._before.scratch.spool(held())
        yield
        if len(before):
            for spool, pieces in ((self._before, before), (self._after, held())):
                for piece in pieces:
                    spool.add(piece)

    def close(self) -> None:
        """Tells all that has been gathered."""
        run = self._run
        run.problems += [fault for fault in self._faults if fault not in run.problems]
        add_warnings(
            run,
            [
                own[-1] + f" {len(own) - 1:,} more loads fail it too: see `quality_results`." * (len(own) > 1)
                for own in self._warnings.values()
            ],
        )
        by_suite: dict[str, Spool] = defaultdict(self._quarantined.scratch.spool)
        for piece in _without(self._quarantined, self._before):
            for own in piece.with_columns(suite=_SUITE).partition_by("suite"):
                by_suite[own["suite"][0]].add(own)
        run.problems += map(_quarantine_problem, by_suite.values())
        if len(self._before):
            released = pl.concat(
                piece.group_by(_SUITE).len() for piece in _without(self._before, self._after)
            )
            self._tell_releases(released.group_by("reason").sum())

    def _tell_releases(self, released: pl.DataFrame) -> None:
        broken = (*self._faults.values(), *(suite.path for suite in self._readings.suites if suite.faults))
        for path, count in released.sort("reason").rows():
            words = f"{count:,} values that {path} had quarantined are released, and judged like any others"
            if path.startswith(broken):
                self._run.problems.append(f"{words}, until it is mended.")
            else:
                self._run.notes.append(f"{words}.")


def _without(values: Spool, others: Spool) -> Iterator[pl.DataFrame]:
    """The quarantined values that aren't among the others."""
    if not len(values) or not len(others):
        return iter(values)
    count = (len(values) + len(others)) // values.scratch.piece_rows + 1
    pairs = zip(*(one.split(pl.col("line") % count, count) for one in (values, others)), strict=True)
    return (own.whole().join(other.whole(), _VALUE, "anti", nulls_equal=True) for own, other in pairs)


def _is_about_new_values(verdict: Verdict, stored: Stored) -> bool:
    """Overlapping exports repeat their rows, and would repeat their warnings."""
    if verdict.failing is None or not stored.merged or not stored.load.duplicates:
        return bool(stored.load.stored or stored.load.quarantined)
    failing = verdict.failing.map(lambda rows: rows.select("site", "signal", "time"))
    return any_shared(failing, stored.merged.fresh)


def _quarantine_problem(values: Spool) -> str:
    number = pl.col("text").str.strip_chars_start("<>").cast(pl.Float64, strict=False)
    each = (
        piece.group_by("site", "signal").agg(low=number.min(), high=number.max(), last=pl.max("time"))
        for piece in values
    )
    ranges = pl.concat(each).group_by("site", "signal").agg(pl.min("low"), pl.max("high", "last"))
    named = [
        f"{signal} at {site}" + ("" if low is None else f" {low:g}" + f" to {high:g}" * (high != low))
        for site, signal, low, high, _ in ranges.sort(
            "last", "site", "signal", descending=[True, False, False]
        ).rows()
    ]
    more = f"; and {len(named) - _NAMED:,} more" * (len(named) > _NAMED)
    order = ["time", "position", "line"]
    latest = pl.concat(piece.sort(order).tail(1) for piece in values).sort(order).row(-1, named=True)
    return (
        f"{latest['suite']} has quarantined {len(values):,} value{'s' * (len(values) > 1)}, unseen by any detector: "
        f"{'; '.join(named[:_NAMED])}{more}. The latest is of {latest['time']:%Y-%m-%d %H:%M} UTC, in "
        f"{latest['file']}, line {latest['line']}. Check that they are not a real event. To have them judged, make "
        "the suite warn instead."
    )


def report_suites(run: Run) -> None:
    """Says which suites can't be used, and which name something that the project doesn't have."""
    if not (suites := Readings(run).suites):
        return
    known = expectations.known_signals(run.warehouse)
    for suite in suites:
        run.problems += suite.faults
        if suite.rules and (note := _misnamed(run, suite, known)) and note not in run.notes:
            run.notes.append(note)


def _misnamed(run: Run, suite: Suite, known: list[tuple[str, str, str]]) -> str | None:
    signals = {
        signal.lower() for network, site, signal in known
        if suite.network in (None, network) and suite.site in (None, site)
    }  # fmt: skip
    if suite.network and not signals:
        return (
            f"{suite.path.rpartition('/')[0]}/ names no {'site' if suite.site else 'network'} that has data, so its "
            "suites check nothing. `clearwell sites list` has the names."
        )
    signals |= {rename.signal.lower() for rename in run.renames if rename.signal}
    names = {name for rule in suite.rules for name in (*rule.columns, *rule.condition.columns)} - {*TIDY}
    if signals and (unknown := sorted(name for name in names if name.lower() not in {*PARAMETERS, *signals})):
        return (
            f"{suite.path} names {', '.join(unknown)}: no column, parameter or signal is called that, so no values "
            "are checked. `clearwell signals list` has the names."
        )
    return None
