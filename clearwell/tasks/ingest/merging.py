"""Merges the values of loads that share no site into the stored ones, a window at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import NamedTuple

import polars as pl

from clearwell.quality.flags import REACH
from clearwell.readers.pieces import TidyPieces
from clearwell.support.durations import DAY
from clearwell.support.spools import Scratch, Spool
from clearwell.tasks.ingest.flagging import REACH_BACK, settle_cadences, with_flags
from clearwell.tasks.ingest.reconciling import Origin, Outcome, reconcile
from clearwell.tasks.ingest.registering import Register
from clearwell.tasks.ingest.windows import window_rows, windows_of
from clearwell.tasks.run import Run
from clearwell.warehouse import measurements
from clearwell.warehouse.loads import Load
from clearwell.water.series import Signal
from clearwell.water.units import converted


class Incoming(NamedTuple):
    load: Load
    tidy: TidyPieces
    origin: Origin


@dataclass
class Lost:
    """Values that gave way to others: how many, their range, and their first line."""

    count: int = 0
    low: float | None = None
    high: float | None = None
    line: int | None = None

    def add(self, rows: pl.DataFrame) -> None:
        def known(*numbers: float | None) -> list[float]:
            return [number for number in numbers if number is not None]

        low, high, line = rows.select(low=pl.min("value"), high=pl.max("value"), line=pl.min("line")).row(0)
        self.count += len(rows)
        self.low, self.high = (
            min(known(self.low, low), default=None),
            max(known(self.high, high), default=None),
        )
        self.line = min(self.line or line, line)


@dataclass
class Merged:
    """What became of one load's values, and of the stored ones that they met."""

    # Its readings that clash, as refusals but with `value` and `rival` in place of a text and a reason.
    clashing: Spool
    # The site, signal and time of its values that were stored. They are kept only if they were asked for.
    fresh: Spool
    stored: int = 0
    last_time: datetime | None = None
    overwritten: Lost = field(default_factory=Lost)
    replaced: Lost = field(default_factory=Lost)
    # The stored lab results that stay beside a different one of its own.
    beside: int = 0


class Merge:
    """One merge, which is made inside a transaction. Each of its loads has rows."""

    def __init__(self, run: Run, incoming: Sequence[Incoming], listed: set[str]) -> None:
        """`listed` are the ids of the loads whose fresh values are to be listed."""
        self._run, self._incoming, self._listed = run, incoming, listed
        self._scratch = scratch = incoming[0].tidy.rows.scratch
        self.of_load = {one.load.file_id: Merged(scratch.spool(), scratch.spool()) for one in incoming}
        # The signal_id, since and until of the fresh values; and of the signals that have a new parameter.
        self.changed = pl.DataFrame()
        self.renewed: list[pl.DataFrame] = []
        self._described: dict[int, Signal] = {}
        self._series = pl.DataFrame()

    def make(self) -> None:
        warehouse = self._run.warehouse
        rows, periods = self._registered()
        # Flags are corrected only where all that they depend on is at hand.
        reach = pl.when("lab").then(0).otherwise(REACH)
        ranges = periods.select(
            "signal_id", since=pl.col("since") - reach - REACH_BACK, until=pl.col("until") + 2 * reach
        )
        windows = windows_of(warehouse, rows, ranges, self._scratch)
        del rows
        origins = {one.load.file_id: one.origin for one in self._incoming}
        outcomes = reconcile(windows, origins, partial(measurements.revised_before, warehouse, reach=DAY))
        changed = [pl.DataFrame(schema=ranges.schema)]
        for piece in with_flags(map(self._applied, outcomes), self._described):
            is_new = piece["row"].is_null()
            fresh = piece if is_new.all() else piece.filter(is_new)
            measurements.add(warehouse, fresh)
            changed.append(measurements.ranges_of(fresh))
            if len(doubted := piece.filter(pl.col("flag") != pl.col("new_flag"))):
                since, until = pl.col("since") - REACH_BACK, pl.col("until") + REACH
                settled = pl.col("time").dt.epoch("s").is_between(since, until) & ~pl.col("lab")
                measurements.correct_flags(warehouse, doubted.join(periods, "signal_id").filter(settled))
        self.changed = (
            pl.concat(changed, how="vertical_relaxed")
            .group_by("signal_id")
            .agg(pl.min("since"), pl.max("until"))
        )
        settle_cadences(warehouse, self.changed, self._described)

    def _registered(self) -> tuple[Spool, pl.DataFrame]:
        """All the rows, each with its signal_id and load; and each signal with the since and until of its load."""
        fits = sum(len(one.tidy.rows) for one in self._incoming) <= window_rows(self._scratch)
        register, rows = Register(self._run.warehouse), (Scratch() if fits else self._scratch).spool()
        all_series: list[pl.DataFrame] = []
        periods = []
        for load, tidy, _ in self._incoming:
            series, renewed = register.signals_of(load.network, tidy)
            self.renewed += renewed
            self._describe(load.network, series)
            series = series.with_columns(file_id=pl.lit(load.file_id), lab=pl.col("kind") == "lab")
            first, last = self._add_rows(rows, tidy, series, sum(map(len, all_series)))
            self.of_load[load.file_id].last_time = last
            period = {"since": int(first.timestamp() // 1), "until": int(last.timestamp() // 1)}
            own = series.select("signal_id", "lab").drop_nulls().unique()
            periods.append(
                own.with_columns(pl.lit(value, pl.Int64).alias(name) for name, value in period.items())
            )
            all_series.append(series)
        self._series = pl.concat(all_series)
        return rows, pl.concat(periods)

    def _describe(self, network: str, series: pl.DataFrame) -> None:
        sensors = series.filter(kind="sensor").select("signal_id", "site", "name", "shown", "signal_unit")
        for signal_id, site, *described in sensors.drop_nulls("signal_id").rows():
            self._described[signal_id] = self._run.settings.for_site(network, site).signal(*described)

    @staticmethod
    def _add_rows(
        rows: Spool, tidy: TidyPieces, series: pl.DataFrame, before: int
    ) -> tuple[datetime, datetime]:
        """Adds a load's rows, whose series come after so many others. Returns its first and last time."""
        ends, shared = list[datetime](), series.select("signal_id", "unit", "file_id", "lab")
        for piece in tidy.rows:
            piece = piece.hstack(shared[piece["series"]])
            if series["scale"].is_not_null().any():
                scale = pl.lit(series["scale"].fill_null(1).gather(piece["series"]))
                piece = piece.with_columns(value=converted(pl.col("value"), scale, pl.lit(0.0)))
            rows.add(
                piece.with_columns(
                    pl.col("series") + before, sample=pl.when("lab").then("sample")
                ).with_row_index("order", len(rows))
            )
            ends += piece.select(first=pl.min("time"), last=pl.max("time")).row(0)
        return min(ends), max(ends)

    def _applied(self, outcome: Outcome) -> pl.DataFrame:
        """Stores a window's revisions, and returns the values that it will have, sorted. New ones have no `row`."""
        warehouse = self._run.warehouse
        measurements.add_revisions(
            warehouse, outcome.replaced, outcome.overwritten.with_columns(by="file_id")
        )
        measurements.remove(warehouse, outcome.replaced)
        self._count(outcome)
        fresh = outcome.fresh.select(measurements.STORED)
        together = pl.concat([fresh, outcome.staying], how="diagonal_relaxed")
        return together.sort("signal_id", "time", maintain_order=True) if len(outcome.staying) else together

    def _count(self, outcome: Outcome) -> None:
        def by_load(rows: pl.DataFrame, column: str = "file_id") -> Iterator[tuple[Merged, pl.DataFrame]]:
            parts = rows.partition_by(column) if len(rows) else []
            return ((self.of_load[part[column][0]], part) for part in parts)

        def named(rows: pl.DataFrame, *names: str) -> pl.DataFrame:
            return rows.hstack(self._series.select(names)[rows["series"]])

        for number, count in outcome.fresh["series"].value_counts().rows():
            self.of_load[self._series["file_id"][number]].stored += count
        for merged, rows in by_load(outcome.overwritten):
            merged.stored += len(rows)
            merged.overwritten.add(rows)
        for merged, rows in by_load(outcome.replaced, "by"):
            merged.replaced.add(rows)
        for merged, rows in by_load(outcome.beside, "by"):
            merged.beside += len(rows)
        for merged, rows in by_load(outcome.clashing):
            merged.clashing.add(
                named(
                    rows.select("series", "time", "value", "line", "rival"),
                    "site",
                    "signal",
                    "parameter",
                    "part",
                )
            )
        if self._listed:
            for merged, rows in by_load(outcome.fresh.filter(pl.col("file_id").is_in(list(self._listed)))):
                merged.fresh.add(named(rows, "site", "signal").select("site", "signal", "time"))
