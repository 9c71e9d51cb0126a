"""Mean exit times: the closed forms and the integral equations check each other."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal, stats

from volar.models import EmpiricalJumps, ExponentialWalk, ParameterError, RandomWalk, TwoStateWalk


def simulated_stays(jumps, waits, width):
    """The exit time from the centre of each row of jumps."""
    outside = abs(jumps.cumsum(axis=1)) > width / 2
    assert outside.any(axis=1).all()
    return waits.cumsum(axis=1)[np.arange(len(jumps)), outside.argmax(axis=1)]


def agrees(stays, expected):
    return abs(stays.mean() - expected) < 3.5 * stays.std() / math.sqrt(len(stays))


@pytest.mark.parametrize("r", [-0.6, 0, 0.3])
def test_two_state_times_are_the_papers_formulas_at_whole_steps(r):
    walk, steps = TwoStateWalk(0.1, 2, r), np.array([1, 3, 7, 1000])
    expected = 2 * (2 * r / (1 + r) * (1 + steps) + (1 - r) / (1 + r) * (1 + steps) ** 2)
    assert_allclose(walk.mean_exit_time(0.2 * steps), expected)
    assert_allclose(walk.smooth_mean_exit_time(0.2 * steps), expected)
    assert_allclose(walk.mean_exit_time(0.2 * steps + 0.19), expected)
    assert_allclose(walk.wiener_limit().mean_exit_time(200), expected[-1], rtol=0.004)


@given(st.floats(-0.95, 0.95), st.floats(0.1, 900), st.floats(-0.6, 0.6), st.sampled_from([-1, 1]))
def test_eq_6_gives_the_markov_closed_form_from_any_start(r, width, offset, previous):
    after = [EmpiricalJumps([-1, 1], [1 - r * sign, 1 + r * sign]) for sign in (-1, 1)]
    general, closed = RandomWalk(after, 2, edges=[0]), TwoStateWalk(1, 2, r)
    for where in ({"start": offset * width}, {"start": offset * width, "previous": previous}):
        assert_allclose(
            general.mean_exit_time(width, **where), closed.mean_exit_time(width, **where), 1e-8
        )


def test_eq_1_gives_the_exponential_closed_form():
    widths = np.array([[1e-4], [0.002], [0.01], [0.3]])
    starts = widths * [0, 0.13, -0.5, 0.7, np.nan]
    assert_allclose(
        RandomWalk(stats.laplace(scale=1e-3), 2).mean_exit_time(widths, start=starts),
        ExponentialWalk(1000, 2).mean_exit_time(widths, start=starts),
        rtol=1e-8,
    )


def test_one_way_jumps_count_a_poisson_process():
    assert_allclose(RandomWalk(stats.expon(), 1).mean_exit_time([1, 60]), [1.5, 31], rtol=1e-7)


@pytest.mark.parametrize(
    "law",
    [
        stats.logistic(),
        stats.cauchy(),
        stats.norm(0.3),
        stats.uniform(-2, 3.5),
        stats.randint(-2, 4),
        stats.rv_discrete(values=([-math.sqrt(2), 0, 1], [0.3, 0.2, 0.5])),
    ],
    ids=["t", "cauchy", "drift", "uniform", "lattice", "atoms"],
)
def test_eq_1_matches_simulation_for_any_law(law):
    jumps = law.ppf(np.random.default_rng(1).uniform(size=(5000, 200)))
    stays = simulated_stays(jumps, np.full(jumps.shape, 2), 6.5)
    assert agrees(stays, RandomWalk(law, 2).mean_exit_time(6.5))


def test_an_empirical_law_approaches_the_law_that_it_was_drawn_from():
    sample = stats.laplace.ppf((np.arange(50_000) + 0.5) / 50_000)
    expected = ExponentialWalk(1, 1).mean_exit_time([1, 10, 100])
    assert_allclose(RandomWalk(sample, 1).mean_exit_time([1, 10, 100]), expected, rtol=3e-4)
    assert_allclose(
        RandomWalk(sample, 1).mean_exit_time([1, 10, 100], resolution=3), expected, 0.01
    )


def test_eq_6_learns_correlated_jumps_and_waits_that_depend_on_them():
    rng = np.random.default_rng(1)
    jumps = signal.lfilter([1], [1, 0.5], rng.standard_normal(1_000_000))
    waits = rng.exponential(1 + np.roll(jumps, 1) ** 2)
    stays = simulated_stays(jumps.reshape(-1, 250), waits.reshape(-1, 250), 6)
    edges = np.linspace(-3, 3, 19)
    markov = RandomWalk.from_observations(jumps, waits, edges).mean_exit_time(6, resolution=8)
    assert agrees(stays, markov)
    assert not agrees(stays, RandomWalk.from_observations(jumps, waits).mean_exit_time(6))


def test_classes_that_share_one_law_change_nothing():
    law = stats.t(4)
    with_classes = RandomWalk([law] * 3, 2, edges=[-0.4, 1]).mean_exit_time(9, previous=[-1, 0, 2])
    assert_allclose(with_classes, RandomWalk(law, 2).mean_exit_time(9), rtol=1e-9)


@pytest.mark.parametrize("width", [10, 2000])
def test_a_walk_that_only_bounces_is_refused(width):
    with pytest.raises(ParameterError, match="band"):
        RandomWalk([[1.0], [-1.0]], 1, edges=[0]).mean_exit_time(width)
