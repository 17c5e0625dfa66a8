"""Wall-clock times to UTC, through the repeated autumn hour and the missing spring hour."""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from clearwell.support.durations import DAY
from clearwell.support.spools import Spool
from clearwell.support.zones import moments_showing

_MICROSECONDS = 10**6
_SERIES = ["site", "series"]


def to_utc(rows: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """Converts rows of `wall`, `offset` and `date_only` to microseconds since 1970.

    `time` is null for a time that the zone's clocks skipped. For one that they showed twice it is the first, and
    `again` is the second.
    """
    stated = rows["wall"] - rows["offset"] * _MICROSECONDS
    if timezone == "UTC":
        return stated.fill_null(rows["wall"]).to_frame("time").with_columns(again=pl.lit(None, pl.Int64))

    seconds = (rows["wall"] // _MICROSECONDS).fill_null(0).to_numpy()
    *moments, shown = moments_showing(seconds, timezone)
    first, second = (rows["wall"] + pl.Series(moment - seconds) * _MICROSECONDS for moment in moments)
    # Some zones change at midnight, and the day is still a day.
    exists = pl.Series(shown) | rows["date_only"]
    return pl.select(
        time=pl.coalesce(stated, pl.when(exists).then(first)),
        again=pl.when((first < second) & stated.is_null()).then(second),
    )


def second_passes(rows: Spool) -> np.ndarray:
    """The places of the rows that are from the second pass through a repeated hour, going by their order.

    `rows` has `site`, `series`, `wall` and `again`, in the file's order.
    """
    size, later = rows.scratch.piece_rows, [np.empty(0, np.int64)]
    repeated = rows.scratch.spool(
        piece.with_row_index("row", number * size).drop_nulls("again").select("row", "wall", *_SERIES)
        for number, piece in enumerate(rows)
    )
    if not len(repeated):
        return later[0]
    courses, night = _courses(rows), (pl.col("wall") // (DAY * _MICROSECONDS)).alias("night")
    for piece in repeated.grouped(*_SERIES):
        for hour in piece.with_columns(night).partition_by(*_SERIES, "night"):
            newest_first, first, last = courses[hour.select(_SERIES).row(0)]
            later.append(np.array(_later(hour.reverse() if newest_first else hour, first, last), np.int64))
    return np.sort(np.concatenate(later))


def _courses(rows: Spool) -> dict[tuple[Any, ...], tuple[bool, int, int]]:
    """For each site's series: whether its newest rows come first, and its earliest and latest time."""
    wall, step = pl.col("wall"), pl.col("wall").diff()
    known: dict[tuple[Any, ...], tuple[int, int, int, int]] = {}
    for piece in rows:
        own = piece.drop_nulls("wall").group_by(_SERIES)
        summed = own.agg(
            rises=step.sign().sum(), low=wall.min(), high=wall.max(), first=wall.first(), last=wall.last()
        )
        for site, series, rises, low, high, first, last in summed.rows():
            so_far, lowest, highest, before = known.get((site, series), (0, low, high, first))
            rises += so_far + (first > before) - (first < before)
            known[site, series] = rises, min(low, lowest), max(high, highest), last
    return {key: (rises < 0, low, high) for key, (rises, low, high, _) in known.items()}


def _later(hour: pl.DataFrame, first: int, last: int) -> list[int]:
    """The second pass among one series' rows in one repeated hour, oldest first."""
    times, numbers = hour["wall"].to_list(), hour["row"].to_list()
    set_backs = [index for index, (a, b) in enumerate(pairwise(times), start=1) if b <= a]
    if len(set_backs) == 1:
        return numbers[set_backs[0] :]
    if not set_backs:  # Only if the file starts in the second pass.
        return numbers if first == times[0] and last != times[-1] else []
    # Sorted by the clock, or the whole hour written twice over.
    seen, later = Counter[int](), []
    for time, number in zip(times, numbers, strict=True):
        seen[time] += 1
        later += [number] * (seen[time] % 2 == 0)
    return later
