"""A sensor's level on each day. Drift and slow changes are both judged from these."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from clearwell.detectors.quantiles import median_of
from clearwell.support.durations import DAY, WEEK
from clearwell.water.series import Block, Floats, Label, Signal

# By signal, rows of a UTC midnight and the median of the day that it begins.
Levels = dict[str, list[tuple[int, float]]]
# The same as arrays, to be searched.
History = dict[str, Floats]
_DAYS_IN_A_LEVEL = 4


def daily_levels(block: Block, signals: Sequence[Signal]) -> Levels:
    """These signals' levels, on the days for which they have a quarter of their readings."""
    starts = np.flatnonzero(np.diff(block.times // DAY, prepend=-1))
    levels: Levels = {}
    for signal in signals if len(block) else ():
        days = np.split(block.values[:, block.signals.index(signal)], starts[1:])
        known = (day[~np.isnan(day)] for day in days)
        levels[signal.name] = [
            (int(block.times[start]) // DAY * DAY, float(f"{median_of(day):.5g}"))
            for start, day in zip(starts, known, strict=True)
            if 4 * len(day) * block.interval >= DAY
        ]
    return levels


def joined(parts: Iterable[Levels]) -> History:
    whole: Levels = {}
    for part in parts:
        for name, rows in part.items():
            whole.setdefault(name, []).extend(rows)
    return {
        name: np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, 2)
        for name, rows in whole.items()
    }


def between(levels: History, name: str, start: int, stop: int, left_out: Sequence[Label] = ()) -> Floats:
    """A signal's levels on the days in [start, stop), less those whose noon is in a period that is left out."""
    days, values = levels.get(name, np.empty((0, 2))).T
    kept = (days >= start) & (days < stop)
    for label in left_out:
        kept &= (days + DAY // 2 < label.start) | (days + DAY // 2 > label.end)
    return values[kept]


def last_week(levels: History, name: str, point: int) -> float | None:
    """The median level of the week before the point, or None if most of its days have none."""
    week = between(levels, name, point - WEEK, point)
    return median_of(week) if len(week) >= _DAYS_IN_A_LEVEL else None


def in_words(value: float, signal: Signal) -> str:
    return f"{float(f'{value:.3g}'):g} {signal.unit if signal.parameter != 'ph' else ''}".strip()
