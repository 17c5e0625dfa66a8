"""Trials for sensors, which have few real events to be judged by: upsets are laid over the unseen readings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from clearwell.detectors.protocol import Model, Training, Trial
from clearwell.detectors.quantiles import median_of
from clearwell.support.durations import HOUR
from clearwell.water.series import Block, Bools, Floats, Times
from clearwell.water.upsets import upset_of

PERIOD = 6 * HOUR
# One period in five has an upset, so that they move round the clock. The next is left for recovery.
_CYCLE = 5
_UPSET_FROM, _UPSET_UNTIL = HOUR, 4 * HOUR
_NAIVE_TAIL = 0.001


def probe_trial(
    alarmed_by: Callable[[Block], Callable[[Model], Bools]],
    warm_up: int,
    training: Training,
    since: int,
    unjudged: Bools,
) -> Trial | None:
    """A trial on six-hour periods, some with an upset of three hours in one signal.

    The naive rule is a pair of set points at the range of the earlier readings. Periods with a step that is
    `unjudged` are no cases. `alarmed_by` prepares a block for the models that are tried on it.
    """
    history = training.history
    earlier = history.values[(history.times < since) & ~training.confirmed()]
    columns = [
        column
        for column, signal in enumerate(history.signals)
        if upset_of(signal) and not np.isnan(earlier[:, column]).all()
    ]
    if not columns:
        return None
    kept = history.times >= since - warm_up
    block, upsets = _with_upsets(history[kept], columns, since)
    periods, unread = block.times // PERIOD, np.asarray(np.isnan(block.values[:, columns]).all(axis=1))
    unusable = np.union1d(periods[unjudged[kept]], periods_mostly(periods, unread))
    quiet = np.setdiff1d(periods[(periods * PERIOD >= since) & (periods % _CYCLE > 1)], unusable)
    low, high = np.nanquantile(earlier[:, columns], [_NAIVE_TAIL, 1 - _NAIVE_TAIL], axis=0)
    prepared = cache(lambda: alarmed_by(block))
    return trial_of(
        block,
        [(period * PERIOD + _UPSET_FROM, (period + 1) * PERIOD) for period in np.setdiff1d(upsets, unusable)],
        quiet * PERIOD,
        ((block.values[:, columns] < low) | (block.values[:, columns] > high)).any(axis=1),
        lambda model: prepared()(model),
    )


def trial_of(
    block: Block,
    events: Sequence[tuple[int, int]],
    quiet: Times,
    naive: Bools,
    alarmed: Callable[[Model], Bools],
) -> Trial | None:
    """A trial of injected events, each a start and a stop, and of the quiet periods that start at these times.

    A case's verdict is whether any of its steps is under an alarm.
    """
    cases = np.array([*events, *((start, start + PERIOD) for start in quiet)], np.int64)
    if not len(cases):
        return None
    first, stop = np.searchsorted(block.times, cases.T)

    def verdicts(steps: Bools) -> Floats:
        so_far = np.append(0, np.cumsum(steps))
        return (so_far[stop] > so_far[first]).astype(np.float64)

    is_event = np.arange(len(cases)) < len(events)
    return Trial(cases[:, 0], is_event, verdicts(naive), lambda model: verdicts(alarmed(model)), True)


def periods_mostly(periods: Times, marked: Bools) -> Times:
    """The periods in which over half of the steps are marked."""
    names, place, counts = np.unique(periods, return_inverse=True, return_counts=True)
    return names[2 * np.bincount(place, marked, len(names)) > counts]


def _with_upsets(block: Block, columns: list[int], since: int) -> tuple[Block, list[int]]:
    """A copy with upsets from `since` on, which the signals take in turn; and the periods that have one."""
    values, periods = block.values.copy(), []
    for period in np.unique(block.times[block.times >= since] // PERIOD).tolist():
        if period % _CYCLE or period * PERIOD < since:
            continue
        rows = slice(*np.searchsorted(block.times, period * PERIOD + np.array([_UPSET_FROM, _UPSET_UNTIL])))
        read = [column for column in columns if np.isfinite(values[rows, column]).sum() > 1]
        column = read[period // _CYCLE % len(read)] if read else 0
        if read and (upset := upset_of(block.signals[column])):
            before = values[rows, column]
            change = upset.ways[0] * upset.size(median_of(before[~np.isnan(before)]))
            values[rows, column] = np.maximum(before + change, np.minimum(before, 0))
            periods.append(period)
    return replace(block, values=values), periods
