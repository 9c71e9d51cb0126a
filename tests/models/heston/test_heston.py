"""Heston first passage without leverage, where every result is exact."""

import math

import high_precision
import numpy as np
import pytest
from barrier_peers import simulated_band_exit
from hypothesis import given
from hypothesis import strategies as st
from model_strategies import heston_models, horizons, log_uniform, start_variances
from numpy.testing import assert_allclose
from reference_tables import reference_rows
from scipy import integrate

from volar.models import Heston, Wiener

MARKET = Heston(0.045, 8.62e-5, 0.00245)
WILD = Heston(0.045, 8.62e-5, 0.02)


def test_every_reference_row_is_met():
    rows = reference_rows("heston_hitting")
    ours = [Heston(r.alpha, r.m2, r.k).hitting_probability(-r.z, r.days, r.y0) for r in rows]
    assert len(rows) == 117
    assert_allclose(ours, [row.hitting for row in rows], rtol=1e-11)


@pytest.mark.parametrize(
    ("reversion", "beta", "days", "variance", "deviations"),
    [
        (1e-6, 0.001, 1 / 24, None, 7),
        (1e-6, 100, 3650, 0.0, 0.01),
        (1e-6, 100, 1 / 24, 0.0, 3),
        (50, 0.001, 3650, 1e-2, 9),
        (50, 100, 1 / 24, None, 2),
        (50, 100, 3650, 1e-7, 500),
        (0.045, 0.05, 10, 1e-4, 15),
        (0.045, 1, 22, None, 1e-4),
    ],
)
def test_the_corners_of_the_range_keep_relative_accuracy(
    reversion, beta, days, variance, deviations
):
    model = Heston(reversion, 1e-4, beta * reversion)
    z = deviations * math.sqrt(model.return_variance(days, variance))
    ours = model.hitting_probability(z, days, variance)
    digits = 20 - int(math.log10(ours))
    assert_allclose(
        ours, high_precision.heston_hitting(model, z, days, variance, digits), rtol=1e-10
    )


@given(heston_models, horizons, start_variances)
def test_probabilities_are_symmetric_and_monotone_in_level_and_time(model, days, variance):
    levels = math.sqrt(model.return_variance(days, variance)) * np.geomspace(1e-4, 100, 30)
    times = days * np.array([[0.5], [1], [1.01], [3]])
    hit = model.hitting_probability(levels, times, variance)
    assert ((hit >= 0) & (hit <= 1)).all()
    assert (hit[:, 1:] <= hit[:, :-1]).all()
    assert (hit[1:] >= hit[:-1] * (1 - 1e-12)).all()
    assert (hit == model.hitting_probability(-levels, times, variance)).all()
    assert_allclose(model.survival_probability(levels, times, variance) + hit, 1)


@given(heston_models, horizons, start_variances, log_uniform(1e-30, 0.99))
def test_the_level_for_a_probability_has_that_probability(model, days, variance, probability):
    level = model.hitting_level(probability, days, variance)
    assert level < 0
    assert_allclose(model.hitting_probability(level, days, variance), probability, rtol=1e-9)
    assert model.hitting_level(probability, days, variance, side="gain") == -level


@given(horizons, st.sampled_from([0, 1e-200, 1e-11]), st.sampled_from([None, 1e-4]))
def test_constant_variance_gives_wiener(days, vol_of_vol, variance):
    model, wiener = Heston(0.045, 1e-4, vol_of_vol), Wiener(1e-4)
    levels = np.array([0.01, 1, 5, 30]) * math.sqrt(1e-4 * days)
    for ours, expected in [
        (
            model.hitting_probability(levels, days, variance),
            wiener.hitting_probability(levels, days),
        ),
        (model.return_quantile(0.01, days, variance), -wiener.value_at_risk(0.01, days)),
        (model.expected_shortfall(0.01, days, variance), wiener.expected_shortfall(0.01, days)),
        (model.risk_ratio(levels, days, variance), 1),
        (
            model.band_exit(-levels[1], 2 * levels[1], days, variance).survival,
            wiener.band_survival(3 * levels[1], days, start=levels[1] / 2),
        ),
    ]:
        assert_allclose(ours, expected, rtol=1e-9)


def test_the_stationary_probability_is_the_gamma_average_of_the_conditional_one():
    law = MARKET.stationary_law()
    assert_allclose(law.stats(), (8.62e-5, 0.00245**2 / 0.09 * 8.62e-5))  # eq. 6
    average = law.expect(lambda v: MARKET.hitting_probability(-0.05, 10, v), ub=5e-3, epsabs=1e-12)
    assert_allclose(MARKET.hitting_probability(-0.05, 10), average, rtol=1e-8)


@pytest.mark.parametrize("variance", [None, 0.0, 4e-4])
def test_the_density_integrates_to_the_probability(variance):
    total, _ = integrate.quad(lambda t: WILD.first_passage_density(-0.05, t, variance), 0, 30)
    assert_allclose(total, WILD.hitting_probability(-0.05, 30, variance), rtol=1e-8)


def test_survival_falls_too_slowly_for_a_mean_first_passage_time():
    late, later = MARKET.survival_probability(0.05, [1e7, 4e7])
    assert_allclose(late / later, 2, rtol=1e-4)
    assert list(MARKET.mean_first_passage_time([-0.05, 0, 1e-9])) == [math.inf, 0, math.inf]


@pytest.mark.parametrize("model", [MARKET, WILD])
def test_band_exits_match_simulation(model):
    ours = model.band_exit(-0.02, 0.03, 10, 1e-4)
    simulated = simulated_band_exit(model, -0.02, 0.03, 10, 1e-4)
    for value, (estimate, error) in zip(ours[:2], simulated, strict=True):
        assert abs(value - estimate) < 3.5 * error


def test_given_time_a_band_is_left_as_a_fair_game_would():
    assert_allclose(WILD.band_exit(-0.01, 0.03, 1e5), (0.75, 0.25, 0), atol=1e-12)


@pytest.mark.parametrize("correlation", [0, -0.7])
@pytest.mark.parametrize("variance", [None, 0.0])
def test_edge_levels_and_horizons_have_their_limiting_values(correlation, variance):
    model = Heston(0.045, 8.62e-5, 0.00245, correlation)
    levels = [0, -1e-300, -0.05, -1e300, -np.inf, np.nan]
    assert_allclose(model.hitting_probability(levels, 0, variance), [1, 0, 0, 0, 0, np.nan])
    hit = model.hitting_probability(levels, 5, variance)
    assert_allclose(hit[[0, 1, 3, 4, 5]], [1, 1, 0, 0, np.nan], rtol=1e-12)
    assert (
        model.hitting_level(0.01, 0, variance) == model.expected_shortfall(0.01, 0, variance) == 0
    )
    assert model.band_exit(0, 0.1, 5, variance) == (1, 0, 0)
    assert model.band_exit(-np.inf, np.inf, 5, variance) == (0, 0, 1)
    assert_allclose(model.band_exit(-0.05, np.inf, 5, variance).lower, hit[2], rtol=1e-12)


@pytest.mark.parametrize("correlation", [0, -0.7])
def test_arguments_broadcast_and_no_value_depends_on_its_neighbours(correlation):
    model = Heston(0.045, 8.62e-5, 0.00245, correlation)
    grid = np.ix_([-0.3, 0.02, -0.01], [10, 1], [1e-4, np.nan, 2e-3])
    together = model.hitting_probability(*grid)
    assert together.shape == (3, 2, 3)
    np.testing.assert_array_equal(together, np.vectorize(model.hitting_probability)(*grid))
    assert isinstance(model.hitting_probability(-0.05, 10), float)
    assert model.hitting_probability([], 10).shape == (0,)


@pytest.mark.parametrize("model", [MARKET, WILD])
def test_simulated_paths_keep_the_exact_moments_with_or_without_feller(model):
    x, v = model.simulate(20, 0.25, paths=200_000, seed=2, variance=3e-4)
    mean = 8.62e-5 + (3e-4 - 8.62e-5) * math.exp(-0.045 * 20)
    for sample, expected in [(v[:, -1], mean), (x[:, -1] ** 2, model.return_variance(20, 3e-4))]:
        assert abs(sample.mean() - expected) < 4 * sample.std() / math.sqrt(len(sample))
    assert v.min() >= 0
    assert (
        model.simulate(2, 3, seed=5).log_return == model.simulate(2, 3, seed=5).log_return
    ).all()
