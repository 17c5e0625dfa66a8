"""The one-class SVM: the smallest sphere, in a kernel's space, around most of the training windows."""

from dataclasses import dataclass

import numpy as np

from clearwell.detectors.chlorine.kernels import Kernel
from clearwell.water.series import Floats

_WINDOWS_AT_ONCE = 512


@dataclass(frozen=True)
class Sphere:
    kernel: Kernel
    support: Floats
    # The paper's alphas. They sum to 1.
    weights: Floats

    def distances(self, windows: Floats) -> Floats:
        """Each window's distance to the centre."""
        constant = (
            self.weights @ self.kernel(self.support, self.support) @ self.weights + self.kernel.diagonal
        )
        parts = np.array_split(windows, len(windows) // _WINDOWS_AT_ONCE + 1)
        products = np.concatenate(
            [(self.kernel(part, self.support) * self.weights).sum(axis=1) for part in parts]
        )
        return np.sqrt(np.maximum(constant - 2 * products, 0.0))


def fit_sphere(windows: Floats, kernel: Kernel, nu: float) -> Sphere:
    """Fits the sphere that leaves about a share `nu` of the windows outside."""
    from sklearn import config_context
    from sklearn.svm import OneClassSVM

    gram = kernel(windows, windows)
    # The solver's tolerance and its single-precision cache would lose the small differences between
    # entries. With weights of a fixed sum, shifting and scaling the matrix leaves the solution alone.
    mean = gram.mean()
    gram -= mean
    gram /= max(kernel.diagonal - mean, 1e-12)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        solved = OneClassSVM(kernel="precomputed", nu=nu, max_iter=1_000_000).fit(gram)
    return Sphere(kernel, windows[solved.support_], solved.dual_coef_[0] / solved.dual_coef_.sum())
