"""What a site's other signals do to the watched ones: valid ranges, hardware alarms, calibration, operations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearwell.detectors.canary.events import CALIBRATING, NO_DATA, NORMAL, OPERATIONAL
from clearwell.detectors.precision import precisions
from clearwell.detectors.protocol import State
from clearwell.water.series import UNBOUNDED, Block, Bools, Codes, Floats, Signal

_STEPS_BEFORE_A_CHANGE = 5


@dataclass(frozen=True)
class Station:
    """The watched signals, as [step, signal]. A step is scored where its `gate` is NORMAL."""

    columns: list[int]
    values: Floats
    precision: Floats
    set_points: Floats
    gate: Codes

    @property
    def beyond_set_points(self) -> Bools:
        return (self.values < self.set_points[:, 0]) | (self.values > self.set_points[:, 1])


def with_their_gates(watched: Sequence[Signal], signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
    """One channel of the watched signals, with those that can hide them or hold up their scoring."""
    chosen = tuple(
        s for s in signals if s in watched or s.role in ("calibration", "alarm") or _marks_changes(s)
    )
    return {"": chosen} if watched else {}


def _marks_changes(signal: Signal) -> bool:
    return signal.ignore_changes in ("increases", "decreases", "both")


def station_of(
    block: Block, columns: list[int], state: State, zero_is_missing: bool = True
) -> tuple[Station, State]:
    """The block's watched `columns` with invalid readings hidden, and the gate that says which steps to score."""
    values, signals = block.values.copy(), block.signals
    calibrating = np.zeros(len(block), dtype=np.bool_)
    for column, signal in enumerate(signals):
        own = block.values[:, column]
        if signal.valid_range != UNBOUNDED:
            values[(own < signal.valid_range[0]) | (own > signal.valid_range[1]), column] = np.nan
        if signal.role == "calibration":
            calibrating |= own == signal.active_value
        for hidden, other in enumerate(signals) if signal.role == "alarm" else ():
            if other.name.casefold() == (signal.scope or "").casefold():
                values[own == signal.active_value, hidden] = np.nan

    precision, precision_state = precisions(values, signals, state)
    earlier = state.get("before", np.full((_STEPS_BEFORE_A_CHANGE, len(signals)), np.nan))
    extended = np.concatenate([earlier, values])
    changed = np.zeros(len(block), dtype=np.bool_)
    for column, signal in enumerate(signals):
        if _marks_changes(signal) and len(block):
            before = np.lib.stride_tricks.sliding_window_view(extended[:-1, column], _STEPS_BEFORE_A_CHANGE)
            known = (~np.isnan(before)).sum(axis=1)
            move = values[:, column] - np.nansum(before, axis=1) / np.where(known, known, np.nan)
            towards = {"increases": move, "decreases": -move, "both": np.abs(move)}[signal.ignore_changes]
            changed |= towards > precision[:, column]

    watched, silent = values.take(columns, axis=1), np.ones(len(block), dtype=np.bool_)
    for own in watched.T:  # NumPy is slow to reduce along short rows.
        silent &= np.isnan(own) | ((own == 0) & zero_is_missing)
    gate = np.full(len(block), NORMAL, np.int8)
    gate[changed], gate[silent], gate[calibrating] = OPERATIONAL, NO_DATA, CALIBRATING
    set_points = np.array([signals[column].set_points for column in columns], dtype=np.float64)
    station = Station(columns, watched, precision.take(columns, axis=1), set_points, gate)
    return station, precision_state | {"before": extended[len(block) :]}
