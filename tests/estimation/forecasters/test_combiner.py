import numpy as np
import pytest
from daily_markets import simulated_days
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.realized_garch import log_variances
from volar.estimation.forecasters.registry import FORECASTERS
from volar.estimation.forecasters.sample import Sample, previous
from volar.estimation.forecasters.tracking import log_bias, track
from volar.reports.risk import RiskSettings, risk_tables

DAYS = simulated_days(1500, seed=2)


def outlook(days, window=1000):
    return outlook_of(Sample.from_days(days, window), 1)


def misfit(result, truth=DAYS):
    errors = np.log(truth["variance"].to_numpy()[1000:]) - result.coming_log_variance[:-1, 0]
    return errors.std()


def test_a_new_forecaster_is_one_function_and_one_entry(monkeypatch):
    before = misfit(outlook(DAYS))
    tomorrow = np.log(DAYS["variance"]).shift(-1).ffill().to_numpy()
    monkeypatch.setitem(FORECASTERS, "seer", lambda d: {"next": tomorrow[: len(d.level)] - d.level})
    assert misfit(outlook(DAYS)) < 0.7 * before
    table = risk_tables(DAYS, {}, RiskSettings(horizons=(1,))).tables["volar"]
    assert set(table["model"]) == {"combined", "har", "realized_garch", "seer"}


@pytest.mark.parametrize("broken", [lambda days: 1 / 0, lambda days: {"x": days.level * np.nan}])
def test_a_forecaster_that_fails_is_left_out_with_a_note(broken, monkeypatch):
    before = misfit(outlook(DAYS))
    monkeypatch.setitem(FORECASTERS, "har", broken)
    result = outlook(DAYS)
    assert [note.startswith("har is left out") for note in result.notes] == [True]
    assert misfit(result) < 1.05 * before


@settings(max_examples=15)
@given(seed=st.integers(0, 99), window=st.integers(25, 300), unit=st.floats(0.01, 100))
def test_forecasts_are_finite_causal_and_free_of_units(seed, window, unit):
    days = simulated_days(window + 30, seed).assign(variance_noise=0.3 * (seed % 2))
    days.iloc[np.random.default_rng(seed).integers(0, len(days), 3), 0] = np.nan
    whole, cut = (outlook_of(Sample.from_days(d, window), 5) for d in (days, days.iloc[:-20]))
    assert np.isfinite(whole.log_variance + whole.log_scales).all()
    assert_array_equal(whole.log_scales[:-20], cut.log_scales)
    days[["ret", "gap", "low_return", "high_return"]] *= unit
    scaled = outlook_of(Sample.from_days(days.eval("variance = variance * @unit**2"), window), 5)
    assert_allclose(scaled.coming_scales, unit * whole.coming_scales, rtol=1e-8)


def test_shocks_have_about_unit_variance():
    result = outlook(DAYS)
    shocks = result.sample.ret / np.exp(previous(result.log_scales[:, 0]))
    assert_allclose(np.nanstd(shocks), 1, atol=0.06)


def test_a_collapse_does_not_swell_the_scales_for_long():
    crashed = DAYS.copy()
    crashed.iloc[700] = [0.05, -0.2, 0, -0.3, 0]
    ratio = np.exp(outlook(crashed).log_scales - outlook(DAYS).log_scales)[:, 0]
    assert ratio[700] > 1.5
    assert np.abs(ratio[950:] - 1).max() < 0.05


def test_the_day_after_a_crash_feels_its_size():
    scales = []
    for fall in (0.1, 0.3, 0.7):
        crashed = DAYS.iloc[:1001].copy()
        crashed.iloc[-1, 1:4] = -fall
        scales.append(outlook(crashed).coming_scales[-1, 0])
    assert scales[2] > 1.7 * scales[1] > 1.7**2 * scales[0]


def test_a_noisy_day_counts_for_less():
    stormy = DAYS.iloc[:1001].copy()
    stormy.iloc[-1, 0] *= 9
    rises = []
    for noise in (0.03, 0.3, 4.9):
        noises = np.r_[np.zeros(1000), noise]
        calm, storm = (outlook(d.assign(variance_noise=noises)) for d in (DAYS[:1001], stormy))
        rises.append((storm.log_variance - calm.log_variance)[-1, 0])
    assert rises[0] > rises[1] > 2 * rises[2] > 0


def test_the_forecast_does_not_jump_where_noisy_days_give_way_to_exact_ones():
    jumps = []
    for seed in range(12):
        exact = simulated_days(360, seed)
        noisy = np.arange(360) < 300
        factors = np.where(noisy, np.random.default_rng(seed).gamma(4, 1 / 4, 360), 1)
        mixed = exact.assign(variance=exact["variance"] * factors, variance_noise=0.28 * noisy)
        change = (outlook(mixed, 280).log_scales - outlook(exact, 280).log_scales)[:, 0]
        jumps.append(change[305:325].mean() - change[280:300].mean())
    assert abs(np.mean(jumps)) < 0.03


@pytest.mark.parametrize("shape", [0.5, 2, 4, 20])
def test_the_bias_of_a_logarithm_is_that_of_a_gamma_law(shape):
    from scipy.special import digamma, polygamma

    assert_allclose(log_bias(polygamma(1, shape)), np.log(shape) - digamma(shape), atol=0.02)


def test_stuck_prices_do_not_make_the_ticker_look_calm():
    stuck = DAYS.iloc[:1040].copy()
    stuck.iloc[1000:] = [np.nan, 0, 0, 0, 0]
    result = outlook(stuck)
    assert np.isnan(result.sample.ret[1000:]).all()
    assert result.log_scales[-1, 0] > result.log_scales[999, 0] - 0.2


def test_realized_garch_follows_its_equation():
    days, parameters = track(Sample.from_days(DAYS.iloc[:200], 200)), [0.7, 0.25, -0.07, 0.03]
    h = log_variances(days, np.array(parameters))
    z = days.sample.ret[1:] / np.sqrt(days.ratio * np.exp(days.level + h))[:-1]
    expected = parameters @ np.array([h[:-1], (days.signal - days.level)[1:], z, z**2 - 1])
    usual = np.abs(z) < 3
    assert_allclose(h[1:][usual], expected[usual], atol=1e-9)
