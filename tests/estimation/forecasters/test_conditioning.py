import numpy as np
import pytest
from daily_markets import simulated_days
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from volar.estimation.forecasters.conditioning import Conditioner, lags_needed
from volar.estimation.forecasters.sample import Sample

MEAN, LEADS = -9.5, 5
LAGS = np.arange(lags_needed(LEADS) + 1)


def test_an_autoregression_gives_its_closed_form_across_unusable_days():
    days = simulated_days(300)
    days.iloc[-2:, 0] = np.nan
    conditioner = Conditioner(MEAN, 0.7 * 0.9**LAGS)
    series = conditioner.without_gaps(Sample.from_days(days, 300).log_variance)
    path = conditioner.path(series, slice(None), LEADS)
    last, leads = np.log(days["variance"].iloc[-3]), np.arange(1, LEADS + 1)
    assert_allclose(path.means[-3], MEAN + 0.9**leads * (last - MEAN), rtol=1e-7)
    assert_allclose(path.means[-1], MEAN + 0.9 ** (leads + 2) * (last - MEAN), rtol=1e-7)
    assert_allclose((path.factor**2).sum(axis=1), 0.7 * (1 - 0.81**leads), rtol=1e-6)


def test_an_impossible_autocovariance_is_refused():
    with pytest.raises(ValueError, match="not positive definite"):
        Conditioner(MEAN, 1.01**LAGS)


def test_long_memory_gives_the_textbook_conditional_normal():
    sample, autocovariance = Sample.from_days(simulated_days(400), 300), (1.0 + LAGS) ** -0.2
    covariance = toeplitz(autocovariance)
    weights = np.linalg.solve(covariance[:250, :250], covariance[:250, 250:])
    path = Conditioner(MEAN, autocovariance).path(sample.log_variance, sample.origins, LEADS)
    assert_allclose(path.means[-1], MEAN + (sample.log_variance[-250:] - MEAN) @ weights, rtol=1e-7)
    expected = covariance[250:, 250:] - covariance[250:, :250] @ weights
    assert_allclose(path.factor @ path.factor.T, expected, rtol=1e-6)
