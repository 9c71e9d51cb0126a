from dataclasses import replace

import numpy as np
import pytest
from daily_markets import simulated_days
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.sample import Sample
from volar.estimation.risk.calibration import calibrated, simulated_returns
from volar.estimation.risk.shocks import Shocks, return_shocks

DAYS, TAILS, ONES = simulated_days(1001, seed=8), np.array([0.05, 0.01]), np.ones((1, 10))


def outlook(days, leads=10):
    return outlook_of(Sample.from_days(days, len(days)), leads)


SHOCKS = return_shocks(outlook(DAYS.iloc[:-1]))


def test_a_missing_day_leaves_two_copies_of_a_ticker_in_step():
    closes = DAYS[["variance", "ret"]]
    whole, holed = (return_shocks(outlook(d)) for d in (closes, closes.drop(DAYS.index[100])))
    shared = whole.take(np.isin(whole.dates, holed.dates))
    assert_array_equal(shared.dates, holed.dates)
    assert np.corrcoef(shared.close, holed.close)[0, 1] > 0.999
    assert np.corrcoef(shared.low, holed.low)[0, 1] > 0.999


def test_weighted_paths_agree_with_a_plain_bootstrap():
    close = stats.t(6).ppf((np.arange(5000) + 0.5) / 5000).astype(np.float32)
    revisions = np.outer(-0.03 * close, np.arange(10) > 0).astype(np.float32)
    low, high = np.minimum(close, 0) - 0.3, np.maximum(close, 0)
    shocks = Shocks(np.arange(5000).astype("M8[D]"), close, low, high, revisions, close < np.inf)
    picks = np.random.default_rng(0).integers(5000, size=(10, 200_000))
    growth = np.exp(-0.03 * (np.cumsum(close[picks], axis=0) - close[picks]))
    losses = -np.cumsum(growth * close[picks], axis=0)
    worst = (losses + growth * (close - low)[picks]).max(axis=0)
    var = np.quantile(losses[-1], 1 - TAILS)
    plain = var, [losses[-1][losses[-1] > v].mean() for v in var], np.quantile(worst, 1 - TAILS)
    risk = simulated_returns(shocks, ONES, (10,), 0).risk(10, TAILS)
    assert_allclose(np.concatenate(risk), plain, rtol=0.025)


def test_ten_day_shortfall_moves_under_a_percent_with_the_seed_as_its_error_says():
    runs = [simulated_returns(SHOCKS, ONES, (10,), seed) for seed in range(12)]
    figures = np.array([run.risk(10, TAILS) for run in runs])
    errors = np.mean([run.simulation_error(10, TAILS) for run in runs], axis=0)
    scatter = figures.std(axis=0, ddof=1)
    assert (scatter / figures.mean(axis=0))[1].max() < 0.01
    assert ((scatter < 1.5 * errors) & (errors < 3 * scatter)).all(), errors / scatter


def test_a_window_that_rolls_on_a_day_gives_nearly_the_same_paths():
    both = return_shocks(outlook(DAYS))
    before, after = (
        simulated_returns(both.take(rows), ONES, (10,), 0) for rows in (slice(-1), slice(1, None))
    )
    assert np.corrcoef(before.moves.close.sum(axis=0), after.moves.close.sum(axis=0))[0, 1] > 0.97
    assert_allclose(after.risk(10, TAILS).es, before.risk(10, TAILS).es, rtol=0.01)


@pytest.mark.parametrize("lead", [0, 4, 9])
def test_a_coming_event_counts_from_its_own_day_on(lead):
    usual = outlook(DAYS)
    factors = np.where(np.arange(10) == lead, 4.0, 1.0)
    coming = usual.coming._replace(
        ret=factors * usual.coming.ret, variance=factors * usual.coming.variance
    )
    horizons = (1, 4, 5, 10)
    (volatility, returns), (raised_volatility, raised_returns) = (
        calibrated(each, horizons, 0) for each in (usual, replace(usual, coming=coming))
    )
    volar = (
        raised_volatility.risk(horizons, TAILS).realized / volatility.risk(horizons, TAILS).realized
    )
    assert_allclose(volar[0, :, 1], factors[np.subtract(horizons, 1)] ** 0.5)
    for horizon in horizons:
        ratio = raised_returns.risk(horizon, TAILS).var / returns.risk(horizon, TAILS).var
        assert_allclose(ratio, np.mean(factors[:horizon] ** 2) ** 0.5, rtol=0.15 * (lead < horizon))


def test_a_figure_does_not_depend_on_which_other_horizons_are_asked_for():
    alone = calibrated(outlook(DAYS, 10), (10,), 0)[1]
    among = calibrated(outlook(DAYS, 60), (1, 10, 60), 0)[1]
    assert_allclose(alone.risk(10, TAILS), among.risk(10, TAILS), rtol=1e-6)


def test_intervals_narrow_as_history_grows():
    widths = []
    for days in (20, 250, 1000):
        low, high = calibrated(outlook(DAYS.iloc[-days:]), (10,), 0)[1].interval(10, TAILS)
        widths.append(np.log(np.divide(high, low)))
    assert (np.diff(widths, axis=0) < 0).all() and (widths[0] > 2 * widths[2]).all()
