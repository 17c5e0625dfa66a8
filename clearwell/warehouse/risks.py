"""What `outburst_risk` reads from other tracks and from sensors, and its table of the latest risks."""

from typing import Any

import numpy as np
import polars as pl

from clearwell.support.durations import HOUR
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among
from clearwell.water.series import Floats, Times


def scores_of(warehouse: Warehouse, track_ids: list[int]) -> dict[int, tuple[Times, Floats, Floats]]:
    """These tracks' scored times, with their scores and thresholds."""
    rows = warehouse.frame(
        f"""SELECT track_id, epoch(time)::BIGINT AS time, score, threshold FROM internal.step_scores
        WHERE {among("track_id", track_ids)}"""
    )
    return {
        part["track_id"][0]: (part["time"].to_numpy(), part["score"].to_numpy(), part["threshold"].to_numpy())
        for part in rows.partition_by("track_id")
    }


def hourly_logs(
    warehouse: Warehouse, signal_ids: list[int], offset: float
) -> dict[int, tuple[Times, Floats]]:
    """The end of each hour, and the mean logarithm of `offset` plus its readings that haven't failed."""
    if not signal_ids:
        return {}
    rows = warehouse.frame(
        f"""SELECT signal_id, (floor(epoch(time) / {HOUR})::BIGINT + 1) * {HOUR} AS hour_end,
            avg(ln(greatest(value, 0) + $offset)) AS mean
        FROM internal.measurements WHERE {among("signal_id", signal_ids)} AND flag != 4 AND value IS NOT NULL
        GROUP BY ALL ORDER BY hour_end""",
        offset=offset,
    )
    found = dict.fromkeys(signal_ids, (np.empty(0, np.int64), np.empty(0)))
    return found | {
        part["signal_id"][0]: (part["hour_end"].to_numpy(), part["mean"].to_numpy())
        for part in rows.partition_by("signal_id")
    }


def replace_risks(warehouse: Warehouse, rows: list[dict[str, Any]]) -> None:
    """Makes `site_risks` these rows, whose times are in seconds."""
    warehouse.execute("DELETE FROM site_risks")
    if rows:
        moments = (pl.col("time", "last_sampled") * 10**6).cast(pl.Datetime("us", "UTC"))
        warehouse.append("site_risks", pl.DataFrame(rows, infer_schema_length=None).with_columns(moments))
