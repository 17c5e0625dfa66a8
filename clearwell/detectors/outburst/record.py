"""A well's lab results on the paper's daily grid."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from clearwell.support.durations import DAY
from clearwell.water.series import Block, Bools, Floats, Times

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
        return Record(**{name: column[rows] for name, column in self.columns().items()})

    def __add__(self, later: "Record") -> "Record":
        return Record(
            *map(np.concatenate, zip(self.columns().values(), later.columns().values(), strict=True))
        )

    def columns(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def by_day(self) -> "Record":
        """One row for each sampled day, which its worst result stands for."""
        if (self.days[1:] > self.days[:-1]).all():
            return self
        starts = np.flatnonzero(np.diff(self.days, prepend=-_FAR))
        return Record(*(np.maximum.reduceat(column, starts) for column in self.columns().values()))

    def highest_today(self) -> Floats:
        """The highest count of each row's day, up to that row."""
        highest = self.counts.copy()
        for row in np.flatnonzero(np.diff(self.days) == 0):
            highest[row + 1] = max(highest[row], highest[row + 1])
        return highest

    def windows_ending(self, days: Times, length: int) -> Floats:
        """The daily counts of the windows that end on these days. A day with no sample is zero."""
        if not len(days):
            return np.empty((0, length))
        first, last = days[0] - length + 1, days[-1]
        inside = (self.days >= first) & (self.days <= last)
        grid = np.zeros(last - first + 1)
        np.maximum.at(grid, self.days[inside] - first, self.counts[inside])
        return sliding_window_view(grid, length)[days - days[0]]

    def windows(self, rows: Times, length: int) -> Floats:
        """The windows as they stood at these rows, before any later sample of the same day."""
        windows = self.windows_ending(self.days[rows], length)
        windows[:, -1] = self.highest_today()[rows]
        return windows

    def age_of(self, marked: Bools) -> Times:
        """For each row, the days since the last marked row up to it. Huge when there is none."""
        return self.days - np.maximum.accumulate(np.where(marked, self.days, -_FAR))

    def days_marked(self, marked: Bools, length: int) -> Times:
        """For each row, how many days of its window have a marked row, up to it."""
        first_today = marked.copy()
        first_today[marked] = np.diff(self.days[marked], prepend=-_FAR) > 0
        total = np.concatenate([[0], np.cumsum(first_today)])
        return total[1:] - total[np.searchsorted(self.days, self.days - length, side="right")]


def record_of(block: Block, limit: float) -> Record:
    """A lab block as a record, with its censored results read against the limit.

    "Present" is `>0`, and counts as 1.
    """
    values = block.values[:, 0]
    side = np.zeros(len(block), np.int8) if block.censored is None else block.censored
    below, above = side < 0, side > 0
    exceeded = np.where(above, values >= limit, ~below & (values > limit))
    # "<1" says that there were none, so it is decided even when the limit is zero.
    undecided = (below & (values > max(limit, 1))) | (above & ~exceeded) | np.isnan(values)
    counts = np.where(below | np.isnan(values), 0, np.where(above, np.maximum(values, 1), values))
    return Record(
        np.maximum.accumulate(block.local_times() // DAY), counts.clip(0, max(limit, 1)), exceeded, undecided
    )


def days_since(events: Times, days: Times) -> Times:
    """Days since the last event on or before each day. Huge when there is none."""
    return days - np.concatenate([[-_FAR], events])[np.searchsorted(events, days, side="right")]


def days_until(events: Times, days: Times) -> Times:
    """Days until the first event after each day. Huge when there is none."""
    return np.concatenate([events, [_FAR]])[np.searchsorted(events, days, side="right")] - days
