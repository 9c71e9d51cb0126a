"""Heston with correlation: the exact law of the return, and first passage against two peers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from barrier_peers import quantlib_hitting, simulated_band_exit
from hypothesis import given, settings
from model_strategies import leveraged_models, log_uniform, start_variances
from numpy.testing import assert_allclose
from scipy import integrate

from volar.models import Heston

MARKET = Heston(0.045, 8.62e-5, 0.00245, -0.7)
NO_FELLER = Heston(0.045, 8.62e-5, 0.006, -0.7)


@pytest.mark.parametrize("level", [-0.05, 0.05])
def test_losses_and_gains_match_quantlib(level):
    peer = quantlib_hitting(MARKET, level, 10, 1e-4, grid=(1600, 200, 60))
    assert abs(MARKET.hitting_probability(level, 10, 1e-4) - peer) < 1e-4


@pytest.mark.parametrize("variance", [None, 2e-4])
@pytest.mark.parametrize("band", [(-0.05, np.inf), (-np.inf, 0.03), (-0.02, 0.03)])
def test_one_and_two_barriers_match_simulation_where_feller_fails(band, variance):
    ours = NO_FELLER.band_exit(*band, 10, variance)
    simulated = simulated_band_exit(NO_FELLER, *band, 10, variance)
    for value, (estimate, error) in zip(ours[:2], simulated, strict=True):
        assert abs(value - estimate) <= 3.5 * error


def test_given_time_a_band_is_left_as_a_fair_game_would_despite_leverage():
    assert_allclose(NO_FELLER.band_exit(-0.01, 0.03, 2000), (0.75, 0.25, 0), atol=5e-4)


def test_negative_correlation_makes_far_losses_likelier_and_far_gains_rarer():
    loss, gain = MARKET.hitting_probability([-0.08, 0.08], 10)
    assert gain < replace(MARKET, correlation=0).hitting_probability(0.08, 10) < loss
    assert replace(MARKET, correlation=0.7).hitting_probability(0.08, 10) == loss


def test_first_passage_is_continuous_at_zero_correlation():
    levels = [-0.2, -0.05, 0.001, 0.05]
    nearly, exact = (replace(NO_FELLER, correlation=rho) for rho in (-1e-9, 0))
    assert_allclose(
        nearly.hitting_probability(levels, 10), exact.hitting_probability(levels, 10), 1e-6
    )
    assert_allclose(nearly.band_exit(-0.02, 0.03, 10), exact.band_exit(-0.02, 0.03, 10), 1e-6)


@settings(max_examples=10)
@given(leveraged_models, log_uniform(1 / 24, 250), start_variances)
def test_probabilities_and_risk_measures_are_ordered(model, days, variance):
    distances = math.sqrt(model.return_variance(days, variance)) * np.geomspace(1e-3, 30, 60)
    for levels in (-distances, distances):
        hit, later = model.hitting_probability(levels, [[days], [1.5 * days]], variance)
        assert (np.diff(hit) <= 0).all()
        assert ((hit >= 0) & (hit <= later) & (later <= 1)).all()
    tails = np.array([0.05, 0.01, 1e-4])
    var = -model.return_quantile(tails, days, variance)
    spr = -model.hitting_level(tails, days, variance)
    assert (var < np.minimum(spr, model.expected_shortfall(tails, days, variance))).all()
    assert_allclose(model.hitting_probability(-spr, days, variance), tails, rtol=1e-9)


@pytest.mark.parametrize("level", [-0.3, -0.05, 0.0, 0.04])
def test_the_law_of_the_return_matches_a_plain_fourier_integral(level):
    alpha, m2, k, rho = NO_FELLER.reversion, NO_FELLER.mean_variance, NO_FELLER.vol_of_vol, -0.7

    def integrand(w):
        pull = alpha - 1j * rho * k * w
        root = np.sqrt(pull**2 + (k * w) ** 2)
        ratio, fade = (pull - root) / (pull + root), np.exp(-root * 10)
        constant = alpha * m2 * ((pull - root) * 10 - 2 * np.log((1 - ratio * fade) / (1 - ratio)))
        slope = (pull - root) * (1 - fade) / (1 - ratio * fade)
        return np.exp((constant + slope * 2e-4) / k**2 - 1j * w * level).imag / w

    expected = 0.5 - integrate.quad(integrand, 0, 1500, limit=500, epsabs=1e-13)[0] / math.pi
    assert_allclose(NO_FELLER.return_cdf(level, 10, 2e-4), expected, rtol=1e-8)


@pytest.mark.parametrize("tail", [0.01, 0.8])
def test_expected_shortfall_is_the_mean_loss_beyond_the_quantile(tail):
    quantile = MARKET.return_quantile(tail, 10)
    assert_allclose(MARKET.return_cdf(quantile, 10), tail, rtol=1e-10)
    area, _ = integrate.quad(
        MARKET.return_cdf, -2, quantile, args=(10,), points=[-0.2], epsabs=1e-13
    )
    assert_allclose(MARKET.expected_shortfall(tail, 10), area / tail - quantile, rtol=1e-8)


def test_the_density_is_the_slope_of_the_probability():
    before, after = MARKET.hitting_probability([-0.05, 0.05], [[9.8], [10.2]])
    assert_allclose(MARKET.first_passage_density([-0.05, 0.05], 10), (after - before) / 0.4, 2e-3)
