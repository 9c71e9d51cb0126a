import numpy as np
import pytest
from daily_markets import simulated_days
from numpy.testing import assert_allclose

from volar.estimation.forecasters.garch import garch_variance
from volar.estimation.forecasters.regression import har_terms, regression_forecasts
from volar.estimation.forecasters.sample import Sample
from volar.models.errors import InputError


@pytest.mark.parametrize("lead", [1, 10])
def test_har_forecasts_are_those_of_least_squares_on_the_window(lead):
    import statsmodels.api as sm

    days = simulated_days(1100)
    log_rv = np.log(days["variance"])
    design = sm.add_constant(np.column_stack([log_rv.rolling(n).mean() for n in (1, 5, 10, 22)]))
    ols = sm.OLS(log_rv.to_numpy()[21 + lead : 1000], design[21 : 1000 - lead]).fit()
    sample = Sample.from_days(days, 1000)
    forecasts = regression_forecasts(sample, har_terms(sample), 22)[999:, lead - 1]
    assert_allclose(forecasts, ols.predict(design[999:]), atol=0.02)


def test_useless_terms_do_not_flatter_the_errors_within_the_window():
    sample = Sample.from_days(simulated_days(300), 300)
    useless = list(np.random.default_rng(0).standard_normal((30, 300)))
    errors = [
        np.std(sample.log_variance[22:] - regression_forecasts(sample, terms, 1)[21:-1, 0])
        for terms in (har_terms(sample), har_terms(sample) + useless)
    ]
    assert errors[1] > errors[0]


def test_forecasts_beyond_a_month_return_to_the_windows_mean():
    sample = Sample.from_days(simulated_days(500), 500)
    forecasts = regression_forecasts(sample, har_terms(sample), 250)
    assert_allclose(forecasts[:, -1], sample.log_variance.mean(), atol=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_garch_finds_which_sign_raises_the_variance(sign):
    from arch.univariate import GARCH

    rng = np.random.default_rng(0)
    returns, variance, *_ = GARCH(p=1, o=1, q=1).simulate(
        [5e-6, 0, 0.2, 0.85], 3000, rng.standard_normal
    )
    days = simulated_days(3000).assign(ret=sign * returns)
    forecasts = garch_variance(Sample.from_days(days, 3000), 1)[100:-1, 0]
    assert_allclose(forecasts, variance[101:], rtol=0.12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda days: days.drop(columns="variance"), "no 'variance' column"),
        (lambda days: days.iloc[::-1], "must be in order"),
        (lambda days: days.assign(variance=days["variance"] - 5e-5), "must be positive"),
        (lambda days: days.assign(ret=np.inf), "'ret' holds an infinite value"),
        (lambda days: days.assign(variance=1e-4), "the same on every day"),
        (lambda days: days.assign(variance=days["variance"].iloc[:99]), "at least 100 usable days"),
    ],
)
def test_unusable_days_are_refused_with_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        Sample.from_days(change(simulated_days(200)), 200)
