"""Lays new values beside the stored ones around them, in windows that fit in memory.

The windows follow each other in the order of signal and time.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearwell.errors import ReadError
from clearwell.support.spools import SAMPLES_PER_RANGE, Scratch, Spool, cuts_in
from clearwell.warehouse import measurements
from clearwell.warehouse.connection import Warehouse

# The most values of one signal in one second. They can't be parted, so they must fit in a window.
MOST_AT_ONCE = 1_000_000
_PIECES_IN_A_WINDOW = 3
# A signal and a second as one number. Each signal has room for the years from 1425 to 2514.
_STRIDE = 1 << 35
_KEY = pl.col("signal_id").cast(pl.Int64) * _STRIDE + pl.col("time").dt.epoch("s") + _STRIDE // 2


@dataclass(frozen=True)
class Window:
    new: Spool
    old: Spool


def window_rows(scratch: Scratch) -> int:
    return _PIECES_IN_A_WINDOW * scratch.piece_rows


def windows_of(warehouse: Warehouse, new: Spool, ranges: pl.DataFrame, scratch: Scratch) -> list[Window]:
    """The `new` values, with the stored ones in these ranges of signal_id, since and until. Each part is sorted."""
    size = window_rows(scratch)
    if len(new) <= size:
        old = measurements.within(warehouse, ranges, size + 1)
        if len(old) <= size:
            in_memory = Scratch().spool
            return [Window(in_memory([_sorted(new.whole())]), in_memory([_sorted(old)]))]
    every = max(size // SAMPLES_PER_RANGE, 1)
    sample = measurements.sample_within(warehouse, ranges, every).select(_KEY).to_series().to_numpy()
    cuts = cuts_in(np.concatenate([sample, new.sample(_KEY, every)]) if len(new) else sample, size // every)
    ends, windows = [0, *cuts.tolist(), 2**62], []
    for place, own in enumerate(new.cut_at(_KEY, cuts)):
        if len(own) > 2 * size + MOST_AT_ONCE:
            raise ReadError(
                f"it has over {MOST_AT_ONCE:,} values of one signal for the same second. Check its times, and "
                "set `time_column` and `clock_column` if they are in other columns."
            )
        old = measurements.within(warehouse, _clipped(ranges, ends[place], ends[place + 1]))
        windows.append(Window(scratch.spool([_sorted(own.whole())]), scratch.spool([_sorted(old)])))
    return windows


def _clipped(ranges: pl.DataFrame, start: int, stop: int) -> pl.DataFrame:
    """What the ranges have from one key up to another."""
    zero = pl.col("signal_id").cast(pl.Int64) * _STRIDE + _STRIDE // 2
    clipped = ranges.with_columns(
        since=pl.max_horizontal("since", start - zero), until=pl.min_horizontal("until", stop - 1 - zero)
    )
    return clipped.filter(pl.col("since") <= pl.col("until"))


def _sorted(rows: pl.DataFrame) -> pl.DataFrame:
    """By signal and time. Rows of the same time keep their order."""
    if len(rows) < 2:
        return rows
    signals, times = rows["signal_id"].to_numpy(), rows["time"].dt.epoch("us").to_numpy()
    starts = np.flatnonzero(np.diff(signals, prepend=-1))
    rising = np.diff(times, prepend=0) >= 0
    rising[starts] = True
    # A wide file in the order of time has one run of rows for each signal, and those can be moved whole.
    if len(starts) <= len(rows) // 100 and rising.all() and len(np.unique(signals[starts])) == len(starts):
        sizes = np.diff(starts, append=len(rows))
        return pl.concat(rows.slice(starts[run], sizes[run]) for run in np.argsort(signals[starts]))
    return rows[np.lexsort((times, signals))]
