import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, special
from simulated_rv import u_shape

from volar.estimation.indirect.intraday import intraday_grid
from volar.estimation.indirect.specifications import MODELS, SPECIFICATIONS
from volar.models import Heston

SHARES = st.lists(st.floats(0, 1), min_size=3, max_size=3)


def point_inside(specification, shares):
    axes = specification.coordinates(10_000)
    return np.array([[a.low + s * (a.high - a.low) for a, s in zip(axes, shares, strict=False)]])


@given(shares=SHARES, size=st.sampled_from([2, 26, 78]))
def test_fou_variogram_is_that_of_the_daily_mean_of_the_process(shares, size):
    specification, grid = SPECIFICATIONS["fou"], intraday_grid(size, [3, 1, 2])
    point, lags = point_inside(specification, shares), np.array([0.0, 1, 2, 30, 2000])
    parameters = specification.parameters(point, np.zeros(1), np.zeros(1))
    process = specification.process({name: x[0] for name, x in parameters.items()})
    offsets = np.subtract.outer(np.arange(size), np.arange(size)) / size
    exact = [
        4 * grid.influence @ process.autocovariance(k + offsets) @ grid.influence for k in lags
    ]
    ours = specification.moments(grid, lags)(point).autocovariance[0]
    daily_move = np.exp(2 * point[0, 0])
    assert 2 * (process.variance() - process.autocovariance(1)) == pytest.approx(daily_move, 1e-4)
    np.testing.assert_allclose(
        process.variance() * 4 - ours[1:], process.variance() * 4 - np.array(exact[1:]), rtol=2e-4
    )


@pytest.mark.parametrize("shape", [2.5, 10, 500])
def test_slow_heston_has_the_moments_of_a_log_gamma_process(shape):
    grid, reversion, lags = intraday_grid(78), 1e-3, np.array([0.0, 200, 1500])
    moments = SPECIFICATIONS["heston"].moments(grid, lags)(np.log([[reversion, shape]]))
    n = np.arange(1, 100_000)
    spot = (special.beta(shape, n) / n) @ np.exp(-reversion * n[:, None] * lags)
    spot[0] += grid.sampling_variance
    np.testing.assert_allclose(moments.autocovariance[0], spot, rtol=2e-3)
    expected_mean = special.digamma(shape) - np.log(shape) + grid.sampling_mean
    assert moments.mean[0] == pytest.approx(expected_mean, abs=5e-4)


@pytest.mark.parametrize("shape", [0.5, 2.0], ids=["feller fails", "feller holds"])
def test_heston_moments_match_exact_simulation(shape):
    grid, reversion = intraday_grid(78, u_shape(78)), 0.1
    process = Heston(reversion, 1.0, np.sqrt(2 * reversion / shape))
    returns = np.diff(process.simulate(4, 78, paths=25_000).log_return).reshape(-1, 4, 78)
    rv = returns**2 @ grid.weights * 78
    log_rv = np.log(rv)
    moments = SPECIFICATIONS["heston"].moments(grid, np.arange(4.0))(np.log([[reversion, shape]]))
    autocovariance = moments.autocovariance[0]
    changes = [np.mean((log_rv[:, k:] - log_rv[:, :-k]) ** 2) / 2 for k in (1, 2, 3)]
    assert moments.mean[0] == pytest.approx(log_rv.mean(), abs=0.03)
    assert autocovariance[0] == pytest.approx(log_rv.var(), rel=0.03)
    np.testing.assert_allclose(autocovariance[0] - autocovariance[1:], changes, rtol=0.04)
    np.testing.assert_allclose(moments.level_autocovariance[0], np.cov(rv.T)[0], rtol=0.06)


@given(model=st.sampled_from(MODELS), shares=SHARES, size=st.sampled_from([2, 7, 78, 288]))
def test_autocovariances_are_positive_definite_everywhere_in_the_bounds(model, shares, size):
    specification = SPECIFICATIONS[model]
    moments = specification.moments(intraday_grid(size, [4, 1, 2]), np.arange(200.0))
    autocovariance = moments(point_inside(specification, shares)).autocovariance[0]
    assert linalg.eigvalsh(linalg.toeplitz(autocovariance))[0] > 0
