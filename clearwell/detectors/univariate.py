"""What the detectors that watch one signal at a time have in common."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from clearwell.water.series import Bools, Signal, Times

# Earlier than any reading, and still safe to subtract from one.
NEVER = -(2**60)


def channels_for(parameters: Collection[str], signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
    """One channel for each signal of these parameters, or that has none and was asked for by name."""
    return {
        signal.name: (signal,)
        for signal in signals
        if (signal.parameter in parameters and signal.role in ("auto", "watched"))
        or (signal.parameter is None and signal.role == "watched")
    }


def last_time(happened: Bools, times: Times, carried: int | np.ndarray) -> Times:
    """When something last happened before each step, and then once more for after the last step."""
    return np.maximum.accumulate(np.append(carried, np.where(happened, times, NEVER)))


def spells(
    past: Bools, within: Bools, times: Times, carried: Iterable[int | np.ndarray]
) -> tuple[Times, Times, Times]:
    """The `last_time` within a limit, past it, and at the start of a spell past it. `carried` has the same three.

    A step that is neither past nor within, such as a gap, doesn't end a spell.
    """
    within_before, past_before, began_before = carried
    was_within, was_past = last_time(within, times, within_before), last_time(past, times, past_before)
    return was_within, was_past, last_time(past & (was_past[:-1] <= was_within[:-1]), times, began_before)
