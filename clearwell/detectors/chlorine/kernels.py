"""The paper's kernels, between the rows of two arrays of positive windows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numba import njit, uint64

from clearwell.water.series import Floats

KernelName = Literal["log_gaussian", "normalised", "log_normalised", "artanh", "box_cox", "gaussian"]
# Windows of one site are nearly parallel, so the usual choices would make every window alike or none.
# A bandwidth is this many typical distances, and the shrinkage this many typical gaps from a cosine of 1.
_BANDWIDTH, _SHRINKAGE = 8.0, 10.0


@dataclass(frozen=True)
class Kernel:
    name: KernelName
    # The Gaussians' bandwidth, or how far under 1 the others shrink the normalised kernel.
    width: float
    # Box-Cox's exponent.
    power: float = 0.5

    def __call__(self, left: Floats, right: Floats) -> Floats:
        squared = _squared_distances(*map(np.ascontiguousarray, (self._mapped(left), self._mapped(right).T)))
        if not self._is_angular:
            squared /= -2 * self.width**2
            return np.exp(squared, out=squared)
        cosine = 1 - squared / 2
        if self.name == "normalised":
            return cosine
        # Both are infinite at 1. Scaling a kernel keeps it positive semi-definite, where clipping wouldn't.
        shrunk = (1 - self.width) * cosine
        return -np.log1p(-shrunk) if self.name == "log_normalised" else np.arctanh(shrunk)

    @property
    def diagonal(self) -> float:
        """The kernel between a window and itself.

        It is the same for every window, which makes scikit-learn's one-class SVM the paper's sphere.
        """
        return float(self(np.ones((1, 2)), np.ones((1, 2)))[0, 0])

    @property
    def _is_angular(self) -> bool:
        return self.name in ("normalised", "log_normalised", "artanh")

    def _mapped(self, windows: Floats) -> Floats:
        if self._is_angular:
            return windows / np.linalg.norm(windows, axis=1, keepdims=True)
        if self.name == "log_gaussian" or (self.name == "box_cox" and self.power == 0):
            return np.log(windows)
        return (windows**self.power - 1) / self.power if self.name == "box_cox" else windows

    @classmethod
    def suited_to(cls, windows: Floats, name: KernelName, power: float) -> "Kernel":
        """The named kernel, with a width that suits the spread of these windows."""
        kernel = cls(name, 1.0, power)
        mapped = kernel._mapped(windows)
        squared = 2 * float(np.quantile(((mapped - np.median(mapped, axis=0)) ** 2).sum(axis=1), 0.75))
        if kernel._is_angular:
            return cls(name, float(np.clip(_SHRINKAGE * squared / 2, 1e-4, 0.5)), power)
        return cls(name, _BANDWIDTH * max(np.sqrt(squared), 0.05), power)


@njit(cache=True, nogil=True)
def _squared_distances(rows: Floats, columns: Floats) -> Floats:
    """As SciPy's `cdist`, which is several times slower for windows this short."""
    squared = np.zeros((len(rows), columns.shape[1]))
    for row in range(len(rows)):
        for place in range(len(columns)):
            value = rows[row, place]
            for column in range(uint64(columns.shape[1])):
                squared[row, column] += (value - columns[place, column]) ** 2
    return squared
