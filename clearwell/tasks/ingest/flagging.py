"""Keeps sensors' flags and cadences right."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, pairwise

import numpy as np
import polars as pl

from clearwell.config.settings import Settings
from clearwell.quality.flags import NOT_EVALUATED, REACH, flag_readings
from clearwell.scoring.grid import CADENCE_READINGS, cadence_of
from clearwell.support.digests import digest
from clearwell.support.spools import Scratch
from clearwell.tasks.ingest.windows import windows_of
from clearwell.warehouse import measurements, signals
from clearwell.warehouse.connection import Warehouse
from clearwell.water.series import Codes, Signal

# New readings can change the flags of stored ones from so long before them, and until `REACH` after.
REACH_BACK = REACH // 4


def refresh_flags(warehouse: Warehouse, settings: Settings, scratch: Scratch) -> None:
    """Flags again the signals whose settings have changed, or whose values were taken back."""
    for (network, site, kind), stored in signals.all_signals(warehouse).items():
        own = settings.for_site(network, site)
        outdated = {
            one.signal_id: signal
            for one in (stored if kind == "sensor" else ())
            if one.flags_digest != _flags_digest(signal := own.signal(one.name, one.parameter, one.unit))
        }
        if outdated:
            with warehouse.transaction():
                _flag_again(warehouse, outdated, scratch)


def _flag_again(warehouse: Warehouse, described: dict[int, Signal], scratch: Scratch) -> None:
    ranges = measurements.renew_spans(warehouse, list(described))
    windows = windows_of(warehouse, scratch.spool(), ranges, scratch)
    for rows in with_flags((window.old.whole() for window in windows), described):
        measurements.correct_flags(warehouse, rows)
    settle_cadences(warehouse, ranges, described)


def with_flags(pieces: Iterable[pl.DataFrame], described: Mapping[int, Signal]) -> Iterator[pl.DataFrame]:
    """Adds `new_flag` to pieces that follow each other by signal and time. Only `described` signals are evaluated."""
    before: list[pl.DataFrame] = []
    columns = pl.col("signal_id", "value"), pl.col("time").dt.epoch("s")
    for piece, following in pairwise(chain((piece for piece in pieces if len(piece)), [None])):
        assert piece is not None
        # A flag depends on the day before its reading, and on the next reading.
        known = pl.concat([*before, piece.select(columns)])
        after = [] if following is None else [following.head(1).select(columns)]
        flags = _flags(pl.concat([known, *after]), described)
        yield piece.with_columns(new_flag=flags[len(known) - len(piece) : len(known)])
        if after:
            before = [
                known.filter(pl.col("time") >= known["time"][-1] - REACH, signal_id=known["signal_id"][-1])
            ]


def _flags(rows: pl.DataFrame, described: Mapping[int, Signal]) -> Codes:
    ids, times, values = (rows[name].to_numpy() for name in ("signal_id", "time", "value"))
    flags = np.full(len(rows), NOT_EVALUATED, np.int8)
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(ids)) + 1), len(rows)]):
        if signal := described.get(ids[start]):
            flags[start:stop] = flag_readings(signal, times[start:stop], values[start:stop])
    return flags


def _flags_digest(signal: Signal) -> str:
    return digest(signal.parameter, signal.valid_range)


def settle_cadences(warehouse: Warehouse, changed: pl.DataFrame, described: Mapping[int, Signal]) -> None:
    cadences = [
        (
            key,
            cadence_of(np.array(times)),
            times[-1] if len(times) == CADENCE_READINGS else None,
            _flags_digest(described[key]),
        )
        for key, times in signals.early_times(warehouse, changed, CADENCE_READINGS)
    ]
    signals.set_cadences(warehouse, cadences)
