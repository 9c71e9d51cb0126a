import math

import high_precision
import numpy as np
import pytest
from hypothesis import given
from model_strategies import log_uniform
from numpy.testing import assert_allclose
from reference_tables import reference_rows
from scipy import integrate

from volar.models import ExponentialWalk

walks = log_uniform(0.1, 1000).map(lambda shape: ExponentialWalk(1000, 2, shape))


@pytest.mark.parametrize("row", reference_rows("ctrw_survival"))
def test_survival_matches_the_reference(row):
    walk = ExponentialWalk(row.gamma, row.mean_wait)
    survival = walk.band_survival if row.region == "interval" else walk.survival_probability
    assert_allclose(survival(row.size, row.time), row.survival, rtol=1e-9)


@pytest.mark.parametrize(
    ("shape", "time", "size"),
    [
        (1, 1e-4, 1e-5),
        (1, 0.5, 0.06),
        (1, 150, 0.003),
        (1, 1e6, 0.2),
        (0.2, 30, 0.01),
        (8, 5, 0.004),
    ],
)
def test_tiny_probabilities_and_other_waits_keep_relative_accuracy(shape, time, size):
    walk = ExponentialWalk(1000, 2, shape)
    passed = high_precision.walk_probability(walk, time, distance=size)
    stayed = high_precision.walk_probability(walk, time, width=size, start=size / 3)
    assert_allclose(walk.hitting_probability(-size, time), passed, rtol=1e-8)
    assert_allclose(walk.band_survival(size, time, start=-size / 3), stayed, rtol=1e-8)


@pytest.mark.parametrize("shape", [0.5, 1, 1000])
def test_survival_and_risk_match_simulation(shape):
    rng, walk, paths = np.random.default_rng(1), ExponentialWalk(1000, 2, shape), 40_000
    happened = rng.gamma(shape, 2 / shape, (paths, 40)).cumsum(axis=1) <= 10
    x = (rng.laplace(0, 1e-3, happened.shape) * happened).cumsum(axis=1)
    for event, probability in [
        (x.max(axis=1) <= 0.002, walk.survival_probability(0.002, 10)),
        (abs(x + 0.001).max(axis=1) <= 0.003, walk.band_survival(0.006, 10, start=0.001)),
        (x[:, -1] < -walk.value_at_risk(0.05, 10), 0.05),
        (x[:, -1] < -walk.value_at_risk(0.9, 10), 0.9),
        (x.min(axis=1) < -walk.survival_risk(0.05, 10), 0.05),
    ]:
        assert abs(event.mean() - probability) < 3.5 * event.std() / math.sqrt(paths)


def test_the_mean_exit_time_is_eq_5_and_the_area_under_survival():
    walk = ExponentialWalk(1000, 2, 3)
    assert_allclose(walk.mean_exit_time(0.01), 2 * (1 + (1 + 5) ** 2) / 2)
    area, _ = integrate.quad(lambda t: walk.band_survival(0.004, t, start=0.0015), 0, 300)
    assert_allclose(area, walk.mean_exit_time(0.004, start=0.0015), rtol=1e-8)


@given(walks, log_uniform(1e-3, 1e7))
def test_probabilities_are_monotone_in_level_and_time(walk, time):
    sizes, times = np.geomspace(1e-6, 100, 6), [[time], [1.5 * time]]
    for stay in (walk.survival_probability(sizes, times), walk.band_survival(sizes, times)):
        assert ((stay >= 0) & (stay <= 1)).all()
        assert (np.diff(stay, axis=1) > -1e-9).all()
        assert (np.diff(stay, axis=0) < 1e-9).all()


def test_after_many_jumps_the_walk_is_wieners():
    walk, time = ExponentialWalk(1e6, 1e-9), 10
    wiener = walk.wiener_limit()
    for method, first in [
        ("survival_probability", 0.2),
        ("band_survival", 0.3),
        ("value_at_risk", 0.01),
        ("survival_risk", 0.01),
    ]:
        assert_allclose(
            getattr(walk, method)(first, time), getattr(wiener, method)(first, time), 1e-4
        )


def test_edges_have_their_limiting_values():
    walk = ExponentialWalk(1000, 2)
    assert_allclose(walk.survival_probability([0, 0.01, np.nan], 0), [1, 1, np.nan])
    assert_allclose(walk.hitting_probability([1e3, 1e150, np.inf], 5), 0)
    assert_allclose(walk.hitting_probability(0, 1e-6), 0.25e-6, rtol=1e-5)  # half of one jump
    assert_allclose(walk.band_survival(0.01, [0, 1, 1e300], start=[0.005, 0.006, 0]), [1, 0, 0])
    assert walk.survival_risk(0.05, 0.01) == walk.value_at_risk(0.05, 0) == 0
