"""Two plain ways to the minimum-volume enclosing ellipsoid. Each returns (centre, shape)."""

import numpy as np
from scipy.optimize import minimize


def plain_khachiyan(points, tolerance):
    count, dimensions = points.shape
    lifted = np.column_stack([points, np.ones(count)])
    weights = np.full(count, 1 / count)
    while True:
        reach = (lifted @ np.linalg.inv(lifted.T * weights @ lifted) * lifted).sum(axis=1)
        farthest = reach.argmax()
        if reach[farthest] <= (dimensions + 1) * (1 + tolerance):
            break
        step = (reach[farthest] - dimensions - 1) / ((dimensions + 1) * (reach[farthest] - 1))
        weights *= 1 - step
        weights[farthest] += step
    centre = weights @ points
    offsets = points - centre
    shape = np.linalg.inv(offsets.T * weights @ offsets)
    return centre, shape / (offsets @ shape * offsets).sum(axis=1).max()


def by_constrained_search(points):
    """Maximises log det L subject to |(x - c) L| <= 1, which shares no step with Khachiyan's method."""
    dimensions = points.shape[1]
    lower = np.tril_indices(dimensions)

    def unpacked(values):
        factor = np.zeros((dimensions, dimensions))
        factor[lower] = values[dimensions:]
        np.fill_diagonal(factor, np.exp(factor.diagonal()))
        return values[:dimensions], factor

    def room(values):
        centre, factor = unpacked(values)
        return 1 - (((points - centre) @ factor) ** 2).sum(axis=1)

    radius = np.linalg.norm(points - points.mean(axis=0), axis=1).max()
    solved = minimize(
        lambda values: -np.log(unpacked(values)[1].diagonal()).sum(),
        np.append(points.mean(axis=0), -np.log(radius) * np.eye(dimensions)[lower]),
        method="SLSQP",
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert solved.success
    centre, factor = unpacked(solved.x)
    return centre, factor @ factor.T
