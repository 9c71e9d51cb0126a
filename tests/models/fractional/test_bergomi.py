import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from model_strategies import horizons, hursts, log_uniform
from numpy.testing import assert_allclose

from volar.models import RoughBergomi
from volar.models.fractional.bergomi_paths import draw_integrals

MODEL = RoughBergomi.from_vix(20, 1.9, 0.1, -0.9)


def within_error(sample, expected):
    return abs(sample.mean() - expected) < 4 * sample.std() / math.sqrt(len(sample))


@given(hursts, horizons, log_uniform(0.1, 1000))
def test_the_variance_of_log_vix_squared_is_the_integral_f_h(hurst, days, window):
    with mp.workdps(25):
        power, ratio = hurst + mp.mpf(0.5), mp.mpf(window) / days
        area = mp.quad(lambda x: ((x + ratio) ** power - x**power) ** 2, [0, min(ratio, 0.5), 1])
        expected = float(4 * days ** (2 * hurst) * 2 * hurst / (power * ratio) ** 2 * area)
    model = RoughBergomi(1e-4, 2, hurst, window=window)
    assert_allclose(model.log_vix_squared_variance(days), expected, rtol=1e-10)


def test_at_one_half_log_vix_squared_is_a_brownian_motion():
    variance = RoughBergomi(1e-4, 0.1, 0.5).log_vix_squared_variance([0, 1, 63, np.nan])
    assert_allclose(variance, [0, 0.01, 0.63, np.nan])


class UnitCube:
    """Stands in for a generator: each "path" has one normal equal to 1 and the rest 0."""

    def standard_normal(self, shape):
        return np.eye(shape[0], shape[1] * shape[2]).reshape(shape)


@pytest.mark.parametrize("hurst", [0.001, 0.1, 0.5, 0.999])
def test_simulated_integrals_have_the_exact_covariance(hurst):
    [(y, dw)] = draw_integrals(hurst, 0.5, (200, 8), np.array([0, 0.01, 3]), UnitCube())

    def covariance(end, first, second):
        """Of the integrals to ``end`` whose kernels are centred ``first`` and ``second`` later."""
        product = lambda r: (r**2 + first) ** (hurst - 0.5) * (r**2 + second) ** (hurst - 0.5) * r  # noqa: E731
        return float(4 * hurst * mp.quad(product, [0, 0.1, math.sqrt(end)]))

    for ours, expected in [
        (y[:, 0, 8] @ y[:, 0, 8], 4 ** (2 * hurst)),
        (y[:, 0, 3] @ y[:, 0, 4], covariance(1.5, 0, 0.5)),
        (y[:, 0, 8] @ y[:, 1, 8], covariance(4, 0, 0.01)),
        (y[:, 1, 2] @ y[:, 2, 8], covariance(1, 0.01, 6)),
        (y[:, 0, 8] @ dw.sum(axis=1), math.sqrt(2 * hurst) * 4 ** (hurst + 0.5) / (hurst + 0.5)),
    ]:
        assert_allclose(ours, expected, rtol=1e-6)


def test_variance_is_a_martingale_in_the_mean_and_falls_come_with_rising_variance():
    x, v = MODEL.simulate(10, 4, paths=20_000, seed=1)
    assert (v[:, 0] == MODEL.variance).all()
    assert within_error(v[:, -1], 0.04 / 252)
    assert within_error(x[:, -1] ** 2, 10 * 0.04 / 252)
    first_step = np.corrcoef(x[:, 1], np.log(v[:, 1]))[0, 1]
    assert first_step == pytest.approx(-0.9 * math.sqrt(0.2) / 0.6, abs=0.015)


def test_simulation_confirms_the_corrected_prefactor_of_lemma_2():
    model = RoughBergomi.from_vix(20, 0.5, 0.1)
    squared = model.simulate_vix(84, 1 / 7, paths=20_000, seed=1) ** 2
    assert_allclose(squared[:, 0], 400)
    assert within_error(squared[:, -1], 400)
    # The printed prefactor would be off by window / days: 3 at one week, 1/4 at twelve.
    ours = model.log_vix_squared_variance([7, 84])
    assert_allclose(np.log(squared[:, [1, 12]]).var(axis=0), ours, rtol=0.035)


def test_the_supremum_counts_simulated_paths_and_lies_below_the_asymptote_here():
    estimate = MODEL.vix_supremum_probability([20, 30, 40], 21, paths=2000, seed=4)
    highest = MODEL.simulate_vix(21, paths=2000, seed=4).max(axis=1)
    assert_allclose(estimate.probability, [1, (highest >= 30).mean(), (highest >= 40).mean()])
    assert (estimate.probability <= MODEL.vix_supremum_asymptote([20, 30, 40], 21)).all()
    assert_allclose(MODEL.vix_supremum_asymptote([0, 10, np.inf], 21), [1, 1, 0])
    assert_allclose(MODEL.simulate_vix(0, paths=2), [[20], [20]])
