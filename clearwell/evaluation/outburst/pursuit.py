"""How well a series is rebuilt from a few of its DCT coefficients."""

import numpy as np
from scipy.optimize import linprog

from clearwell.detectors.outburst.spectrum import dct_rows, random_places
from clearwell.errors import ClearwellError
from clearwell.water.series import Floats

_EXACT = 1e-6


def basis_pursuit(matrix: Floats, measured: Floats) -> Floats:
    """The paper's equation 4, the least sum of |x| with matrix @ x = measured, as a linear programme."""
    size = matrix.shape[1]
    solved = linprog(np.ones(2 * size), A_eq=np.hstack([matrix, -matrix]), b_eq=measured, bounds=(0, None))
    if not solved.success:
        raise ClearwellError(f"Basis pursuit failed: {solved.message} Try another --seed.")
    return solved.x[:size] - solved.x[size:]


def rebuilding(windows: Floats, count: int, seed: int) -> dict[str, float]:
    """Rebuilds each window, none of them all zeros, from the coefficients that the detectors would keep."""
    length = windows.shape[1]
    matrix = dct_rows(length, random_places(length, count, seed))
    rebuilt = np.array([basis_pursuit(matrix, matrix @ window) for window in windows])
    errors = np.linalg.norm(rebuilt - windows, axis=1) / np.linalg.norm(windows, axis=1)
    return {
        "coefficients": count,
        "windows": len(windows),
        "exact_percent": round(float(100 * np.mean(errors < _EXACT)), 1),
        "mean_error_percent": round(float(100 * errors.mean()), 1),
    }
