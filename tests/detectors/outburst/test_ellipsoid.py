from itertools import product

import numpy as np
import pytest

from clearwell.detectors.outburst.ellipsoid import enclosing_ellipsoid
from tests.references.ellipsoid import by_constrained_search, plain_khachiyan


@pytest.mark.parametrize("dimensions", [1, 2, 5])
def test_a_sheared_cube_gives_its_sheared_sphere_whatever_lies_inside(dimensions):
    rng = np.random.default_rng(dimensions)
    cube = np.vstack([rng.uniform(0, 1, (300, dimensions)), list(product([-1, 1], repeat=dimensions))])
    shear, centre = rng.normal(size=(dimensions, dimensions)), rng.normal(size=dimensions)
    found = enclosing_ellipsoid(cube @ shear + centre, 1e-8)
    np.testing.assert_allclose(found.centre, centre, atol=1e-5)
    np.testing.assert_allclose(shear @ found.shape @ shear.T, np.eye(dimensions) / dimensions, atol=1e-5)


def test_a_triangle_gives_its_steiner_ellipse():
    found = enclosing_ellipsoid(np.array([[0.0, 0], [4, 0], [1, 3]]), 1e-8)
    np.testing.assert_allclose(found.centre, [5 / 3, 1])
    assert np.pi / np.sqrt(np.linalg.det(found.shape)) == pytest.approx(6 * 4 * np.pi / np.sqrt(27))


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_a_general_solver(seed):
    points = np.random.default_rng(seed).exponential(size=(40, 3))
    centre, shape = by_constrained_search(points)
    found = enclosing_ellipsoid(points, 1e-8)
    np.testing.assert_allclose(found.centre, centre, atol=1e-3)
    np.testing.assert_allclose(found.shape, shape, atol=1e-3)


def test_in_thirty_dimensions_it_encloses_every_point_within_the_promised_volume():
    points = np.random.default_rng(0).poisson(0.3, (200, 30)).astype(float)
    found = enclosing_ellipsoid(np.vstack([points, points[:50]]), 0.02)
    assert found.distance(points).max() == pytest.approx(1)
    excess = (np.linalg.slogdet(plain_khachiyan(points, 0.005)[1])[1] - np.linalg.slogdet(found.shape)[1]) / 2
    assert -15.5 * np.log(1.005) < excess < 15.5 * np.log(1.02)


def test_points_in_a_plane_are_refused():
    with pytest.raises(ValueError, match="plane"):
        enclosing_ellipsoid(np.outer(np.arange(9.0), [1, 2]), 0.01)
