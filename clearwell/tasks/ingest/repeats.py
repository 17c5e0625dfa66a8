"""Decides what stands when a load repeats its own times. All of a file's different lab results do."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import polars as pl

from clearwell.support.durations import MINUTE
from clearwell.support.spools import Spool, median_side

# More changed readings of one signal than this are a clash.
MOST_CORRECTED = 12
KEY = ["signal_id", "time", "sample"]
WHOLE = [*KEY, "value", "censored", "unit"]

_FOLLOWS = (pl.col("signal_id") == pl.col("signal_id").shift()).fill_null(False)
# Of sorted rows.
_SAME_TIME = _FOLLOWS & (pl.col("time") == pl.col("time").shift())
_REPEAT = _SAME_TIME & ~pl.col("lab")


class Sifted(NamedTuple):
    """A window's new rows: those that stand, those that a later line replaces, and those that clash with one."""

    standing: Spool
    overwritten: Spool
    clashing: Spool


def sifted(windows: list[Spool], correcting: Collection[str]) -> list[Sifted]:
    """Sorts out each window's new rows. `order` is a row's place in its load. The `correcting` loads never clash."""
    scratch, distinct, repeating = windows[0].scratch, [], set[int]()
    for window in windows:
        rows = window.whole()
        if rows.select(_SAME_TIME.any()).item():
            rows = rows.unique(WHOLE, keep="last", maintain_order=True)
            repeating |= set(rows.filter(_REPEAT)["signal_id"].unique())
            window = scratch.spool([rows])
        distinct.append(window)
    if not repeating:
        return [Sifted(window, scratch.spool(), scratch.spool()) for window in distinct]
    found = []
    for window, own in zip(distinct, _clashes(distinct, repeating), strict=True):
        rows = window.whole()
        clashes = pl.col("order").is_in(own.whole()["order"].implode()) & ~pl.col("file_id").is_in(
            list(correcting)
        )
        rows, clashing = rows.filter(~clashes), rows.filter(clashes)
        replaced = _REPEAT.shift(-1).fill_null(False)
        found.append(
            Sifted(
                *(scratch.spool([part]) for part in (rows.filter(~replaced), rows.filter(replaced), clashing))
            )
        )
    return found


def _clashes(windows: list[Spool], signal_ids: set[int]) -> list[Spool]:
    """The `order` of each window's readings that contradict an earlier line, of signals that have many such."""
    scratch = windows[0].scratch
    readings = scratch.spool(
        window.whole()
        .select("signal_id", "time", "order", repeat=_REPEAT, window=place)
        .filter(pl.col("signal_id").is_in(list(signal_ids)))
        for place, window in enumerate(windows)
    )
    stepped, step = scratch.spool(_with_steps(readings)), pl.col("step")
    gaps = (piece.filter(step > 0).select("signal_id", value=step, low=step <= MINUTE) for piece in stepped)
    # A logger that is quicker than its stamps writes each minute several times, in a row.
    quick = median_side(gaps, ["signal_id"]).filter(pl.col("median") <= MINUTE)["signal_id"]
    excused = pl.col("signal_id").is_in(quick.implode()) & (step == 0)
    contrary = stepped.map(lambda piece: piece.filter("repeat", ~excused))
    counts = pl.concat(piece.group_by("signal_id").len() for piece in contrary).group_by("signal_id").sum()
    many = pl.col("signal_id").is_in(counts.filter(pl.col("len") > MOST_CORRECTED)["signal_id"].implode())
    return contrary.map(lambda piece: piece.filter(many)).split(pl.col("window"), len(windows))


def _with_steps(readings: Spool) -> Iterator[pl.DataFrame]:
    """The readings in their loads' order, each with the seconds between it and its signal's last one."""
    step = pl.when(_FOLLOWS).then(pl.col("time").diff().dt.total_seconds().abs())
    last: list[pl.DataFrame] = []
    for piece in readings.sorted(pl.col("signal_id").cast(pl.Int64) * 2**32 + pl.col("order")):
        yield pl.concat([*last, piece]).with_columns(step=step).slice(len(last))
        last = [piece.tail(1)] if len(piece) else last
