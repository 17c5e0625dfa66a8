"""A well's lab results on the paper's daily grid.

Its arrays are short and its functions are called very often, so the busiest are compiled.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from clearwell.support.durations import DAY
from clearwell.water.series import Block, Bools, Codes, Floats, Times

_FAR = 10**9


@dataclass(frozen=True)
class Record:
    """A well's results, with one row for each sample, in time order."""

    # The site's own date, in days since 1970.
    days: Times
    # Zero for a non-detect. An exceedance counts as the limit, since no window with one is judged.
    counts: Floats
    exceeded: Bools
    # The result could lie on either side of the limit.
    undecided: Bools

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: slice | Bools) -> "Record":
        return Record(self.days[rows], self.counts[rows], self.exceeded[rows], self.undecided[rows])

    def __add__(self, later: "Record") -> "Record":
        return Record(
            *map(np.concatenate, zip(self.columns().values(), later.columns().values(), strict=True))
        )

    def columns(self) -> dict[str, np.ndarray]:
        return dict(vars(self))

    def by_day(self) -> "Record":
        """One row for each sampled day, which its worst result stands for."""
        if (self.days[1:] > self.days[:-1]).all():
            return self
        starts = np.flatnonzero(np.diff(self.days, prepend=-_FAR))
        return Record(*(np.maximum.reduceat(column, starts) for column in self.columns().values()))

    def highest_today(self) -> Floats:
        """The highest count of each row's day, up to that row."""
        return _highest_today(self.days, self.counts)

    def windows_ending(self, days: Times, length: int) -> Floats:
        """The daily counts of the windows that end on these days. A day with no sample is zero."""
        return _windows(self.days, self.counts, days, self.days.searchsorted(days, side="right"), length)

    def windows(self, rows: Times, length: int) -> Floats:
        """The windows as they stood at these rows, before any later sample of the same day."""
        return _windows(self.days, self.counts, self.days[rows], rows + 1, length)

    def age_of(self, marked: Bools) -> Times:
        """For each row, the days since the last marked row up to it. Huge when there is none."""
        return _ages(self.days, marked)

    def days_marked(self, marked: Bools, length: int) -> Times:
        """For each row, how many days of its window have a marked row, up to it."""
        if not marked.any():
            return np.zeros(len(self), np.int64)
        first_today = marked.copy()
        first_today[marked] = np.diff(self.days[marked], prepend=-_FAR) > 0
        total = np.concatenate([[0], np.cumsum(first_today)])
        return total[1:] - total[np.searchsorted(self.days, self.days - length, side="right")]


def record_of(block: Block, limit: float) -> Record:
    """A lab block as a record, with its censored results read against the limit.

    "Present" is `>0`, and counts as 1.
    """
    side = np.zeros(len(block), np.int8) if block.censored is None else block.censored
    columns = block.local_times(), block.values[:, 0].astype(np.float64), side.astype(np.int8)
    return Record(*_read_against(*columns, float(limit)))


@njit(cache=True, nogil=True)
def _read_against(
    times: Times, values: Floats, side: Codes, limit: float
) -> tuple[Times, Floats, Bools, Bools]:
    days, counts = times // DAY, np.zeros(len(times))
    exceeded, undecided = np.zeros(len(times), np.bool_), np.zeros(len(times), np.bool_)
    for row, value in enumerate(values):
        days[row] = max(days[row], days[max(row - 1, 0)])
        if np.isnan(value):
            undecided[row] = True
        elif side[row] < 0:
            # "<1" says that there were none, so it is decided even when the limit is zero.
            undecided[row] = value > max(limit, 1)
        else:
            above = side[row] > 0
            exceeded[row] = value >= limit if above else value > limit
            undecided[row] = above and not exceeded[row]
            counts[row] = min(max(value, 1 if above else 0), max(limit, 1))
    return days, counts, exceeded, undecided


@njit(cache=True, nogil=True)
def _highest_today(days: Times, counts: Floats) -> Floats:
    highest = counts.copy()
    for row in range(1, len(days)):
        if days[row] == days[row - 1]:
            highest[row] = max(highest[row - 1], highest[row])
    return highest


@njit(cache=True, nogil=True)
def _windows(days: Times, counts: Floats, last_days: Times, stops: Times, length: int) -> Floats:
    """The window that ends on each of `last_days`, from the rows before its entry in `stops`."""
    windows = np.zeros((len(last_days), length))
    for window in range(len(last_days)):
        first_day = last_days[window] - length + 1
        for row in range(np.searchsorted(days, first_day), stops[window]):
            windows[window, days[row] - first_day] = max(windows[window, days[row] - first_day], counts[row])
    return windows


@njit(cache=True, nogil=True)
def _ages(days: Times, marked: Bools) -> Times:
    ages, last = np.empty_like(days), -_FAR
    for row, day in enumerate(days):
        last = day if marked[row] else last
        ages[row] = day - last
    return ages


def days_since(events: Times, days: Times) -> Times:
    """Days since the last event on or before each day. Huge when there is none."""
    return days - np.concatenate([[-_FAR], events])[events.searchsorted(days, side="right")]


def days_until(events: Times, days: Times) -> Times:
    """Days until the first event after each day. Huge when there is none."""
    return np.concatenate([events, [_FAR]])[events.searchsorted(days, side="right")] - days
