"""The binomial event discriminator, and the life of an event."""

import math

import numpy as np
from numba import njit

from clearwell.water.series import Bools, Codes, Floats

# CANARY's statuses, and one for a step that enters the history unscored, which it reports as normal.
FILLING, TIMEOUT, NORMAL, EVENT, CALIBRATING, NO_DATA, OPERATIONAL = range(-2, 5)


def event_probabilities(window: int, outlier_probability: float = 0.5) -> Floats:
    """The binomial CDF, for each number of outliers in the window."""
    if outlier_probability == 0.5:  # Exact, so that a threshold which is one of these is reached.
        ways = np.cumsum(np.array([math.comb(window, k) for k in range(window + 1)], dtype=object))
        return np.array([total / 2**window for total in ways])
    from scipy.special import bdtr

    return bdtr(np.arange(window + 1), window, outlier_probability)


@njit(cache=True, nogil=True, forceinline=True)
def advance(probability: float, threshold: float, timeout: int, count: int) -> tuple[int, int]:
    """A scored step's status, and the count of the event that is then in progress."""
    if probability < threshold:
        return NORMAL, count if probability > 0.5 else 0
    return (TIMEOUT, 0) if count + 1 >= timeout else (EVENT, count + 1)


@njit(cache=True, nogil=True)
def follow(
    probability: Floats, gate: Codes, threshold: float, timeout: int, count: int
) -> tuple[Codes, Bools, int]:
    """Each step's status, whether it is within an event, and the event's count at the end.

    This is for probabilities that don't depend on the history.
    """
    status, in_event = gate.copy(), np.zeros(len(gate), np.bool_)
    for step in range(len(gate)):
        if gate[step] == NORMAL:
            status[step], count = advance(probability[step], threshold, timeout, count)
        elif gate[step] == CALIBRATING:
            count = 0
        in_event[step] = gate[step] != NO_DATA and (count > 0 or status[step] == TIMEOUT)
    return status, in_event, count
