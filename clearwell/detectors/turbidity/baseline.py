"""Walks a forecaster through a history, and starts an expanding window again after a lasting shift."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from clearwell.detectors.protocol import State
from clearwell.detectors.quantiles import median_of, quantile_of_rows
from clearwell.detectors.turbidity.forecasters import FORECASTERS, Parameters, Window
from clearwell.detectors.turbidity.history import History
from clearwell.detectors.turbidity.settings import LONGEST_WINDOW
from clearwell.detectors.univariate import NEVER
from clearwell.support.durations import DAY
from clearwell.water.series import Floats

# A shift is lasting when one part of the day is off the same way on this many days running,
SHIFT_DAYS = 3
PARTS_OF_DAY = 8
# by more than both of these.
SHIFT_NTU = 0.1
SHIFT_SHARE = 0.1
# One large event would otherwise lift a mean, and hide advisories, for weeks.
HIGHEST_ABOVE_MEDIAN_NTU = 2.0
HABIT_DAYS = 7


def forecast(history: History, name: str, parameters: Parameters, state: State) -> tuple[Floats, State]:
    """The forecast for each row. It is renewed every horizon, and at least every midnight."""
    per_day, first, last = history.per_day, int(history.slots[0]), int(history.slots[-1])
    horizon = max(1, parameters["horizon"] // history.step)
    period = min(horizon, per_day)
    expanding = parameters["window"] == "expanding"
    length = max(1, (LONGEST_WINDOW if expanding else parameters["window"]) // history.step)
    parts = quantile_of_rows(history.days.reshape(len(history.days), math.gcd(per_day, PARTS_OF_DAY), -1))
    restart = int(state.get("restart_day", NEVER))
    expected = np.full(last - first + 1 + 2 * per_day, np.nan)
    midnight = first // per_day * per_day
    for day in range(first // per_day, last // per_day + 1):
        if expanding:
            oldest = max(restart, day - LONGEST_WINDOW // DAY)
            if has_shifted(parts[oldest - history.first_day : day - history.first_day]):
                restart = day - SHIFT_DAYS
        for start in range(day * per_day, min((day + 1) * per_day, last + 1), period):
            slots = np.arange(start, min(start + period, (day + 1) * per_day))
            if slots[-1] < first:
                continue
            origin = start + period - horizon
            if window := _window(history, max(origin - length, restart * per_day), origin):
                expected[slots - midnight] = FORECASTERS[name](window, slots, parameters)
    return expected[history.slots - midnight], {"restart_day": np.array(restart)}


def has_shifted(parts: Floats) -> bool:
    """Whether the last days have left the level of those before. `parts` is [day, part of the day]."""
    if len(parts) <= SHIFT_DAYS:
        return False
    usual = quantile_of_rows(parts[:-SHIFT_DAYS].T)
    change = (parts[-SHIFT_DAYS:] - usual) / np.maximum(SHIFT_NTU, SHIFT_SHARE * usual)
    return bool(((change.min(axis=0) > 1) | (change.max(axis=0) < -1)).any())


def _window(history: History, first_slot: int, stop_slot: int) -> Window | None:
    values = history.between(first_slot, stop_slot)
    known = ~np.isnan(values)
    if not known.any():
        return None
    ceiling = median_of(values[known]) + HIGHEST_ABOVE_MEDIAN_NTU
    skipped = int(known.argmax())
    return Window(np.minimum(values[skipped:], ceiling), first_slot + skipped, history.step)


def habit(history: History) -> Floats:
    """For each row, what was usually reached in its slot or the next on either side, in the last week.

    An average over hours flattens a sharp daily peak, which would then be an advisory every day.
    """
    padded = np.pad(history.days, ((0, 0), (1, 1)), constant_values=np.nan)
    peaks = np.fmax(np.fmax(padded[:, :-2], padded[:, 2:]), history.days)
    day, slot = np.divmod(history.slots, history.per_day)
    weeks = sliding_window_view(peaks[day[0] - history.first_day - HABIT_DAYS : -1], HABIT_DAYS, axis=0)
    return quantile_of_rows(weeks)[day - day[0], slot]
