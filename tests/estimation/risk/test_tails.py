import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from volar.estimation.risk.draws import shared_draws
from volar.estimation.risk.shock_laws import LOSS, shock_law
from volar.estimation.risk.tails import Envelope, TailLaw


def strata(count):
    return (np.arange(count) + 0.5) / count


def assert_matches(fitted, law, tails, rtol):
    tails = np.array(tails)
    shortfalls = [law.expect(lb=law.isf(tail), conditional=True) for tail in tails]
    assert_allclose(fitted.quantile(tails)[0], law.isf(tails), rtol=rtol)
    assert_allclose(fitted.shortfall(tails)[0], shortfalls, rtol=rtol)


@pytest.mark.parametrize(
    ("law", "tails"),
    [
        (stats.expon(), [0.4, 0.05, 0.01, 1e-4]),
        (stats.genpareto(0.2), [0.4, 0.05, 0.01, 1e-4]),
        (stats.t(5), [0.2, 0.05, 0.01]),
    ],
)
def test_a_long_history_gives_its_own_law(law, tails):
    assert_matches(
        shock_law(law.ppf(strata(200_000)), LOSS._replace(far_shape=0.0)), law, tails, 0.02
    )


@pytest.mark.parametrize("law", [stats.norm(), stats.t(5)])
def test_weighted_paths_give_the_law_that_they_were_drawn_from(law):
    draws = shared_draws(0, 1)
    fitted = TailLaw.weighted(law.isf(draws.rank).astype(np.float32), draws.weights[0])
    assert_matches(fitted, law, [0.2, 0.05, 0.01], 0.02)


def test_the_common_tail_makes_a_years_quantile_more_accurate():
    samples = stats.t(5).rvs((300, 250), random_state=0)
    shrunk = np.ravel([shock_law(sample).quantile(np.array([0.01])) for sample in samples])
    errors = [
        np.log(q / stats.t(5).isf(0.01)) for q in (shrunk, np.quantile(samples, 0.99, axis=1))
    ]
    assert np.mean(errors[0] ** 2) < 0.6 * np.mean(errors[1] ** 2)


def test_one_collapse_hardly_moves_the_law():
    usual, tails = stats.t(5).ppf(strata(1000)), np.array([0.01])
    before, after = shock_law(usual), shock_law(np.append(usual, 60.0))
    assert 1 < after.shortfall(tails) / before.shortfall(tails) < 1.1


def test_frequent_jumps_are_not_taken_for_a_collapse():
    jumps = np.append(stats.norm.ppf(strata(984)), np.linspace(4, 9, 16))
    assert shock_law(jumps).shortfall(np.array([0.025])) > 0.85 * np.sort(jumps)[-25:].mean()


def test_a_bounded_sample_still_leaves_a_chance_beyond_its_largest_value():
    assert shock_law(strata(1000)).exceedance(np.array([1.2])).item() > 0


@given(
    seed=st.integers(0, 1000),
    distinct=st.integers(5, 1000),
    tails=st.lists(st.floats(1e-8, 0.499), min_size=1, max_size=5),
)
def test_probability_inverts_quantile_even_when_values_repeat(seed, distinct, tails):
    rng, tails = np.random.default_rng(seed), np.array(tails)
    samples = rng.choice(rng.standard_t(3, distinct), (2, 1024)).astype(np.float32)
    laws = shock_law(samples[0]), TailLaw.weighted(samples[1:], np.full(1024, 1 / 1024))
    for law in (*laws, Envelope(laws)):
        assert_allclose(law.exceedance(law.quantile(tails))[0], tails, rtol=1e-4)
    assert (laws[0].shortfall(tails) > laws[0].quantile(tails)).all()


def test_a_scaled_law_is_the_law_of_the_scaled_sample():
    sample, tails = stats.t(4).ppf(strata(1000)), np.array([0.3, 0.01, 1e-5])
    factors = np.array([[1e-6], [3e6]])
    apart = [shock_law(factor * sample).shortfall(tails)[0] for factor in factors]
    assert_allclose(shock_law(sample).scaled(factors).shortfall(tails), apart)
