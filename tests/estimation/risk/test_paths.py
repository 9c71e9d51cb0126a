import numpy as np
import pytest
from daily_markets import simulated_days
from numpy.testing import assert_allclose

from volar.estimation.forecasters.conditioning import Conditioner, lags_needed
from volar.estimation.forecasters.sample import Sample, previous
from volar.estimation.risk.draws import PATHS, shared_draws
from volar.estimation.risk.model_laws.gaussian import GaussianReturns, gaussian_returns
from volar.models import Heston, Wiener

HORIZONS, TAILS, WIENER = (1, 10, 22), np.array([0.05, 0.01]), Wiener(1e-4)


def constant_volatility(gap_share=0.0):
    scales, factor = np.full((1, 22), 0.01), np.zeros((22, 22))
    return GaussianReturns(scales, HORIZONS, shared_draws(0, 22), factor, 0.0, gap_share)


@pytest.mark.parametrize("horizon", HORIZONS)
def test_constant_volatility_gives_wieners_figures_within_the_stated_error(horizon):
    returns = constant_volatility()
    levels = np.array([-2.5, -1.0, -0.3, 0.5, 2.0]) * 0.01 * horizon**0.5
    probability = returns.touch_probability(horizon, levels)[0]
    error = np.abs(probability - WIENER.hitting_probability(levels, horizon))
    assert (error < 3 * returns.touch_error(horizon, levels)).all()
    measures = (WIENER.value_at_risk, WIENER.expected_shortfall, WIENER.survival_risk)
    for simulated, exact in zip(returns.risk(horizon, TAILS), measures, strict=True):
        assert_allclose(simulated[0], exact(TAILS, horizon), rtol=0.02)


def test_a_market_that_moves_only_overnight_jumps_over_levels_instead_of_touching_them():
    risk = constant_volatility(gap_share=1.0).risk(1, TAILS)
    assert_allclose(risk.spr, risk.var, rtol=1e-6)
    assert_allclose(risk.var[0], WIENER.value_at_risk(TAILS, 1), rtol=0.01)


def test_the_first_of_two_levels_matches_the_exact_band_exit():
    returns = constant_volatility()
    exact = Heston(0.05, 1e-4, 0.0).band_exit(-0.02, 0.04, np.array(HORIZONS))
    assert_allclose(returns.first_touch_probability(-0.02, 0.04), exact.lower, atol=0.015)
    assert_allclose(returns.first_touch_probability(0.04, -0.02), exact.upper, atol=0.015)


@pytest.mark.parametrize("leverage", [-0.8, 0.8])
def test_leverage_in_the_data_tilts_the_simulated_returns(leverage):
    days = simulated_days(1000, gap_share=0.0)
    days["variance"] *= np.exp(leverage * days["ret"] / days["variance"] ** 0.5 / 2)
    sample, lags = Sample.from_days(days, 1000), np.arange(lags_needed(10) + 1)
    series = sample.log_variance
    model = Conditioner(sample.window_mean(series), 0.5 * 0.98**lags + 0.3 * (lags == 0))
    path, surprises = (
        model.path(series, sample.origins, 10),
        series - previous(model.mean_at(series, 1)),
    )
    returns = gaussian_returns(sample, path, surprises, (10,), shared_draws(0, 10))
    falls, rises = returns.touch_probability(10, np.array([-0.07, 0.07]))[0]
    assert (falls > 1.3 * rises) if leverage < 0 else (rises > 1.3 * falls)


def test_a_longer_horizon_keeps_the_draws_of_a_shorter_one():
    short, long = shared_draws(5, 2), shared_draws(5, 7)
    assert short.intraday.shape == (2, PATHS)
    assert (short.intraday == long.intraday[:2]).all()
    assert (short.score == long.score[:2]).all()
    assert_allclose(short.weights, long.weights[:2])


@pytest.mark.parametrize("horizon", [1, 10, 60, 250])
def test_the_weights_undo_the_tilt(horizon):
    draws = shared_draws(0, 250)
    total, weights = draws.score[:horizon].sum(axis=0) / horizon**0.5, draws.weights[horizon - 1]
    assert weights.min() >= 0 and weights.max() < 9 / PATHS
    assert_allclose(weights.sum(), 1)
    assert_allclose(weights @ (total > 2.326), 0.01, rtol=0.15)
    assert abs(weights @ (total > 0) - 0.5) < 3 * np.sqrt(weights**2 @ (total > 0))
