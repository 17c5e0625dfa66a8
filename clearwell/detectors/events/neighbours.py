"""The most similar moment of the recent past, across all signals at once."""

import numpy as np
from numba import njit, uint64

from clearwell.water.series import Floats

# In squared deviations: what a past moment pays for each signal that it lacks.
_UNKNOWN_COST = 4.0


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def nearest_past(values: Floats, least_spread: Floats, furthest: int, nearest: int) -> Floats:
    """For each column of `values[signal, slot]`, the closest one from `furthest` to `nearest` slots earlier.

    Water that switches between two sources is close to one of them, however sudden the switch.
    """
    found, distances = np.full(values.shape, np.nan), np.empty(furthest - nearest)
    compared, bits = np.zeros(len(values), np.bool_), distances.view(np.int64)
    for slot in range(nearest + 1, values.shape[1]):
        first = uint64(max(slot - furthest, 0))
        count = uint64(slot - nearest) - first
        distances[:] = 0.0
        for signal in range(len(values)):
            now, known, total, squares = values[signal, slot], 0.0, 0.0, 0.0
            for index in range(count):
                gap = values[signal, first + index] - now
                known += 0.0 if np.isnan(gap) else 1.0
                gap = 0.0 if np.isnan(gap) else gap
                total += gap
                squares += gap * gap
            compared[signal] = 4 * known >= len(distances)
            if compared[signal]:
                weight = 1 / max(
                    squares / known - (total / known) ** 2, least_spread[signal, slot] ** 2, 1e-24
                )
                for index in range(count):
                    gap = values[signal, first + index] - now
                    distances[index] += _UNKNOWN_COST if np.isnan(gap) else gap * gap * weight
        # Floats that aren't negative sort as their bits do, and an integer minimum vectorises.
        least = bits[0]
        for index in range(count):
            least = min(least, bits[index])
        # Rounding must not choose between equally close moments.
        close_enough, closest = np.int64(least).view(np.float64) * (1 + 1e-6), count - uint64(1)
        for index in range(count):
            closest = min(closest, index if distances[index] <= close_enough else count)
        closest += first
        for signal in range(len(values)):
            found[signal, slot] = values[signal, closest] if compared[signal] else np.nan
    return found
