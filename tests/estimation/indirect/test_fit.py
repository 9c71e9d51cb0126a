import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from simulated_rv import simulate_days

from volar.estimation import MINIMUM_DAYS, MODELS, fit
from volar.estimation.indirect import least_squares as search
from volar.estimation.indirect.estimation_problem import Design
from volar.models import FractionalOU, Heston
from volar.models.errors import InputError, ParameterError

pytestmark = pytest.mark.filterwarnings("error")

ROUGH = simulate_days(FractionalOU(5e-4, -5.0, 0.3, 0.14), 0)
HESTON = simulate_days(Heston(0.045, 8.62e-5, 2.45e-3, -0.5), 0, noise_variance=0.1)


def test_a_result_reads_like_statsmodels():
    result = fit(ROUGH.rv)
    assert result.status.to_dict() == {
        "reversion": "fixed",
        "mean": "free",
        "vol_of_vol": "free",
        "hurst": "free",
    }
    assert result.process == FractionalOU(**result.params)
    assert result.params["reversion"] == 5e-4
    assert np.isnan([result.bse["reversion"], *result.conf_int().loc["reversion"]]).all()
    assert (result.first_day, result.last_day) == (ROUGH.index[0], ROUGH.index[-1])
    assert result.summary().startswith("rfsv by indirect inference: 1,000 days, 1990-01-01 to")
    assert bool(result.notes) == (result.j_pvalue < 0.05)


def test_intervals_nest_and_shrink_to_wald_intervals():
    result = fit(HESTON.rv, "heston", returns=HESTON.ret)
    narrow, usual, wide = (result.conf_int(alpha) for alpha in (0.8, 0.05, 0.01))
    ends = np.array([wide[0], usual[0], narrow[0], result.params, narrow[1], usual[1], wide[1]])
    assert (np.diff(ends, axis=0) >= 0).all()
    np.testing.assert_allclose(narrow[1] - narrow[0], 2 * 0.2533 * result.bse, rtol=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_another_process_gets_the_same_bits_and_results_pickle(model):
    script = (
        "import pickle, sys; from volar.estimation import fit;"
        f"pickle.dump(fit(pickle.load(sys.stdin.buffer), {model!r}), sys.stdout.buffer)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(ROUGH.rv))
    cold, warm = pickle.loads(output), [fit(ROUGH.rv, model) for _ in range(2)][1]
    assert cold.params.equals(warm.params)
    assert cold.conf_int(0.1).equals(warm.conf_int(0.1))


@given(scale=st.floats(1e-4, 1e6))
def test_the_unit_of_variance_only_moves_the_level(scale):
    shift = fit(ROUGH.rv * scale).params - fit(ROUGH.rv).params
    np.testing.assert_allclose(shift, [0, np.log(scale) / 2, 0, 0], atol=1e-6)
    ratio = fit(HESTON.rv * scale, "heston").params / fit(HESTON.rv, "heston").params
    np.testing.assert_allclose(ratio.drop("correlation"), [1, scale, scale**0.5, 1], rtol=1e-5)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rv", [ROUGH.rv, HESTON.rv], ids=["rough data", "heston data"])
def test_random_starts_find_the_same_minimum(model, rv, monkeypatch):
    usual, rng = fit(rv, model), np.random.default_rng(0)
    scattered = property(lambda self: rng.uniform(*self.bounds, (12, len(self.coordinates))))
    monkeypatch.setattr(Design, "starts", scattered)
    other = fit(rv, model)
    assert other.j_stat == pytest.approx(usual.j_stat, abs=1e-3)
    assert ((other.params - usual.params) / usual.bse).abs().max() < 0.02


def test_implied_moments_are_close_to_the_samples():
    rv = simulate_days(FractionalOU(0.2, -5.0, 0.3, 0.4), 0, days=5000, noise_variance=0.1).rv
    result, log_rv = fit(rv, "fou", noise=True), np.log(rv)
    assert result.log_rv_mean == pytest.approx(log_rv.mean())
    sample = [log_rv.cov(log_rv.shift(lag)) for lag in range(4)]
    np.testing.assert_allclose(result.log_rv_autocovariance(3), sample, rtol=0.05)
    assert fit(rv, "heston").params["mean_variance"] == pytest.approx(rv.mean())


def test_missing_days_at_the_ends_change_nothing():
    gapped = ROUGH.rv.mask((np.arange(1000) < 30) | (np.arange(1000) > 990))
    result = fit(gapped)
    assert result.params.equals(fit(gapped.dropna()).params)
    assert (result.n_days, result.first_day) == (961, ROUGH.index[30])


def test_a_parameter_at_its_bound_is_reported():
    result = fit(simulate_days(FractionalOU(0.3, -5.0, 0.3, 0.9), 0).rv, "rfsv")
    assert result.status["hurst"] == "at_bound"
    assert np.isnan(result.bse["hurst"])
    assert result.conf_int().loc["hurst", 1] == pytest.approx(0.5)
    assert "hurst is at its bound, 0.5" in result.summary()
    assert "The data reject rfsv" in result.summary()


def test_a_flat_criterion_is_reported():
    steady = simulate_days(FractionalOU(0.1, -5.0, 0.0, 0.5), 0)
    result = fit(steady.rv, "fou")
    low, high = result.conf_int().loc["hurst"]
    assert (low, high) == pytest.approx((0.002, 0.98), abs=0.01)
    assert any(note.startswith("hurst is") for note in result.notes)


def test_an_unfinished_search_is_reported(monkeypatch):
    monkeypatch.setattr(search, "_ITERATIONS", 1)
    result = fit(ROUGH.rv, "fsv")
    assert not result.converged
    assert "did not converge" in result.notes[0]


def test_correlation_needs_returns_and_matches_them_by_date():
    assert fit(HESTON.rv, "heston").status["correlation"] == "fixed"
    few = fit(HESTON.rv, "heston", returns=HESTON.ret.iloc[:60])
    assert few.process.correlation == 0
    assert "too few returns" in few.notes[-1]
    usual = fit(HESTON.rv, "heston", returns=HESTON.ret).process.correlation
    mirrored = fit(HESTON.rv, "heston", returns=-100 * HESTON.ret.iloc[::-1]).process.correlation
    assert mirrored == pytest.approx(-usual)


@given(
    model=st.sampled_from(MODELS),
    noise=st.booleans(),
    size=st.sampled_from([2, 6, 24, 78, 288]),
    days=st.integers(MINIMUM_DAYS, 600),
    amplitudes=st.tuples(*[st.sampled_from([0, 1e-3, 0.3, 3])] * 4),
    seed=st.integers(0, 100),
)
@example(model="fsv", noise=True, size=2, days=250, amplitudes=(0, 0, 1e-3, 0), seed=1)
def test_any_positive_series_gives_a_sound_result_or_a_clear_error(
    model, noise, size, days, amplitudes, seed
):
    rng = np.random.default_rng(seed)
    parts = [
        rng.standard_normal(days),
        rng.standard_normal(days).cumsum() / 5,
        5 * (rng.random(days) < 0.005),
        np.arange(days) % 7 > 4,
    ]
    rv, returns = np.exp(-9 + np.dot(amplitudes, parts)), rng.standard_normal(days)
    try:
        result = fit(rv, model, returns=returns, returns_per_day=size, noise=noise)
    except InputError as error:
        assert "nothing to fit" in str(error)
        return
    estimated, (low, high) = result.status != "fixed", result.conf_int().to_numpy().T
    assert np.isfinite([*result.params, result.j_pvalue, *low[estimated], *high[estimated]]).all()
    assert ((low <= result.params) & (result.params <= high))[estimated].all()


@pytest.mark.parametrize(
    ("rv", "message"),
    [
        (ROUGH.rv.iloc[:249], "only 249 usable days .* needs 250"),
        (ROUGH.rv.where(np.arange(1000) != 2, 0), "is 0 at 1990-01-03"),
        (np.log(ROUGH.rv), "not their logs"),
        (ROUGH.rv.where(np.arange(1000) != 2, np.inf), "positive and finite"),
        (ROUGH.rv.iloc[::-1], "oldest first"),
        (pd.concat([ROUGH.rv, ROUGH.rv]).sort_index(), "one row a day"),
        (ROUGH, "pass one column"),
        (["high"] * 300, "series of numbers"),
        (np.full(300, 1e-4), "the same every day"),
    ],
)
def test_unusable_variances_are_refused(rv, message):
    with pytest.raises(InputError, match=message):
        fit(rv)


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (np.zeros(10), "pass the same days"),
        (HESTON.ret.reset_index(drop=True), "no day in common"),
        (np.full(1000, np.inf), "must be finite"),
    ],
)
def test_unusable_returns_are_refused(returns, message):
    with pytest.raises(InputError, match=message):
        fit(HESTON.rv, "heston", returns=returns)


@pytest.mark.parametrize(
    "option",
    [
        {"model": "garch"},
        {"auxiliary": "arma"},
        {"method": "quick"},
        {"returns_per_day": 1},
        {"paths": 0},
        {"seed": -1},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ParameterError, match=f"^{next(iter(option))} must be"):
        fit(ROUGH.rv, **option)
