from dataclasses import replace

import numpy as np
import pytest
from heston_transition import transition_law
from numpy.testing import assert_allclose

from volar.estimation.risk.draws import shared_draws
from volar.estimation.risk.model_laws.exact import HestonReturns, WienerReturns
from volar.estimation.risk.model_laws.heston import FilteredReturns, HestonVolatility
from volar.models import Heston, Wiener

TAILS = np.array([0.05, 0.01])
FELLER_HOLDS, FELLER_FAILS = Heston(0.05, 1e-4, 2e-3), Heston(0.05, 1e-4, 4.5e-3)


@pytest.mark.parametrize("process", [FELLER_HOLDS, FELLER_FAILS])
@pytest.mark.parametrize("start", [2e-5, 4e-4])
def test_spot_volar_from_today_matches_the_noncentral_chi_square(process, start):
    forecast = HestonVolatility(process, 0.3, 1.0, shared_draws(0, 22), np.array([start]))
    exact = [transition_law(process, start, days).isf(TAILS) ** 0.5 for days in (1, 10, 22)]
    assert_allclose(forecast.spot((1, 10, 22), TAILS), exact, rtol=0.04)


@pytest.mark.parametrize("process", [FELLER_HOLDS, FELLER_FAILS])
def test_stationary_volar_matches_exact_simulation(process):
    noise, rng = 0.2, np.random.default_rng(1)
    variance = process.simulate(10, 4, paths=40_000).variance[:, 1:].reshape(-1, 10, 4).mean(axis=2)
    realized = np.sqrt(variance * rng.lognormal(-noise / 2, noise**0.5, variance.shape))
    forecast = HestonVolatility(process, noise, 1.0, shared_draws(0, 10))
    risk = forecast.risk((1, 10), TAILS)
    assert_allclose(risk.realized[0, 1], np.quantile(realized, 1 - TAILS), rtol=0.04)
    assert_allclose(
        risk.max_realized[0, 1], np.quantile(realized.max(axis=1), 1 - TAILS), rtol=0.04
    )
    assert_allclose(forecast.spot((1,), TAILS)[0], process.stationary_law().isf(TAILS) ** 0.5)


def test_the_first_origin_is_exact_and_later_ones_are_within_a_fifth_of_a_percent():
    variances = np.array([1.3e-4, 2e-5, 1e-4, 1.6e-4, 9e-4])
    spr = FilteredReturns(FELLER_FAILS, variances).risk(10, TAILS).spr
    exact = -FELLER_FAILS.hitting_level(TAILS, 10, variances[:, None])
    assert_allclose(spr[0], exact[0], rtol=1e-9)
    assert_allclose(spr, exact, rtol=2e-3)


@pytest.mark.parametrize("process", [FELLER_HOLDS, FELLER_FAILS])
@pytest.mark.parametrize("horizon", [1, 22])
def test_with_leverage_every_origin_has_the_models_own_figures(process, horizon):
    process, tails = replace(process, correlation=-0.6), np.array([0.49, 0.05, 0.01])
    starts = np.array([[2e-4], [2e-5], [9e-4]])  # the last needs a second mesh
    forecast = FilteredReturns(process, starts[:, 0])
    levels = np.array([-8, -3, -1, -0.1, 2]) * horizon**0.5 / 100
    exact = process.hitting_probability(levels, horizon, starts)
    assert_allclose(forecast.touch_probability(horizon, levels), exact, rtol=1e-6)
    var, es, spr = forecast.risk(horizon, tails)
    assert_allclose(var, -process.return_quantile(tails, horizon, starts), rtol=1e-9)
    assert_allclose(es, process.expected_shortfall(tails, horizon, starts), rtol=1e-9)
    assert_allclose(spr, -process.hitting_level(tails, horizon, starts), rtol=1e-6)
    assert_allclose(forecast.touch_probability(horizon, -spr[0])[0], tails, rtol=1e-8)
    assert (spr > var).all() and (es > var).all()


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_chance_of_a_breach_on_closes_matches_simulation(horizon):
    for forecast, process in (
        (HestonReturns(FELLER_HOLDS), FELLER_HOLDS),
        (WienerReturns(Wiener(1e-4)), Heston(0.05, 1e-4, 0.0)),
    ):
        worst = -process.simulate(horizon, 1, paths=200_000).log_return.min(axis=1)
        seen = (worst[:, None] > forecast.risk(horizon, TAILS).spr).mean(axis=0)
        assert_allclose(forecast.spr_close_probability(horizon, TAILS)[0], seen, rtol=0.12)
