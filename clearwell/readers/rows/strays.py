"""Refuses values whose dates can't be right: in the future, or decades from the rest of their file."""

import numpy as np
import polars as pl

from clearwell.support.durations import DAY

# No time zone or slow clock puts a reading this far ahead.
_FUTURE = 7 * DAY
_YEAR = 365 * DAY
# A gap in a file's times that no sensor has, and that few wells have.
_STRAY = {"sensor": 10 * _YEAR, "lab": 20 * _YEAR}
_FEW_TIMES = 2
_SECONDS = pl.col("time").dt.epoch("s")
_SOUND = pl.col("reason").is_null() & ~pl.col("empty")

# A kind, and the first and last second of a period.
Stray = tuple[str, int, int]


def with_dates_refused(cells: pl.DataFrame, now: int | None, strays: list[Stray]) -> pl.DataFrame:
    """Gives a reason to the values that are dated far after `now`, or in one of these periods."""
    doubts = [
        ((pl.col("kind") == kind) & _SECONDS.is_between(first, last), "decades from the rest of the file")
        for kind, first, last in strays
    ]
    if now is not None and (cells.select(pl.max("time").dt.epoch("s")).item() or 0) > now + _FUTURE:
        doubts.insert(0, (now + _FUTURE < _SECONDS, "in the future"))
    for doubted, words in doubts:
        reason = pl.format(f"its date, {{}}, is {words}", pl.col("time").dt.date())
        cells = cells.with_columns(reason=pl.when(_SOUND & doubted).then(reason).otherwise("reason"))
    return cells


class Timeline:
    """Gathers enough of a file's times to tell which of them stray."""

    def __init__(self) -> None:
        self._times = {kind: np.empty(0, np.int64) for kind in _STRAY}

    def add(self, cells: pl.DataFrame) -> None:
        for kind, known in self._times.items():
            own = cells.select(_SECONDS.filter(_SOUND, pl.col("kind") == kind)).to_series()
            if len(own):
                self._times[kind] = _thinned(np.concatenate([own.to_numpy(), known]))

    def strays(self) -> list[Stray]:
        return [(kind, *period) for kind, times in self._times.items() for period in _strays(times, kind)]


def _thinned(times: np.ndarray) -> np.ndarray:
    """Each year's first few different times, and its last."""
    times = np.sort(times, kind="stable")
    times = times[np.append(True, times[1:] != times[:-1])]
    starts = np.searchsorted(times, np.arange(times[0] // _YEAR, times[-1] // _YEAR + 2) * _YEAR)
    return times[np.unique(np.clip(starts[:, None] + np.arange(-1, _FEW_TIMES + 1), 0, len(times) - 1))]


def _strays(times: np.ndarray, kind: str) -> list[tuple[int, int]]:
    """The periods that lie apart from a file's main one.

    That is the latest with more than a few times, since a logger whose clock was reset may have written the most.
    """
    periods = np.split(times, np.flatnonzero(np.diff(times) >= _STRAY[kind]) + 1)
    if len(periods) < 2:
        return []
    main = max(reversed(periods), key=lambda period: min(len(period), _FEW_TIMES + 1))

    def is_stray(period: np.ndarray) -> bool:
        # A well may have been sampled once long before its regular samples began, or reopened after decades.
        gap = main[0] - period[-1]
        return kind == "sensor" or (
            len(period) <= _FEW_TIMES and len(period) < len(main) and gap > main[-1] - main[0]
        )

    return [
        (int(period[0]), int(period[-1])) for period in periods if period is not main and is_stray(period)
    ]
