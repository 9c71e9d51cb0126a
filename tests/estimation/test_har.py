import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulated_rv import simulate_days

from volar.estimation import MINIMUM_DAYS, fit_har, har
from volar.estimation.indirect.sampling import observe
from volar.models import FractionalOU
from volar.models.errors import InputError

RV = simulate_days(FractionalOU(0.01, -5.0, 0.3, 0.2), 1, days=600, returns_per_day=13).rv
PAPER = har.AUXILIARIES["har"]


def test_estimates_and_newey_west_errors_match_the_textbook_formulas():
    y = np.log(RV)
    frame = pd.concat([y, *(y.shift().rolling(w).mean() for w in PAPER)], axis=1).dropna()
    target, x = frame.iloc[:, 0].to_numpy(), np.c_[np.ones(len(frame)), frame.iloc[:, 1:]]
    coefficients = np.linalg.lstsq(x, target)[0]
    scores = x * (target - x @ coefficients)[:, None]
    distance = np.abs(np.subtract.outer(np.arange(len(x)), np.arange(len(x))))
    bread = np.linalg.inv(x.T @ x)
    covariance = bread @ scores.T @ np.maximum(1 - distance / 6, 0) @ scores @ bread

    result = fit_har(RV)
    assert list(result.params.index) == ["const", "day", "week", "fortnight", "month"]
    np.testing.assert_allclose(result.params, coefficients, rtol=1e-8)
    np.testing.assert_allclose(result.bse, np.sqrt(np.diag(covariance)), rtol=1e-7)
    assert "HAC" in result.summary()


@given(seed=st.integers(0, 2**32), days=st.integers(MINIMUM_DAYS, 500), walk=st.floats(0, 0.5))
def test_batched_regression_equals_statsmodels(seed, days, walk):
    noise, steps = np.random.default_rng(seed).standard_normal((2, 2, days))
    paths = -10 + noise + walk * steps.cumsum(axis=1)
    for path, batched in zip(paths, har.statistics(har.moments(paths, PAPER)), strict=True):
        single, rows = fit_har(np.exp(path)), days - 22
        np.testing.assert_allclose(batched[:-1], single.params.iloc[1:], atol=1e-9)
        assert np.exp(batched[-1]) * rows / (rows - 5) == pytest.approx(single.residual_variance)


def test_missing_days_are_closed_up():
    gapped = RV.mask(np.arange(len(RV)) % 50 == 7)
    assert fit_har(gapped).params.equals(fit_har(gapped.dropna()).params)
    assert fit_har(gapped).n_days == 588


def test_an_exact_trend_is_refused():
    with pytest.raises(InputError, match="exact pattern"):
        fit_har(np.exp(np.linspace(-10, -9, 300)))


def test_slope_correction_is_half_the_known_bias_of_an_autoregression():
    """With a known mean, least squares falls short of an AR(1) coefficient a by 2 a / n."""
    from scipy.signal import lfilter

    series = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(20_000))
    plain = har.statistics(har.moments(series, (1,)))[0]
    corrected = observe(series, (1,), matches_mean_rv=False).statistics[0]
    assert (corrected - plain) * len(series) == pytest.approx(0.8, rel=0.05)
