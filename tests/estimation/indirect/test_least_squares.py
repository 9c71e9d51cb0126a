import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from volar.estimation.indirect.least_squares import Precision, minimize
from volar.estimation.indirect.profile import profile

PRECISION = Precision(1e-7, 1e-10)
WIDE = np.full(2, -50.0), np.full(2, 50.0)


def banana(points):
    x, y = points.T
    return np.column_stack([x, 3 * (y - x**2)])


@given(seed=st.integers(0, 2**32))
def test_bounded_linear_problems_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.standard_normal((6, 3)), 3 * rng.standard_normal(6)
    bounds = -np.ones(3), np.ones(3)
    found = minimize(lambda p: p @ matrix.T - target, np.zeros((1, 3)), bounds, PRECISION)
    assert found.converged
    expected = optimize.lsq_linear(matrix, target, bounds, method="bvls").x
    np.testing.assert_allclose(found.points[0], expected, atol=1e-4)


def test_separate_minima_are_all_kept_best_first():
    def two_wells(points):
        return np.column_stack([points[:, 0] ** 2 - 4, 0.1 * (points[:, 0] - 2), points[:, 1]])

    found = minimize(two_wells, np.array([[-3.0, 1], [1, 1], [3, -1]]), WIDE, PRECISION)
    np.testing.assert_allclose(found.points[[0, -1], 0], [2, -2], atol=0.01)


def extent(residuals, bounds=WIDE):
    def function(points):
        return np.hstack([residuals(points), points])

    return profile(function, 2, np.zeros((1, 2)), bounds, limit=4.0, step=1e-7).parameters


def test_profile_of_a_linear_problem_is_the_wald_interval():
    matrix = np.array([[2.0, 1.0], [0.5, 3.0], [1.0, 1.0]])
    reach = 2 * np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix)))
    np.testing.assert_allclose(extent(lambda p: p @ matrix.T), [-reach, reach], rtol=2e-3)


def test_profile_follows_a_curved_valley():
    def skewed(points):
        return banana(points + np.array([0.5, 0.25])) - np.array([0.5, 0])

    x = np.linspace(-2, 2, 10_001)
    highest = np.max((x + 0.5) ** 2 + np.sqrt(4 - x**2) / 3) - 0.25
    found = extent(skewed)
    np.testing.assert_allclose(found[:, 0], [-2, 2], rtol=0.02)
    assert found[1, 1] == pytest.approx(highest, rel=0.02)


def test_profile_of_a_flat_direction_runs_to_its_bounds():
    found = extent(lambda p: p * [1, 0], (np.array([-9.0, -5]), np.array([9.0, 7])))
    np.testing.assert_allclose(found, [[-2, -5], [2, 7]], rtol=2e-3)
