"""The minimum-volume ellipsoid that encloses a set of points, by Khachiyan's algorithm."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from clearwell.water.series import Floats, Times

_MOST_STEPS = 200_000


@dataclass(frozen=True)
class Ellipsoid:
    centre: Floats
    shape: Floats

    def distance(self, points: Floats) -> Floats:
        """The left side of the paper's equation 8, which is 1 on the surface."""
        offsets = points - self.centre
        return np.einsum("ij,ij->i", offsets @ self.shape, offsets)


def enclosing_ellipsoid(points: Floats, tolerance: float) -> Ellipsoid:
    """An ellipsoid of nearly the least volume that encloses every point.

    In d dimensions, its volume is within (1 + tolerance)^((d+1)/2) of the least.

    Few points touch the surface, so it is fitted to a working set, which takes in the points that
    are left farthest outside until there are none.
    """
    lifted = np.column_stack([points - points.mean(axis=0), np.ones(len(points))])
    size = lifted.shape[1]
    working = _simplex(lifted)
    weights = np.full(size, 1 / size)
    while True:
        inverse = np.linalg.inv(lifted[working].T * weights @ lifted[working])
        reach = np.einsum("ij,ij->i", lifted @ inverse, lifted)
        if reach.max() <= size * (1 + tolerance):
            break
        working, weights = working[weights > 0], weights[weights > 0]
        outside = np.setdiff1d(np.flatnonzero(reach > size), working, assume_unique=True)
        farthest = outside[np.argsort(-reach[outside], kind="stable")[: 6 * size]]
        working, weights = np.append(working, farthest), np.append(weights, np.zeros(len(farthest)))
        # There is no use in a close fit while points are still far outside.
        aim = max(0.8 * tolerance, min(0.3, (reach.max() / size - 1) / 8))
        if not _khachiyan(np.ascontiguousarray(lifted[working].T), weights, inverse, reach[working], aim):
            raise ArithmeticError("the enclosing ellipsoid did not converge")
    centre = weights @ points[working]
    offsets = points[working] - centre
    nearly = Ellipsoid(centre, np.linalg.inv(offsets.T * weights @ offsets))
    return Ellipsoid(centre, nearly.shape / nearly.distance(points).max())


def _simplex(lifted: Floats) -> Times:
    """Points to start from, each the farthest from the span of those before it."""
    from scipy.linalg.lapack import dgeqp3

    count, size = lifted.shape
    # A QR decomposition with pivoting. SciPy's own wrapper would take as long again.
    triangle, order, *_ = dgeqp3(lifted.T)
    if count < size or abs(triangle[size - 1, size - 1]) < 1e-11 * abs(triangle[0, 0]):
        raise ValueError("the points lie in a plane, so no enclosing ellipsoid has the least volume")
    return order[:size].astype(np.int64) - 1


@njit(cache=True, nogil=True, fastmath=True)
def _khachiyan(columns: Floats, weights: Floats, inverse: Floats, reach: Floats, tolerance: float) -> bool:
    """Moves weight to the farthest point, or (Wolfe and Atwood's step) away from the nearest.

    `inverse` is of the weighted scatter and `reach` is each point's distance under it. Both follow
    `weights` in place, by rank-one updates.
    """
    size, count = columns.shape
    direction, along = np.empty(size), np.empty(count)
    for _ in range(_MOST_STEPS):
        far, near, most, least = 0, 0, 0.0, 1e300
        for i in range(count):
            if reach[i] > most:
                far, most = i, reach[i]
            if reach[i] < least and weights[i] > 0:
                near, least = i, reach[i]
        if most <= size * (1 + tolerance):
            return True
        point = far if most - size >= size - least else near
        step = (reach[point] - size) / (size * max(reach[point] - 1, 1e-12))
        emptying = -weights[point] / (1 - weights[point])
        step = max(step, emptying)

        along[:] = 0
        for j in range(size):
            total = 0.0
            for k in range(size):
                total += inverse[j, k] * columns[k, point]
            direction[j] = total
            for i in range(count):
                along[i] += total * columns[j, i]
        shrink, grow = step / (1 - step + step * reach[point]), 1 / (1 - step)
        for j in range(size):
            for k in range(size):
                inverse[j, k] = (inverse[j, k] - shrink * direction[j] * direction[k]) * grow
        for i in range(count):
            reach[i] = (reach[i] - shrink * along[i] ** 2) * grow
            weights[i] *= 1 - step
        weights[point] = 0.0 if step == emptying else weights[point] + step
    return False
