import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from model_strategies import heston_models, horizons
from numpy.testing import assert_allclose
from reference_tables import reference_rows

from volar.models import Heston

MARKET = Heston(0.045, 8.62e-5, 0.00245)


@pytest.mark.parametrize("row", reference_rows("crossing_level"))
def test_both_crossing_levels_match_the_reference(row):
    model = Heston(1, row.theta, row.beta)
    assert_allclose(model.crossing_level(row.tau), row.exact_vs_wiener, rtol=1e-10)
    assert_allclose(model.crossing_level(row.tau, "asymptotic"), row.asymptotic, rtol=1e-10)


@given(heston_models, horizons)
def test_risk_is_below_wieners_inside_the_crossing_and_above_it_outside(model, days):
    level = model.crossing_level(days)
    if np.isnan(level):  # only where Heston is Wiener to within rounding
        levels = np.array([0.5, 3]) * np.sqrt(model.mean_variance * days)
        assert model.risk_ratio(levels, days) == pytest.approx(1, abs=1e-6)
        return
    inside, at, outside = model.risk_ratio(level * np.array([0.7, 1, 1.3]), days)
    assert inside < 1 < outside
    assert at == pytest.approx(1, abs=1e-9)


def test_leverage_brings_the_crossing_of_losses_nearer():
    leveraged = replace(MARKET, correlation=-0.7)
    level = leveraged.crossing_level(10)
    assert level < MARKET.crossing_level(10)
    assert leveraged.risk_ratio(-level, 10) == pytest.approx(1)


def test_mild_fluctuations_cross_at_the_root_of_the_third_hermite_polynomial():
    assert_allclose(Heston(1, 1e-4, 1e-5).crossing_level(100), math.sqrt(3) * 0.1, rtol=1e-6)


def test_there_is_no_crossing_without_fluctuations_or_time_and_none_by_eq_67_at_small_beta():
    assert np.isnan(replace(MARKET, vol_of_vol=0).crossing_level(10))
    assert np.isnan(MARKET.crossing_level([0, np.nan])).all()
    last_day = 2 * MARKET.beta**2 / (math.pi * MARKET.mean_variance)
    before, after = MARKET.crossing_level([0.99 * last_day, 1.01 * last_day], "asymptotic")
    assert before > 0
    assert np.isnan(after)


def test_the_growth_of_eq_67s_root_obeys_its_scaling():
    # The root is sqrt(days) times a function of beta / sqrt(days).
    model, days = Heston(1, 0.00192, 10), np.array([0.7, 3, 30])
    growth = model.crossing_growth(days, "asymptotic")
    share = growth.per_log_beta / model.crossing_level(days, "asymptotic")
    assert (share > 0).all()
    assert_allclose(growth.time_exponent, (1 - share) / 2, rtol=1e-4)


def test_growth_predicts_the_exact_level_nearby():
    level, growth = MARKET.crossing_level(10), MARKET.crossing_growth(10)
    assert_allclose(MARKET.crossing_level(11), level * 1.1**growth.time_exponent, rtol=1e-4)
    stronger = replace(MARKET, vol_of_vol=0.00245 * math.exp(0.01)).crossing_level(10)
    assert_allclose(stronger - level, 0.01 * growth.per_log_beta, rtol=0.05)
