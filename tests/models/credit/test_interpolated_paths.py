import numpy as np
import pytest
from numpy.testing import assert_allclose

from notchwork.models.credit.interpolated_paths import interpolate, nodes, variance_matrices


@pytest.mark.parametrize(("count", "days"), [(7, 3), (13, 252), (65, 2000)])
def test_a_polynomials_values_and_variance_follow_from_its_nodes(count, days):
    rng = np.random.default_rng(0)
    points, polynomial = rng.uniform(-1, 1, (50, days)), np.poly1d(rng.normal(size=count))
    at_nodes = polynomial(nodes(count))
    assert_allclose(interpolate(np.tile(at_nodes, (50, 1)), points), polynomial(points), atol=1e-11)
    variance = np.diff(polynomial(points)).var(axis=1, ddof=1)
    assert_allclose(at_nodes @ variance_matrices(points, count) @ at_nodes, variance, rtol=1e-8)


@pytest.mark.parametrize("count", [9, 13, 33, 129])
def test_a_trend_far_above_the_noise_is_not_taken_for_variance(count):
    path = np.random.default_rng(0).normal(30, 1, (20, 252)).cumsum(axis=1)
    points = 2 * path / path.max() - 1
    variance = nodes(count) @ variance_matrices(points, count) @ nodes(count)
    assert_allclose(variance, np.diff(points).var(axis=1, ddof=1), rtol=1e-9)
