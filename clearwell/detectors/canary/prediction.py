"""Linear prediction by the autocorrelation method, as Numba kernels.

Indices are unsigned in the inner loops: a signed one might be negative, and the check stops vectorising.
"""

from numba import njit, uint64

from clearwell.water.series import Floats

# Sums may be reordered, which vectorising needs, but NaN keeps its meaning.
REORDER = {"reassoc", "contract"}
# The rows of the scratch space.
LAGS, _MIRRORED, _FORWARD, _BACKWARD, RECENT = range(5)


@njit(cache=True, nogil=True, fastmath=REORDER, error_model="numpy")
def prediction_error(scratch: Floats, order: int) -> float:
    """The newest value minus its prediction, by the Levinson-Durbin recursion.

    `scratch[LAGS]` is the autocorrelation, and `scratch[RECENT]` the values, newest first. The backward
    filter is the forward one reversed, so half of each is kept, and one pass both updates them and
    sums the next mismatch.
    """
    for lag in range(order + 1):
        scratch[_MIRRORED, uint64(order + 1 - lag)] = scratch[LAGS, uint64(lag)]
        scratch[_FORWARD, uint64(lag)] = scratch[_BACKWARD, uint64(lag)] = 0.0
    scratch[_FORWARD, 0] = scratch[_BACKWARD, order] = 1.0
    power, mismatch = scratch[LAGS, 0], scratch[LAGS, 1]
    for known in range(order):
        reflection = -mismatch / power if power > 0 else 0.0
        power += reflection * mismatch
        middle, shift = uint64((known + 1) // 2), uint64(order - known - 1)
        if known % 2:
            scratch[_FORWARD, middle] = scratch[_BACKWARD, shift + middle]
        mismatch = 0.0
        for j in range(middle + uint64(1)):
            forward, backward = scratch[_FORWARD, j], scratch[_BACKWARD, shift + j]
            forward, backward = forward + reflection * backward, backward + reflection * forward
            scratch[_FORWARD, j], scratch[_BACKWARD, shift + j] = forward, backward
            mismatch += forward * scratch[_MIRRORED, shift + j] + backward * scratch[LAGS, j + uint64(1)]
        if known % 2:  # Both halves hold the middle coefficient.
            mismatch -= scratch[_FORWARD, middle] * scratch[LAGS, middle + uint64(1)]
    error = 0.0
    for lag in range(order // 2 + 1):
        error += scratch[_FORWARD, uint64(lag)] * scratch[RECENT, uint64(lag)]
    for lag in range((order + 1) // 2):
        error += scratch[_BACKWARD, uint64(lag)] * scratch[RECENT, uint64(order - lag)]
    return error
