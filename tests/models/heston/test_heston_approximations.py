import math
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from model_strategies import heston_models, horizons, start_variances
from numpy.testing import assert_allclose

from volar.models import Heston
from volar.models.heston.approximations import Method


def with_beta(beta, correlation=0.0):
    return Heston(0.045, 8.62e-5, 0.045 * beta, correlation)


@settings(max_examples=150)
@given(heston_models, horizons, start_variances)
def test_each_approximation_is_within_a_tenth_wherever_it_claims_to_hold(model, days, variance):
    levels = math.sqrt(model.return_variance(days, variance)) * np.geomspace(1e-4, 1e3, 50)
    exact = model.hitting_probability(levels, days, variance)
    for method in get_args(Method):
        value, valid = model.approximate_hitting_probability(levels, days, variance, method=method)
        assert ((value >= 0) & (value <= 1)).all()
        assert_allclose(value[valid], exact[valid], rtol=0.1, atol=1e-300)


@pytest.mark.parametrize(
    ("method", "beta", "level", "days", "variance"),
    [
        ("erf", 0.001, 0.05, 11, 3e-4),
        ("erf", 0.001, 0.05, 11, None),
        ("linear", 0.001, 0.002, 11, 3e-4),
        ("gaussian_tail", 1e-4, 0.4, 11, None),
        ("arctan", 100, 1e-4, 22, 3e-4),
        ("arctan", 100, 0.01, 3e4, None),
        ("phenomenological", 100, 1e-4, 220, 3e-4),
        ("power_tail", 100, 0.1, 220, 3e-4),
    ],
)
def test_each_approximation_is_close_deep_in_its_range(method, beta, level, days, variance):
    model = with_beta(beta)
    value, valid = model.approximate_hitting_probability(level, days, variance, method=method)
    assert valid
    assert_allclose(value, model.hitting_probability(level, days, variance), rtol=0.01)


def test_no_large_beta_form_holds_for_a_market_and_nothing_holds_under_leverage():
    levels = np.geomspace(1e-3, 1, 20)
    for model, method in [(with_beta(0.05), "arctan"), (with_beta(0.001, -0.5), "erf")]:
        assert not model.approximate_hitting_probability(levels, 10, method=method).valid.any()


def test_only_the_phenomenological_arctangent_starts_from_certain_survival():
    approximate = with_beta(10).approximate_hitting_probability
    assert approximate(0.01, 0, 1e-4, method="phenomenological").probability == 0
    assert approximate(0.01, 0, 1e-4, method="arctan").probability > 0.01


def test_the_corrected_eq_71_gives_the_risk_ratio_between_the_deviation_and_beta():
    model, days = Heston(10, 1e-6, 1000), 100
    assert_allclose(model.asymptotic_risk_ratio(0.2, days), model.risk_ratio(0.2, days), rtol=0.02)
