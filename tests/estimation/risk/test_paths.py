import numpy as np
import pytest
from daily_markets import simulated_days
from numpy.testing import assert_allclose

from volar.estimation.forecasters.conditioning import condition, lags_needed
from volar.estimation.forecasters.sample import Sample
from volar.estimation.risk.draws import PATHS, shared_draws
from volar.estimation.risk.kernels import running_maxima, sum_revisions, walk_losses
from volar.estimation.risk.paths import SimulatedReturns, bridged, gaussian_returns
from volar.estimation.risk.tails import SIMULATED_TAIL
from volar.models import Heston, Wiener

HORIZONS, TAILS, WIENER = (1, 10, 22), np.array([0.05, 0.01]), Wiener(1e-4)


def constant_volatility(gap_share=0.0):
    draws = shared_draws(0, 22)
    gap = gap_share**0.5 * draws.overnight
    close = gap + (1 - gap_share) ** 0.5 * draws.intraday
    moves = bridged(gap, close, np.full_like(close, 1 - gap_share), draws)
    return SimulatedReturns(np.full((1, 22), 0.01), moves, HORIZONS, SIMULATED_TAIL)


@pytest.mark.parametrize("horizon", HORIZONS)
def test_constant_volatility_gives_wieners_figures_within_the_stated_error(horizon):
    returns = constant_volatility()
    levels = np.array([-2.5, -1.0, -0.3, 0.5, 2.0]) * 0.01 * horizon**0.5
    probability = returns.touch_probability(horizon, levels)[0]
    error = np.abs(probability - WIENER.hitting_probability(levels, horizon))
    assert (error < 3 * returns.std_error(probability)).all()
    measures = (WIENER.value_at_risk, WIENER.expected_shortfall, WIENER.survival_risk)
    for simulated, exact in zip(returns.risk(horizon, TAILS), measures, strict=True):
        assert_allclose(simulated[0], exact(TAILS, horizon), rtol=0.04)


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
    path = condition(
        sample, sample.window_mean(sample.log_variance), 0.5 * 0.98**lags + 0.3 * (lags == 0)
    )
    falls, rises = gaussian_returns(sample, path, (10,), shared_draws(0, 10)).touch_probability(
        10, np.array([-0.07, 0.07])
    )[0]
    assert (falls > 1.3 * rises) if leverage < 0 else (rises > 1.3 * falls)


def test_the_compiled_loops_equal_plain_numpy():
    rng, horizons = np.random.default_rng(0), np.array([2, 5])
    close, dips = rng.standard_normal((2, 5, 300), np.float32)
    scales, low = rng.random((3, 5), np.float32), np.minimum(close, 0) - np.abs(dips)
    loss = -np.cumsum(scales[:, :, None] * close, axis=1)
    worst = np.maximum.accumulate(loss + scales[:, :, None] * (close - low), axis=1)
    plain = np.array([loss, worst, np.maximum.accumulate(np.maximum(loss, 0), axis=1)])
    expected = np.moveaxis(plain[:, :, horizons - 1], 2, 0)
    assert_allclose(walk_losses(scales, close, low, horizons), expected, atol=1e-5)

    highest = np.maximum.accumulate(scales[:, :, None] + close, axis=1)[:, horizons - 1]
    assert_allclose(running_maxima(scales, close, horizons), highest.swapaxes(0, 1))

    revisions, picks = (
        rng.standard_normal((40, 5)),
        rng.integers(40, size=(5, 300)).astype(np.uintp),
    )
    totals = [sum(revisions[picks[i], lead - i] for i in range(lead + 1)) for lead in range(5)]
    assert_allclose(sum_revisions(revisions, picks), totals, atol=1e-5)


def test_a_longer_horizon_keeps_the_draws_of_a_shorter_one():
    short, long = shared_draws(5, 2), shared_draws(5, 7)
    assert short.intraday.shape == (2, PATHS)
    assert (short.intraday == long.intraday[:2]).all()
