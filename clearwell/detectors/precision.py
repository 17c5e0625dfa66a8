"""A signal's precision, the smallest change that its sensor reports, where the user has given none."""

from collections.abc import Sequence

import numpy as np
from numba import njit

from clearwell.detectors.protocol import State
from clearwell.water.series import Floats, Signal

# The estimate grows by this at each change, so that one odd reading doesn't shrink it for ever.
_RECOVERY = 1.01
_ROUNDING = 1e-9


def precisions(values: Floats, signals: Sequence[Signal], state: State) -> tuple[Floats, State]:
    """Each signal's precision, as [step, signal]: the user's, or else from its changes up to that step.

    An estimate is zero until the signal has changed.
    """
    carried = state.get("precision", np.array([[np.nan], [0.0]]) * np.ones(len(signals))).copy()
    estimated = _smallest_changes(values, carried)
    for column, signal in enumerate(signals):
        if signal.precision:
            estimated[:, column] = signal.precision
    return estimated, {"precision": carried}


@njit(cache=True, nogil=True)
def _smallest_changes(values: Floats, carried: Floats) -> Floats:
    estimated = np.empty(values.shape)
    for step in range(len(values)):
        for signal in range(values.shape[1]):
            value, last, precision = values[step, signal], carried[0, signal], carried[1, signal]
            change = abs(value - last)
            if change > _ROUNDING * abs(value):
                # The first change may be an event, so it is no guide by itself.
                ceiling = precision * _RECOVERY if precision else min(_last_place(value), _last_place(last))
                carried[1, signal] = min(change, ceiling)
            carried[0, signal] = last if np.isnan(value) else value
            estimated[step, signal] = carried[1, signal]
    return estimated


@njit(cache=True, nogil=True)
def _last_place(value: float) -> float:
    place = 1.0
    while place > 1e-5 and abs(value / place - np.rint(value / place)) > 1e-4:
        place /= 10
    return place
