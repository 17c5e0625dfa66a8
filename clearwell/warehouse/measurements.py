"""Writes values to the warehouse, and reads them back."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from clearwell.warehouse import bulk
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among, refresh_spans
from clearwell.water.series import Floats, Times

STORED = ["signal_id", "time", "sample", "value", "censored", "unit", "file_id", "line"]
_FAR = 10**10


def within(warehouse: Warehouse, ranges: pl.DataFrame, most: int | None = None) -> pl.DataFrame:
    """The stored values in these ranges of signal_id, since and until, each with its `flag` and `row`."""
    limit = "" if most is None else f"LIMIT {most}"
    return warehouse.frame(f"SELECT m.*, m.rowid AS row {_in_ranges(ranges)} {limit}", ranges=ranges)


def sample_within(warehouse: Warehouse, ranges: pl.DataFrame, every: int) -> pl.DataFrame:
    """The signal_id and time of about one in so many of the values in these ranges."""
    return warehouse.frame(
        f"SELECT signal_id, time {_in_ranges(ranges)} AND hash(m.rowid) % {every} = 0", ranges=ranges
    )


def _in_ranges(ranges: pl.DataFrame) -> str:
    return f"""FROM internal.measurements m JOIN ranges USING (signal_id)
        WHERE {_around(ranges)} AND epoch(time) >= since AND epoch(time) < until + 1"""


def _around(ranges: pl.DataFrame) -> str:
    """A filter that takes in all these ranges, and with which DuckDB can skip other row groups."""
    since, until = ranges.select(pl.min("since"), pl.max("until")).fill_null(0).row(0)
    signals = among("signal_id", ranges["signal_id"].to_list())
    return f"{signals} AND time >= to_timestamp({since}) AND time < to_timestamp({until + 1})"


def revised_before(warehouse: Warehouse, signal_id: int, moment: datetime, reach: int) -> int:
    """How many of a sensor's readings one load took from another, in so many seconds before a moment."""
    return warehouse.rows(
        "SELECT count(DISTINCT time) FROM revisions WHERE signal_id = $id AND time BETWEEN $since AND $until",
        id=signal_id,
        since=moment - timedelta(seconds=reach),
        until=moment - timedelta(seconds=1),
    )[0][0]


def add(warehouse: Warehouse, rows: pl.DataFrame) -> None:
    """Stores values that have a `new_flag`. Their spans are still to be refreshed."""
    written = [name for name in STORED if rows[name].null_count() < len(rows)]
    bulk.append(warehouse, "internal.measurements", rows.select(*written, flag="new_flag"))


def remove(warehouse: Warehouse, rows: pl.DataFrame) -> None:
    """Removes values that are from `within`."""
    if len(rows):
        query = (
            f"DELETE FROM internal.measurements WHERE {_around(ranges_of(rows))} AND rowid IN (FROM given)"
        )
        bulk.execute(warehouse, query, rows.select("row"))


def correct_flags(warehouse: Warehouse, rows: pl.DataFrame) -> None:
    """Gives values that are from `within` their `new_flag`."""
    if len(corrected := rows.filter(pl.col("flag") != pl.col("new_flag"))):
        bulk.execute(
            warehouse,
            f"""UPDATE internal.measurements m SET flag = new_flag FROM given
            WHERE {_around(ranges_of(corrected))} AND m.rowid = row""",
            corrected.select("row", "new_flag"),
        )


def add_revisions(warehouse: Warehouse, *parts: pl.DataFrame) -> None:
    """Keeps values that gave way to those of the load `by`."""
    for part in filter(len, parts):
        bulk.append(warehouse, "revisions", part.select(*STORED, replaced_by="by"))


def ranges_of(rows: pl.DataFrame) -> pl.DataFrame:
    """The signal_id, since and until of some values, in seconds."""
    return rows.group_by("signal_id").agg(
        since=pl.min("time").dt.epoch("s"), until=pl.max("time").dt.epoch("s")
    )


def renew_spans(warehouse: Warehouse, signal_ids: list[int]) -> pl.DataFrame:
    """Sums up again every day of these signals, and returns their ranges."""
    changed = warehouse.frame(
        f"""SELECT signal_id, floor(epoch(min(time)))::BIGINT AS since, floor(epoch(max(time)))::BIGINT AS until
        FROM internal.measurements WHERE {among("signal_id", signal_ids)} GROUP BY signal_id"""
    )
    refresh_spans(warehouse, changed)
    return changed


def sensor_values(
    warehouse: Warehouse,
    signal_ids: Sequence[int],
    since: int,
    until: int = _FAR,
    also: Sequence[tuple[int, int]] = (),
) -> dict[int, tuple[Times, Floats]]:
    """Each signal's readings from `since` to `until`, and `also` in these periods."""
    periods = "".join(
        f" OR time BETWEEN to_timestamp({int(start)}) AND to_timestamp({int(end)})" for start, end in also
    )
    rows = warehouse.frame(
        f"""SELECT signal_id, time, value FROM internal.measurements WHERE {among("signal_id", list(signal_ids))}
        AND (time BETWEEN to_timestamp($since) AND to_timestamp($until){periods})""",
        since=since,
        until=until,
    )
    found = dict.fromkeys(signal_ids, (np.empty(0, np.int64), np.empty(0)))
    for part in rows.partition_by("signal_id"):
        part = part if part["time"].is_sorted() else part.sort("time")
        found[part["signal_id"][0]] = part["time"].dt.epoch("s").to_numpy(), part["value"].to_numpy()
    return found


def lab_values(warehouse: Warehouse, named: Collection[str]) -> pl.DataFrame:
    """The lab results that have a parameter, or whose signal has one of these names, which are in lower case."""
    found = warehouse.rows("SELECT signal_id, signal, parameter FROM signals WHERE kind = 'lab'")
    ids = [signal_id for signal_id, signal, parameter in found if parameter or signal.casefold() in named]
    return warehouse.frame(
        f"""SELECT network, site, signal, parameter, form, floor(epoch(time))::BIGINT AS seconds, value, censored,
        m.unit FROM internal.measurements m JOIN signals USING (signal_id) WHERE {among("signal_id", ids)}"""
    )


def counts_over(warehouse: Warehouse, signal_id: int, limit: float, bucket: int) -> pl.DataFrame:
    """For each so many seconds: a sensor's last reading's time, its readings that haven't failed, and those over."""
    return warehouse.frame(
        f"""SELECT floor(epoch(max(time)))::BIGINT AS seconds, count(*) AS readings,
            count(*) FILTER (value > $limit) AS over
        FROM internal.measurements WHERE {among("signal_id", [signal_id])} AND flag != 4
        GROUP BY floor(epoch(time) / $bucket) ORDER BY seconds""",
        limit=limit,
        bucket=bucket,
    )


def suspect_times(warehouse: Warehouse, signal_ids: Sequence[int], since: int) -> dict[str, Times]:
    rows = warehouse.rows(
        f"""SELECT signal, list(floor(epoch(time))::BIGINT ORDER BY time) FROM internal.measurements JOIN signals
        USING (signal_id)
        WHERE {among("signal_id", list(signal_ids))} AND flag = 3 AND time >= to_timestamp($since) GROUP BY signal""",
        since=since,
    )
    return {signal: np.array(times) for signal, times in rows}
