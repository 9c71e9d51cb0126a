import numpy as np
import pandas as pd
import pytest
from daily_markets import simulated_days
from numpy.testing import assert_allclose

from volar.estimation.forecasters import regression
from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.common import common_values
from volar.estimation.forecasters.har import har_terms
from volar.estimation.forecasters.path_dependent import path_terms
from volar.estimation.forecasters.regression import Regression
from volar.estimation.forecasters.sample import Sample
from volar.estimation.forecasters.tracking import track
from volar.models.errors import InputError

DAYS = track(Sample.from_days(simulated_days(1100), 1000))


def test_har_terms_are_trailing_means_less_the_level():
    expected = pd.Series(DAYS.signal).rolling(22, min_periods=1).mean()
    assert_allclose(har_terms(DAYS)["mean_22"] + DAYS.level, expected)


@pytest.mark.parametrize("lead", [1, 10])
def test_without_a_prior_the_forecasts_are_those_of_least_squares(lead, monkeypatch):
    terms = har_terms(DAYS)
    monkeypatch.setattr(regression, "PRIOR_DAYS", 1e12)
    target = Regression(DAYS, terms).forecasts[22:999, lead - 1]  # stands for outcomes yet to come
    target[: 978 - lead] = DAYS.observed[22 + lead : 1000] - DAYS.level[22 : 1000 - lead]
    design = np.column_stack([np.ones(1100), *terms.values()])
    expected = design[999:] @ np.linalg.lstsq(design[22:999], target)[0]
    monkeypatch.setattr(regression, "PRIOR_DAYS", 1e-6)
    assert_allclose(Regression(DAYS, terms).forecasts[999:, lead - 1], expected, atol=1e-6)


def test_with_few_days_any_subset_of_terms_has_its_pooled_coefficients():
    days = track(Sample.from_days(simulated_days(60), 22))
    terms = {name: har_terms(days)[name] for name in ("mean_1", "mean_22")}
    common = common_values()
    rows = [common.terms.index(name) for name in ("constant", *terms)]
    pooled = np.linalg.solve(common.gram[np.ix_(rows, rows)], common.cross[rows])
    expected = np.column_stack([np.ones(60), *terms.values()]) @ pooled
    assert_allclose(Regression(days, terms).forecasts, expected, atol=0.005)


def test_useless_terms_do_not_flatter_the_errors_within_the_window():
    days = track(Sample.from_days(simulated_days(300), 300))
    noise = np.random.default_rng(0).standard_normal((30, 300))
    useless = {f"noise_{i}": values for i, values in enumerate(noise)}
    errors = [
        np.std(days.observed[22:] - (days.level + Regression(days, terms).forecasts[:, 0])[21:-1])
        for terms in (har_terms(days), har_terms(days) | useless)
    ]
    assert errors[1] > errors[0]


def test_a_comparison_on_other_terms_is_that_regression_with_its_larger_errors():
    few = {"mean_66": har_terms(DAYS)["mean_66"]}
    whole = Regression(DAYS, har_terms(DAYS) | path_terms(DAYS))
    forecasts, sizes = whole.on_other_terms(few, slice(999, None))
    own = Regression(DAYS, few).forecasts
    assert_allclose(forecasts, own[999:], atol=0.01)
    errors = [
        np.std(DAYS.observed[23:1000] - (DAYS.level + each[:, 0])[22:999])
        for each in (own, whole.forecasts)
    ]
    assert_allclose(sizes[0], errors[0] / errors[1], rtol=0.03)


def test_forecasts_beyond_a_month_return_to_the_level():
    days = simulated_days(500).reset_index(drop=True)
    sample = Sample.from_days(days, 500)
    assert_allclose(outlook_of(sample, 250).log_variance[:, -1], track(sample).level, atol=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda days: days.drop(columns="variance"), "no 'variance' column"),
        (lambda days: days.iloc[::-1], "must be in order"),
        (lambda days: days.assign(variance=days["variance"] - 5e-5), "must be positive"),
        (lambda days: days.assign(ret=np.inf), "'ret' holds an infinite value"),
        (lambda days: days.assign(variance=1e-4), "the same on every day"),
        (lambda days: days.assign(variance=days["variance"].iloc[:19]), "at least 20 usable days"),
    ],
)
def test_unusable_days_are_refused_with_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        Sample.from_days(change(simulated_days(200)), 200)
