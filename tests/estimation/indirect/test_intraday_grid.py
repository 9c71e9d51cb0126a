import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, special
from simulated_rv import u_shape

from volar.estimation.indirect.intraday import intraday_grid
from volar.models import FractionalOU, VolarError


@pytest.mark.parametrize("returns", [2, 7, 26, 78, 288, 1440])
def test_a_flat_day_has_the_moments_of_a_log_chi_square(returns):
    grid, half = intraday_grid(returns), returns / 2
    assert grid.sampling_mean == pytest.approx(special.digamma(half) - np.log(half), abs=5e-4)
    assert grid.sampling_variance == pytest.approx(special.polygamma(1, half), rel=2e-3)


@pytest.mark.parametrize("pattern", [None, u_shape(26)], ids=["flat", "u-shaped"])
@pytest.mark.parametrize(
    "process",
    [FractionalOU(5e-4, 0, 1.09, 0.02), FractionalOU(1, 0, 0.6, 0.5), FractionalOU(30, 0, 15, 0.9)],
    ids=["rough", "markov", "fast"],
)
def test_one_days_law_matches_simulation(process, pattern):
    grid, rng = intraday_grid(26, pattern), np.random.default_rng(0)
    autocovariance = 4 * process.autocovariance(np.arange(26) / 26)
    covariance = linalg.toeplitz(autocovariance)
    x = rng.multivariate_normal(np.zeros(26), covariance, 150_000)
    # The day's common level has a known variance; simulating only the rest is far more precise.
    inverse = np.linalg.solve(covariance, np.ones(26))
    x -= (x @ inverse / inverse.sum())[:, None]
    log_rv = np.log((np.exp(x) * rng.standard_normal(x.shape) ** 2) @ grid.weights)

    mean, excess = grid.log_rv_law(autocovariance[0] - autocovariance[None, 1:])
    assert mean[0] == pytest.approx(log_rv.mean(), abs=0.008)
    # The expansion is least exact, at 2%, for a strong pattern on a smooth path.
    assert excess[0] + autocovariance[0] - 1 / inverse.sum() == pytest.approx(
        log_rv.var(), rel=0.025
    )


@given(shares=st.lists(st.floats(0.2, 3), min_size=1, max_size=40), scale=st.floats(1e-9, 1e9))
def test_an_uneven_day_is_noisier_whatever_the_patterns_length_and_scale(shares, scale):
    grid = intraday_grid(78, np.array(shares) * scale)
    np.testing.assert_allclose(grid.weights, intraday_grid(78, np.repeat(shares, 3)).weights)
    assert grid.weights.sum() == pytest.approx(1)
    assert grid.sampling_variance >= intraday_grid(78).sampling_variance * (1 - 1e-3)


def test_returns_without_variance_do_not_count():
    lunch_break = intraday_grid(78, [1, 0, 1])
    assert lunch_break.sampling_variance == pytest.approx(special.polygamma(1, 26), rel=2e-3)


@pytest.mark.parametrize(
    "pattern", [[], [0, 0], [1, -1], [1, np.nan], [[1, 2]], "high", [1] + [0] * 77]
)
def test_a_bad_pattern_is_refused(pattern):
    with pytest.raises(VolarError, match="pattern"):
        intraday_grid(78, pattern)
