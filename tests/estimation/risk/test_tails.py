import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from volar.estimation.risk.tails import OBSERVED_TAIL, SIMULATED_TAIL, Envelope, TailLaw

STRATA = (np.arange(8192) + 0.5) / 8192


@pytest.mark.parametrize(
    ("law", "share", "tails"),
    [
        (stats.expon(), OBSERVED_TAIL, [0.4, 0.05, 0.01, 1e-4]),
        (stats.genpareto(0.2), OBSERVED_TAIL, [0.4, 0.05, 0.01, 1e-4]),
        (stats.t(5), OBSERVED_TAIL, [0.2, 0.05, 0.01]),
        (stats.norm(), SIMULATED_TAIL, [0.2, 0.05, 0.01]),
    ],
)
def test_quantiles_and_shortfalls_match_known_laws(law, share, tails):
    fitted, tails = TailLaw.fit(law.ppf(STRATA)[None], share), np.array(tails)
    shortfalls = [law.expect(lb=law.isf(tail), conditional=True) for tail in tails]
    assert_allclose(fitted.quantile(tails)[0], law.isf(tails), rtol=0.02)
    assert_allclose(fitted.shortfall(tails)[0], shortfalls, rtol=0.02)


def test_a_bounded_sample_still_leaves_a_chance_beyond_its_largest_value():
    assert TailLaw.fit(STRATA[None], OBSERVED_TAIL).exceedance(np.array([1.2])).item() > 0


@given(
    seed=st.integers(0, 1000),
    distinct=st.integers(5, 1000),
    tails=st.lists(st.floats(1e-8, 0.499), min_size=1, max_size=5),
)
def test_probability_inverts_quantile_even_when_values_repeat(seed, distinct, tails):
    rng, tails = np.random.default_rng(seed), np.array(tails)
    samples = rng.choice(rng.standard_t(3, distinct), (2, 2, 4096))
    laws = tuple(TailLaw.fit(each, OBSERVED_TAIL) for each in samples)
    for law in (laws[0], Envelope(laws)):
        assert_allclose(law.exceedance(law.quantile(tails)), [tails, tails], rtol=1e-5)
    assert (laws[0].shortfall(tails) > laws[0].quantile(tails)).all()


def test_a_scaled_law_is_the_law_of_the_scaled_sample():
    sample, tails = stats.t(4).ppf(STRATA)[None], np.array([0.3, 0.01, 1e-5])
    factors = np.array([[0.01], [3.0]])
    scaled = TailLaw.fit(sample, OBSERVED_TAIL).scaled(factors)
    assert_allclose(
        scaled.shortfall(tails), TailLaw.fit(factors * sample, OBSERVED_TAIL).shortfall(tails)
    )
