import math

import high_precision
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_strategies import fractional_models, horizons, hursts, log_uniform, reversions
from numpy.testing import assert_allclose
from reference_tables import reference_rows
from scipy import integrate, linalg, stats

from volar.models import FractionalOU
from volar.models.fractional.fou_paths import draw_deviations

ROUGH = FractionalOU(5e-4, -5.0, 0.3, 0.14)


def test_every_reference_row_is_met():
    rows = reference_rows("fou_moments")
    assert len(rows) == 60
    for row in rows:
        process = FractionalOU(row.theta, 0, row.eta, row.hurst)
        ours = process.variance(row.days), process.variance(), process.autocovariance(row.days)
        assert_allclose(ours, row[-3:], rtol=1e-11, atol=1e-30)


@settings(max_examples=100)
@given(reversions, hursts, horizons)
def test_moments_match_high_precision_over_the_whole_range(reversion, hurst, days):
    process = FractionalOU(reversion, 0, 1, hurst)
    assert_allclose(
        process.variance(days), high_precision.fou_variance(reversion, hurst, days), 1e-11
    )
    expected = high_precision.fou_autocovariance(reversion, hurst, days)
    assert_allclose(process.autocovariance(days), expected, rtol=1e-9, atol=1e-60)


@pytest.mark.parametrize("hurst", [0.14, 0.8])
def test_the_variance_is_proposition_1_as_printed(hurst):
    def covariance(u, v):
        return (u ** (2 * hurst) + v ** (2 * hurst) - abs(u - v) ** (2 * hurst)) / 2

    single, _ = integrate.quad(lambda u: math.exp(u - 2) * covariance(u, 2), 0, 2)
    half, _ = integrate.dblquad(
        lambda u, v: math.exp(u + v - 4) * covariance(u, v), 0, 2, 0, lambda v: v
    )
    assert_allclose(
        FractionalOU(1, 0, 1, hurst).variance(2), covariance(2, 2) - 2 * single + 2 * half, 1e-6
    )


@given(reversions, horizons)
def test_half_is_the_ordinary_ornstein_uhlenbeck_process(reversion, days):
    process, limit = FractionalOU(reversion, 0, 0.3, 0.5), 0.09 / (2 * reversion)
    assert_allclose(process.variance(days), -limit * math.expm1(-2 * reversion * days), 1e-12)
    assert_allclose(
        process.autocovariance(days), limit * math.exp(-reversion * days), 1e-10, 1e-300
    )


@given(fractional_models, horizons)
def test_variance_and_autocovariance_agree_through_the_start(process, days):
    # X(t) from 0 is the stationary X(t) less exp(-reversion t) X(0).
    decay, limit = math.exp(-process.reversion * days), process.variance()
    expected = limit * (1 + decay**2) - 2 * decay * process.autocovariance(-days)
    assert_allclose(process.variance(days), expected, rtol=1e-9, atol=1e-14 * limit)


@given(fractional_models, horizons, log_uniform(1e-12, 0.9), st.floats(-8, -2))
def test_volar_is_exceeded_with_its_probability(process, days, tail, start):
    if process.variance(days) < 100**2 / 50:
        volar = process.volar(tail, days=days, start=start)
        assert_allclose(process.exceedance_probability(volar, days=days, start=start), tail, 1e-8)
        assert process.volar(tail / 2, days=days, start=start) > volar


def test_the_mean_leaves_the_start_and_densities_are_normal_and_lognormal():
    process = FractionalOU(0.1, -5, 0.3, 0.3)
    assert_allclose(process.expectation([0, 10, np.inf], -4), [-4, -5 + math.exp(-1), -5])
    centre, spread = -5 + math.exp(-1), math.sqrt(process.variance(10))
    volatility = np.array([0, 0.003, 0.01, 0.05])
    assert_allclose(process.density(-4.2, days=10, start=-4), stats.norm.pdf(-4.2, centre, spread))
    assert_allclose(
        process.volatility_density(volatility, days=10, start=-4),
        stats.lognorm.pdf(volatility, spread, scale=math.exp(centre)),
    )


def test_edges_have_their_limiting_values():
    assert_allclose(ROUGH.variance([0, np.inf, np.nan]), [0, ROUGH.variance(), np.nan])
    assert_allclose(ROUGH.autocovariance([0, np.inf]), [ROUGH.variance(), 0])
    assert_allclose(ROUGH.exceedance_probability([0, np.inf, np.nan]), [1, 0, np.nan])
    assert_allclose(ROUGH.volatility_density([0, np.inf]), [0, 0])
    assert ROUGH.volar(0.01, days=0, start=-4) == math.exp(-4)
    assert_allclose(ROUGH.supremum_asymptote([0, 0.001, np.inf]), [1, 1, 0])
    assert ROUGH.simulate(0, 78, paths=3).shape == (3, 1)


class UnitVectors:
    """Stands in for a generator, so that "paths" are the columns of the simulation's linear map."""

    def standard_normal(self, shape):
        return np.eye(*shape)


@pytest.mark.parametrize("hurst", [0.001, 0.14, 0.5, 0.9, 0.999])
@pytest.mark.parametrize(("reversion", "step"), [(1e-6, 1 / 78), (0.1, 1), (50, 1 / 78), (50, 1)])
def test_simulation_has_exactly_the_right_covariance(hurst, reversion, step):
    process, times = FractionalOU(reversion, 0, 1, hurst), step * np.arange(21)
    stationary = draw_deviations(reversion, hurst, step, (100, 20), True, UnitVectors())
    expected = linalg.toeplitz(process.autocovariance(times))
    assert_allclose(stationary.T @ stationary, expected, atol=1e-8 * expected[0, 0])
    started = draw_deviations(reversion, hurst, step, (100, 20), False, UnitVectors())
    assert_allclose((started**2).sum(axis=0), process.variance(times), rtol=1e-9)


def test_simulated_paths_are_seeded_and_have_the_stated_law():
    paths = ROUGH.simulate(5, 4, paths=5000, seed=3, start=-4)
    assert (paths[:, 0] == -4).all()
    law = stats.norm(ROUGH.expectation(5, -4), math.sqrt(ROUGH.variance(5)))
    assert stats.kstest(paths[:, -1], law.cdf).pvalue > 0.01
    assert (paths[:10] == ROUGH.simulate(5, 4, paths=10, seed=3, start=-4)).all()


def test_the_supremum_of_brownian_motion_follows_the_reflection_principle():
    brownian = FractionalOU(1e-9, 0, 1, 0.5)
    estimate = brownian.supremum_probability(np.exp([0.5, 2]), 1, 100, paths=40_000, start=0)
    # Watching on a grid acts like a barrier 0.5826 step deviations further away.
    expected = 2 * stats.norm.sf(np.array([0.5, 2]) + 0.05826)
    assert (abs(estimate.probability - expected) < 3.5 * estimate.standard_error).all()
    assert (estimate.steps_per_day, estimate.paths) == (100, 40_000)


def test_the_asymptote_is_no_bound_and_an_unreached_level_keeps_an_error():
    level = 0.22 / math.sqrt(252)
    coarse, fine = (
        ROUGH.supremum_probability([level, 1], 1, steps, paths=10_000, start=-5)
        for steps in (13, 390)
    )
    assert coarse.probability[0] < ROUGH.supremum_asymptote(level) < fine.probability[0]
    assert fine.probability[1] == 0
    assert fine.standard_error[1] == pytest.approx(1e-4)
