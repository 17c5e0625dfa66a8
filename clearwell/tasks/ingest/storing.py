"""Writes checked loads, each whole or not at all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import polars as pl

from clearwell.readers.pieces import REFUSAL_COLUMNS
from clearwell.support.spools import Spool
from clearwell.tasks.ingest.checking import Checked
from clearwell.tasks.ingest.merging import Incoming, Merge, Merged
from clearwell.tasks.ingest.reading import Readings
from clearwell.tasks.ingest.reconciling import Origin
from clearwell.tasks.ingest.windows import window_rows
from clearwell.tasks.run import Run
from clearwell.warehouse import discoveries, loads, quarantine, signals
from clearwell.warehouse.loads import Load
from clearwell.water.parameters import TESTED_FOR

# How the reason starts for a reading that is quarantined as a clash.
CLASH = "it clashes with"


class Stored(NamedTuple):
    load: Load
    # Its refused values, without those that clash.
    refused: Spool
    # None if it had no rows.
    merged: Merged | None


def independent_groups(batch: Sequence[tuple[Load, Checked]]) -> Iterator[list[tuple[Load, Checked]]]:
    """Cuts a batch into runs of loads that can be stored together: they share no site, and fit in a window."""
    group: list[tuple[Load, Checked]] = []
    taken, rows = set[tuple[str, str]](), 0
    for load, checked in batch:
        own, size = {(load.network, site) for site in checked.tidy.sites}, len(checked.tidy.rows)
        if group and (own & taken or rows + size > window_rows(checked.tidy.rows.scratch)):
            yield group
            group, taken, rows = [], set(), 0
        group.append((load, checked))
        taken, rows = taken | own, rows + size
    if group:
        yield group


class Storer:
    """Stores loads, knowing those that came before them."""

    def __init__(self, run: Run, readings: Readings, log: list[Load]) -> None:
        """`log` has the loads so far."""
        self._run, self._readings = run, readings
        # A replay says itself what is new, and sums up once at its end.
        self.replaying = False
        self._by_id: dict[str, Load] = {}
        self._by_path: dict[str, dict[str, Load]] = defaultdict(dict)
        self._by_content: dict[str, dict[str, Load]] = defaultdict(dict)
        for load in log:
            self._remember(load)

    def _remember(self, load: Load) -> None:
        for known in (self._by_id, self._by_path[load.path], self._by_content[load.sha256]):
            known[load.file_id] = load

    def store(self, group: Sequence[tuple[Load, Checked]]) -> list[Stored]:
        """Stores loads that share no site in one transaction. Those that have no position come after all others."""
        warehouse = self._run.warehouse
        with warehouse.transaction():
            first = 0 if all(load.position for load, _ in group) else loads.next_position(warehouse)
            group = [
                (replace(load, position=load.position or position), checked)
                for position, (load, checked) in enumerate(group, first)
            ]
            merged = self._merge(group)
            stored = [self._quarantine(load, checked, merged.get(load.file_id)) for load, checked in group]
            checks = [(load, one.results, one.tidy.blank) for load, one in group if one.results is not None]
            loads.record_checks(warehouse, self._run.run_id, checks)
            loads.record_load(warehouse, *(one.load for one in stored))
        for one in stored:
            self._remember(one.load)
        return stored

    def _origin_of(self, load: Load, checked: Checked) -> Origin:
        same_path = [
            one for one in self._by_path[load.path].values() if (one.position or 0) < (load.position or 0)
        ]
        parts = load.earlier_parts(self._by_id)
        if checked.results is None:
            # What it repeated is no longer known, so it can't be judged again, and replaces what it did before.
            corrects = load.revised > 0
        else:
            put_back = any(one.sha256 == load.sha256 for one in same_path)
            corrects = not load.database and (put_back or self._run.settings.file_rule(load.path).corrects)
        return Origin(
            tuple(one.file_id for one in same_path),
            tuple(part.file_id for part in parts),
            (parts[0].next_line or 0) if parts else 0,
            corrects,
            complete=bool(load.database),
            repeated=not same_path and not load.database and self._was_loaded_elsewhere(load),
        )

    def _was_loaded_elsewhere(self, load: Load) -> bool:
        """Whether the same file was loaded earlier for the same site, as happens to a renamed folder's."""
        readings = self._readings
        return any(
            readings.owner_of(one.path) == readings.owner_of(load.path)
            and readings.of_file(one.path).options_digest == readings.of_file(load.path).options_digest
            for one in self._by_content[load.sha256].values()
            if one.status == "loaded" and (one.position or 0) < (load.position or 0)
        )

    def _merge(self, group: Sequence[tuple[Load, Checked]]) -> dict[str, Merged]:
        incoming = [
            Incoming(load, one.tidy, self._origin_of(load, one)) for load, one in group if len(one.tidy.rows)
        ]
        if not incoming:
            return {}
        merge = Merge(self._run, incoming, {load.file_id for load, checked in group if checked.failures})
        merge.make()
        if not self.replaying:
            signals.refresh_spans(self._run.warehouse, merge.changed)
            changed = pl.concat([merge.changed, *merge.renewed], how="vertical_relaxed")
            discoveries.add_deliveries(self._run.warehouse, changed)
        return merge.of_load

    def _quarantine(self, load: Load, checked: Checked, merged: Merged | None) -> Stored:
        """Quarantines what a load has refused and what clashes, and gives the load its counts."""
        warehouse, refused = self._run.warehouse, checked.tidy.refused
        clashes = (
            merged.clashing.map(lambda rows: self._as_refusals(load, rows))
            if merged
            else refused.scratch.spool()
        )
        if load.database:  # The overlap reads the same bad rows again.
            known = quarantine.refusals_of(warehouse, load.path)
            refused, clashes = (
                part.map(lambda rows: rows.join(known, known.columns, "anti", nulls_equal=True))
                for part in (refused, clashes)
            )
        if count := len(refused) + len(clashes):
            for piece in chain(refused, clashes):
                loads.record_quarantine(warehouse, load, piece)
            if not self.replaying:
                alerting = pl.col("parameter").is_in(TESTED_FOR) | pl.col("reason").str.starts_with(CLASH)
                pieces = (piece.filter(alerting) for piece in chain(refused, clashes))
                discoveries.add_refused_deliveries(warehouse, load.network, pieces)
        load = _counted(load, checked, merged, count)
        if checked.results is not None and (reading := self._readings.of(load.path)):
            load = replace(reading.stamp(load), fault=None)
        return Stored(load, refused, merged)

    def _as_refusals(self, load: Load, clashing: pl.DataFrame) -> pl.DataFrame:
        reasons = {
            rival: f"{CLASH} another reading of that time in "
            + ("the same file" if rival == load.file_id else f"an earlier load, {self._by_id[rival].path}")
            for rival in clashing["rival"].unique()
        }
        text, reason = pl.col("value").cast(pl.String), pl.col("rival").replace(reasons)
        return clashing.with_columns(text=text, reason=reason).select(REFUSAL_COLUMNS)


def _counted(load: Load, checked: Checked, merged: Merged | None, quarantined: int) -> Load:
    tidy, stored = checked.tidy, merged.stored if merged else 0
    if checked.results is not None:
        load = replace(load, message="; ".join(tidy.notes), value_count=tidy.value_count, empty=tidy.empty)
    return replace(
        load,
        stored=stored,
        quarantined=quarantined,
        duplicates=load.value_count - load.empty - stored - quarantined,
        revised=merged.replaced.count + merged.overwritten.count if merged else 0,
        sites=tidy.sites,
        kinds=tidy.kinds,
        last_time=merged.last_time if merged else None,
    )
