"""The recommended forecasts keep their promise out of sample, on markets of other kinds."""

from functools import cache

import numpy as np
import pytest
from daily_markets import fit_models, simulated_days, with_quiet_weekends
from numpy.testing import assert_allclose

from volar.estimation.evaluation.coverage import overlap_inflation
from volar.estimation.evaluation.outcomes import outcomes
from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.methods import Methods
from volar.estimation.forecasters.sample import Sample
from volar.estimation.risk.calibration import calibrated

TAILS = np.array([0.05, 0.01])
MARKETS = {
    "index": {},
    "currency": {"leverage": 0.0, "gap_share": 0.0},
    "commodity": {"leverage": 0.5, "gap_share": 0.5},
    "company": {"leverage": -0.3, "jump_every": 63},
}
VOLAR, MAXIMUM, VAR, SPR, SHORT, ES = range(6)


def walk(days, horizon, hidden=(), every=1000, window=1000):
    """Outcomes (6, origins, 1) and forecasts (6, origins, tails), ordered as the names above."""
    outcome, forecast = [], []
    for start in range(0, len(days) - window - every - horizon, every):
        block = days.iloc[start : start + window + every + horizon]
        seen = Sample.from_days(block.iloc[:-horizon].drop(columns=list(hidden)), window)
        volatility, returns = calibrated(outlook_of(seen, horizon), (horizon,), start, paths=512)
        realized, highest = volatility.risk((horizon,), TAILS)
        var, es, spr = returns.risk(horizon, TAILS)
        short = returns.mirror.law(horizon).quantile(TAILS)
        came = outcomes(Sample.from_days(block, window), horizon)
        happened = np.array([came.volar, came.max_volar, came.var, came.spr, -came.var, came.var])
        outcome.append(happened[:, :-horizon, None])
        forecast.append([realized[:, 0], highest[:, 0], var, spr, short, es])
    return np.concatenate(outcome, axis=1), np.concatenate(forecast, axis=1)


def breach_rates(outcome, forecast):
    return (outcome > forecast)[:ES].mean(axis=1)


@cache
def one_day(market):
    return walk(simulated_days(11_100, seed=1, **MARKETS[market]), 1)


@cache
def ten_days():
    walks = [
        walk(simulated_days(8600, i, **kind), 10, window=2500)
        for i, kind in enumerate(MARKETS.values())
    ]
    return tuple(np.concatenate(parts, axis=1) for parts in zip(*walks, strict=True))


@pytest.mark.parametrize("market", MARKETS)
def test_one_day_breach_rates_are_within_three_standard_errors(market):
    rates = breach_rates(*one_day(market))
    assert (np.abs(rates - TAILS) < 3 * np.sqrt(TAILS / 10_000)).all(), rates


def test_ten_day_breach_rates_are_within_three_standard_errors():
    """At 1% that is about 0.004, from 24,000 overlapping forecasts."""
    outcome, forecast = ten_days()
    for breaches in (outcome > forecast)[:ES]:
        inflation = np.array([overlap_inflation(column, 10) for column in breaches.T])
        error = np.sqrt(TAILS * inflation / len(breaches))
        assert (np.abs(breaches.mean(axis=0) - TAILS) < 3 * error).all(), breaches.mean(axis=0)


@pytest.mark.parametrize(("horizon", "tolerance"), [(1, 0.04), (10, 0.06)])
def test_expected_shortfall_is_the_mean_loss_on_the_days_of_a_breach(horizon, tolerance):
    walks = [one_day(market) for market in MARKETS] if horizon == 1 else [ten_days()]
    outcome, forecast = (np.concatenate(parts, axis=1) for parts in zip(*walks, strict=True))
    ratios = np.where(outcome[VAR] > forecast[VAR], outcome[VAR] / forecast[ES], np.nan)
    assert_allclose(np.nanmean(ratios, axis=0), 1, atol=tolerance)


def test_every_fitted_models_calibrated_row_covers_later_days():
    days = simulated_days(7000, seed=6)
    sample = Sample.from_days(days, 1000)
    came, checked = outcomes(sample, 1), set()
    for method in Methods(sample, fit_models(days.iloc[:1000]), (1,), 0, 78).methods():
        if method.basis == "calibrated":
            volar = method.volatility.risk((1,), TAILS).realized[:, 0]
            breaches = (
                came.volar[:, None] > volar,
                came.var[:, None] > method.returns.risk(1, TAILS).var,
            )
            # One window's error in a quantile adds to that of the count.
            error = np.sqrt(TAILS * (1 / 6000 + 1 / 2000))
            assert (np.abs(np.mean(breaches, axis=1) - TAILS) < 2 * error).all(), method.model
            checked.add(method.model)
    assert checked >= {"fsv", "rfsv", "heston", "har", "combined"}


def test_quiet_weekends_leave_mondays_covered():
    sample = Sample.from_days(with_quiet_weekends(simulated_days(8000, gap_share=0.0)), 1000)
    volatility, _ = calibrated(outlook_of(sample, 1), (1,), 0)
    breached = outcomes(sample, 1).volar > volatility.risk((1,), TAILS).realized[:, 0, 0]
    by_weekday = breached[:-1].reshape(-1, 7).mean(axis=0)
    assert (np.abs(by_weekday - 0.05) < 3 * np.sqrt(0.05 / 1000)).all(), by_weekday


def test_lows_inferred_from_closes_cover_the_real_ones():
    hidden = ("low_return", "high_return", "gap")
    rates = breach_rates(*walk(simulated_days(11_100, seed=2), 1, hidden))
    assert (np.abs(rates[SPR] - TAILS) < 3 * np.sqrt(TAILS / 10_000)).all(), rates


def test_thirty_days_of_history_give_about_the_right_cover():
    rates = breach_rates(*walk(simulated_days(6100, seed=7), 1, every=20, window=30))
    assert_allclose(rates[[VAR, SPR, SHORT]] / TAILS, 1, atol=0.45)
    assert (rates[VOLAR] < 1.3 * TAILS).all(), rates


def test_one_overnight_halving_leaves_neither_longs_nor_shorts_short_of_cover():
    days = simulated_days(2600, seed=5)
    days.iloc[900, 1:] += np.log(0.5)
    rates = breach_rates(*walk(days, 1, every=250))
    assert (rates < TAILS + 3 * np.sqrt(TAILS / 1500)).all() and (rates[:, 0] > 0.025).all(), rates


def figures(days, seed=0):
    volatility, returns = calibrated(
        outlook_of(Sample.from_days(days, len(days)), 10), (1, 10), seed
    )
    risks = [side.risk(h, TAILS) for side in (returns, returns.mirror) for h in (1, 10)]
    return np.concatenate([*volatility.risk((1, 10), TAILS), risks], None)


def test_a_collapse_two_years_ago_raises_no_figure_by_a_fifth():
    days = simulated_days(1000, seed=5)
    collapsed = days.copy()
    collapsed.iloc[500] = [0.04, -0.2, 0.0, -0.3, 0.0]
    assert_allclose(figures(collapsed), figures(days), rtol=0.2)


@pytest.mark.parametrize("factor", [0.01, 10.0])
def test_forecasts_scale_with_the_market(factor):
    days = simulated_days(500)
    scaled = (days * factor).assign(variance=days["variance"] * factor**2)
    assert_allclose(figures(scaled), factor * figures(days), rtol=1e-4)
