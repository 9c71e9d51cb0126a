"""The recommended forecasts keep their promise out of sample, on markets of other kinds."""

import numpy as np
import pytest
from daily_markets import simulated_days, with_quiet_weekends
from numpy.testing import assert_allclose

from volar.estimation.evaluation.outcomes import outcomes
from volar.estimation.forecasters.methods import Forecaster
from volar.estimation.forecasters.sample import Sample

TAILS = np.array([0.05, 0.01])
MARKETS = {
    "index": {},
    "currency": {"leverage": 0.0, "gap_share": 0.0},
    "commodity": {"leverage": 0.5, "gap_share": 0.5},
    "company": {"leverage": -0.3, "jump_every": 63},
}


def breach_rates(days, horizon, hidden=(), every=500):
    """Of VolaR, its maximum, VaR, SpR and a short's VaR, by tail."""
    breaches = []
    for start in range(0, len(days) - 1000 - every - horizon, every):
        block = days.iloc[start : start + 1000 + every + horizon]
        seen = Sample.from_days(block.iloc[:-horizon].drop(columns=list(hidden)), 1000)
        volatility, returns = Forecaster(seen, {}, (horizon,), 0, 78).recommended()
        realized, highest = volatility.risk((horizon,), TAILS)
        var, _, spr = returns.risk(horizon, TAILS)
        short = returns.mirror.risk(horizon, TAILS).var
        came = outcomes(Sample.from_days(block, 1000), horizon)
        happened = np.array([came.volar, came.max_volar, came.var, came.spr, -came.var])
        forecasts = np.array([realized[:, 0], highest[:, 0], var, spr, short])
        breaches.append(happened[:, :-horizon, None] > forecasts)
    return np.concatenate(breaches, axis=1).mean(axis=1)


@pytest.mark.parametrize("market", MARKETS)
def test_one_day_breach_rates_are_within_three_standard_errors(market):
    rates = breach_rates(simulated_days(11_100, seed=1, **MARKETS[market]), 1)
    assert (np.abs(rates - TAILS) < 3 * np.sqrt(TAILS / 10_000)).all(), rates


def test_quiet_weekends_leave_mondays_covered():
    days = with_quiet_weekends(simulated_days(8000, gap_share=0.0))
    sample = Sample.from_days(days, 1000)
    volatility, _ = Forecaster(sample, {}, (1,), 0, 78).recommended()
    breached = outcomes(sample, 1).volar > volatility.risk((1,), TAILS).realized[:, 0, 0]
    by_weekday = breached[:-1].reshape(-1, 7).mean(axis=0)
    assert (np.abs(by_weekday - 0.05) < 3 * np.sqrt(0.05 / 1000)).all(), by_weekday


def test_lows_inferred_from_closes_cover_the_real_ones():
    rates = breach_rates(simulated_days(11_100, seed=2), 1, ("low_return", "high_return", "gap"))
    assert (np.abs(rates[3] - TAILS) < 3 * np.sqrt(TAILS / 10_000)).all(), rates


def test_ten_day_breach_rates_are_within_three_standard_errors():
    rates = breach_rates(simulated_days(9100, seed=4), 10)
    assert (np.abs(rates - TAILS) < 3 * np.sqrt(TAILS / 800)).all(), rates


def test_one_overnight_halving_leaves_neither_longs_nor_shorts_short_of_cover():
    days = simulated_days(2600, seed=5)
    days.iloc[900, 1:] += np.log(0.5)
    rates = breach_rates(days, 1, every=250)
    assert (rates < TAILS + 3 * np.sqrt(TAILS / 1500)).all() and (rates[:, 0] > 0.025).all(), rates


@pytest.mark.parametrize("factor", [0.01, 10.0])
def test_forecasts_scale_with_the_market(factor):
    days = simulated_days(500)
    scaled = (days * factor).assign(variance=days["variance"] * factor**2)
    figures = []
    for each in (days, scaled):
        volatility, returns = Forecaster(
            Sample.from_days(each, 500), {}, (10,), 0, 78
        ).recommended()
        figures.append(
            np.concatenate([*volatility.risk((10,), TAILS), *returns.risk(10, TAILS)], None)
        )
    assert_allclose(figures[1], factor * figures[0], rtol=1e-4)
