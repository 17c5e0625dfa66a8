"""A window as a few of its DCT coefficients."""

from functools import lru_cache

import numpy as np

from clearwell.water.series import Floats, Times


@lru_cache(maxsize=8)
def random_places(length: int, count: int, seed: int) -> Times:
    """A seeded choice of which DCT coefficients to keep."""
    return np.sort(np.random.default_rng(seed).permutation(length)[:count])


def dct_rows(length: int, places: Times) -> Floats:
    """The paper's equation 6 at these places, scaled to be orthonormal."""
    scale = np.sqrt(np.where(places == 0, 1, 2) / length)
    return scale[:, None] * np.cos(np.pi / length * np.outer(places, np.arange(length) + 0.5))


@lru_cache(maxsize=8)
def _whole_dct(length: int) -> Floats:
    return dct_rows(length, np.arange(length))


def coefficients(windows: Floats, places: Times) -> Floats:
    """Each window's DCT coefficients at these places."""
    return windows @ _whole_dct(windows.shape[1])[places].T
