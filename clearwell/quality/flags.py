"""QARTOD flags for one signal's readings. Times are sorted seconds, and may repeat.

A real event looks like a spike, a fast change or an unusual value, so those are only ever suspect.
A reading fails only when the sensor can't have measured it.
"""

import numpy as np

from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.parameters import PARAMETERS
from clearwell.water.series import UNBOUNDED, Bools, Codes, Floats, Signal, Times

GOOD, NOT_EVALUATED, SUSPECT, FAIL, MISSING = 1, 2, 3, 4, 9

# Readings further apart than this say nothing about each other.
NEIGHBOUR_GAP = 3 * HOUR
FLAT_FOR = DAY
# How far a changed reading can alter other readings' flags.
REACH = FLAT_FOR + NEIGHBOUR_GAP
_JUMP_TIME = 15 * MINUTE


def out_of_range(values: Floats, ends: tuple[float, float]) -> Bools:
    return (values < ends[0]) | (values > ends[1])


def spikes(times: Times, values: Floats, size: float) -> Bools:
    """Readings further than `size` from the mean of their two neighbours."""
    near = np.diff(times) <= NEIGHBOUR_GAP
    found = np.zeros(len(values), dtype=np.bool_)
    found[1:-1] = (np.abs(values[1:-1] - (values[:-2] + values[2:]) / 2) > size) & near[:-1] & near[1:]
    return found


def fast_changes(times: Times, values: Floats, per_second: float, shortest: int = 1) -> Bools:
    """Marks the readings that changed faster than `per_second`.

    A gap counts as at least `shortest` seconds: over less, plain noise would look like a fast change.
    """
    gaps = np.diff(times)
    found = np.zeros(len(values), dtype=np.bool_)
    found[1:] = (np.abs(np.diff(values)) / np.maximum(gaps, shortest) > per_second) & (gaps <= NEIGHBOUR_GAP)
    return found


def flat_lines(times: Times, values: Floats, seconds: int) -> Bools:
    """Readings that have been the same for at least this long."""
    moved = np.ones(len(values), dtype=np.bool_)
    moved[1:] = (values[1:] != values[:-1]) | (np.diff(times) > NEIGHBOUR_GAP)
    return times - np.maximum.accumulate(np.where(moved, times, times[:1])) >= seconds


def failed(signal: Signal, values: Floats) -> Bools:
    """Marks the readings that the sensor can't have measured: outside its valid range, or a dead zero."""
    parameter = PARAMETERS.get(signal.parameter or "")
    return out_of_range(values, signal.valid_range) | (
        (values == 0) & bool(parameter and parameter.dead_at_zero)
    )


def flag_readings(signal: Signal, times: Times, values: Floats) -> Codes:
    """Each reading's QARTOD flag."""
    parameter = PARAMETERS.get(signal.parameter or "")
    tested = bool(parameter and parameter.jump) or signal.valid_range != UNBOUNDED
    flags = np.full(len(values), GOOD if tested else NOT_EVALUATED, dtype=np.int8)
    bad = failed(signal, values)
    if parameter and parameter.jump:
        usable = np.where(bad, np.nan, values)
        doubtful = (
            out_of_range(values, parameter.usual)
            | spikes(times, usable, parameter.jump)
            | fast_changes(times, usable, parameter.jump / _JUMP_TIME, shortest=_JUMP_TIME)
            | flat_lines(times, values, FLAT_FOR)
        )
        flags[doubtful] = SUSPECT
    flags[bad] = FAIL
    flags[np.isnan(values)] = MISSING
    return flags
