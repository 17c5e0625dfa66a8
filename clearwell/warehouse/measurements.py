"""Writes values to the warehouse, and reads them back."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import polars as pl

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among, refresh_spans
from clearwell.water.series import Codes, Floats, Times

Flagger = Callable[[int, Times, Floats], Codes]

_STORED = ["signal_id", "time", "sample", "value", "censored", "unit", "file_id", "line"]
_NOT_EVALUATED = 2
_FAR = 10**10


def around(warehouse: Warehouse, rows: pl.DataFrame, reach: int) -> pl.DataFrame:
    """The stored values of the rows' signals, over their period and as far beside it as flags depend on."""
    low, high = _period(rows)
    return _between(warehouse, rows["signal_id"].unique().to_list(), low - reach, high + 2 * reach)


def revised_times(warehouse: Warehouse, rows: pl.DataFrame, reach: int) -> pl.DataFrame:
    """The signal_id and time of the readings that one load took from another, from `reach` before the rows."""
    low, high = _period(rows)
    return warehouse.frame(
        f"""SELECT DISTINCT signal_id, time FROM revisions
        WHERE {among("signal_id", rows["signal_id"].unique().to_list())}
        AND time BETWEEN to_timestamp($since) AND to_timestamp($until)""",
        since=low - reach,
        until=high,
    )


def write(
    warehouse: Warehouse,
    fresh: pl.DataFrame,
    old: pl.DataFrame,
    replaced: pl.DataFrame,
    flag: Flagger,
    reach: int,
) -> pl.DataFrame:
    """Stores `fresh`, which also has `lab`, and removes the `replaced` rows of `old`, which is from `around`.

    Returns the signal_id, since and until of what changed, whose spans are still to be refreshed.
    """
    changed = ranges_of(fresh)
    if not len(fresh):
        return changed
    if len(replaced):
        warehouse.execute(
            "DELETE FROM internal.measurements WHERE rowid IN (SELECT row FROM gone)",
            gone=replaced.select("row"),
        )
    labs = fresh.filter("lab").select(*_STORED, flag=pl.lit(_NOT_EVALUATED, pl.Int8))
    warehouse.append("internal.measurements", labs.sort("signal_id", "time"))
    sensors = fresh.filter(~pl.col("lab")).select(_STORED)
    staying = old.filter(~pl.col("row").is_in(replaced["row"].implode()))
    staying = staying.join(sensors.select("signal_id").unique(), on="signal_id")
    low, high = _period(fresh)
    _write_flagged(warehouse, sensors, staying, flag, (low - reach // 4, high + reach))
    return changed


def add_revisions(warehouse: Warehouse, parts: list[pl.DataFrame], file_id: str) -> None:
    revisions = pl.concat([part.select(_STORED) for part in parts], how="vertical_relaxed")
    warehouse.append("revisions", revisions.with_columns(replaced_by=pl.lit(file_id)))


def _period(rows: pl.DataFrame) -> tuple[int, int]:
    seconds = pl.col("time").dt.epoch("s")
    return rows.select(low=seconds.min(), high=seconds.max()).row(0)


def ranges_of(rows: pl.DataFrame) -> pl.DataFrame:
    seconds = pl.col("time").dt.epoch("s")
    return rows.group_by("signal_id").agg(since=seconds.min(), until=seconds.max())


def _between(warehouse: Warehouse, signal_ids: list[int], since: int, until: int) -> pl.DataFrame:
    return warehouse.frame(
        f"""SELECT *, rowid AS row FROM internal.measurements WHERE {among("signal_id", signal_ids)}
        AND time BETWEEN to_timestamp($since) AND to_timestamp($until)""",
        since=since,
        until=until,
    )


def _write_flagged(
    warehouse: Warehouse, new: pl.DataFrame, old: pl.DataFrame, flag: Flagger, settled: tuple[int, int]
) -> None:
    """Inserts `new` with flags, and corrects the flags of `old` in the period that has all its context."""
    together = pl.concat([new, old], how="diagonal_relaxed").sort("signal_id", "time")
    if not len(together):
        return
    flags = [
        flag(part["signal_id"][0], part["time"].dt.epoch("s").to_numpy(), part["value"].to_numpy())
        for part in together.select("signal_id", "time", "value").partition_by("signal_id")
    ]
    together = together.with_columns(new_flag=np.concatenate(flags))
    warehouse.append(
        "internal.measurements", together.filter(pl.col("row").is_null()).select(*_STORED, flag="new_flag")
    )
    corrected = together.filter(
        pl.col("flag") != pl.col("new_flag"), pl.col("time").dt.epoch("s").is_between(*settled)
    )
    if len(corrected):
        warehouse.execute(
            "UPDATE internal.measurements SET flag = new_flag FROM corrected WHERE measurements.rowid = row",
            corrected=corrected.select("row", "new_flag"),
        )


def flag_again(warehouse: Warehouse, signal_id: int, flag: Flagger) -> pl.DataFrame:
    """Sets all of a signal's flags anew, and returns its range as `write` does."""
    old = _between(warehouse, [signal_id], -_FAR, _FAR)
    _write_flagged(warehouse, old.clear().select(_STORED), old, flag, (-_FAR, _FAR))
    changed = ranges_of(old)
    refresh_spans(warehouse, changed)
    return changed


def renew_spans(warehouse: Warehouse, signal_ids: list[int]) -> pl.DataFrame:
    """Sums up again every day of these signals, and returns their ranges as `write` does."""
    changed = ranges_of(_between(warehouse, signal_ids, -_FAR, _FAR))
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
