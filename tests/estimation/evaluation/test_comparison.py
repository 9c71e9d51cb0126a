import numpy as np
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from numpy.lib.stride_tricks import sliding_window_view

from volar.estimation.evaluation.comparison import (
    dependence_days,
    diebold_mariano,
    model_confidence_set,
)
from volar.models.errors import InputError


def overlapping(rng, days, methods, horizon):
    shocks = rng.standard_normal((days + horizon - 1, methods))
    return sliding_window_view(shocks, horizon, axis=0).sum(axis=-1)


@pytest.mark.parametrize("horizon", [1, 10])
def test_diebold_mariano_is_the_newey_west_t_statistic(horizon):
    loss, rival = overlapping(np.random.default_rng(0), 1500, 2, horizon).T
    lags = dependence_days(1500, horizon) - 1
    fitted = sm.OLS(loss - rival, np.ones(1500)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    result = diebold_mariano(loss, rival, horizon)
    assert result.statistic == pytest.approx(fitted.tvalues[0], rel=1e-9)
    assert result.pvalue == pytest.approx(fitted.pvalues[0], abs=0.01)


@pytest.mark.parametrize("horizon", [1, 10])
def test_equal_methods_are_told_apart_about_one_time_in_twenty(horizon):
    rng = np.random.default_rng(1)
    tests = [diebold_mariano(*overlapping(rng, 1000, 2, horizon).T, horizon) for _ in range(1000)]
    assert 0.03 < np.mean([test.pvalue < 0.05 for test in tests]) < 0.08


def test_the_confidence_set_agrees_with_arch():
    losses = overlapping(np.random.default_rng(2), 1000, 5, 2) + np.array([0, 0.03, 0.1, 0.2, 0.6])
    peer = MCS(losses, 0.1, 4000, dependence_days(1000, 2), "R", "circular", seed=0)
    peer.compute()
    expected = peer.pvalues.sort_index().to_numpy().ravel()
    assert ((expected > 0.02) & (expected < 0.9)).sum() >= 2
    assert model_confidence_set(losses, 2, draws=4000) == pytest.approx(expected, abs=0.03)


def test_the_confidence_set_holds_equal_methods_nine_times_in_ten():
    rng = np.random.default_rng(3)
    sets = [model_confidence_set(rng.standard_normal((500, 4)), draws=200) for _ in range(300)]
    assert 0.83 < np.mean([(pvalues >= 0.1).all() for pvalues in sets]) < 0.95


def test_twins_tie_and_a_constant_handicap_loses():
    loss = np.random.default_rng(4).integers(0, 9, 300).astype(float)
    assert diebold_mariano(loss, loss) == (0, 1)
    assert diebold_mariano(loss + 1, loss) == (np.inf, 0)
    assert model_confidence_set(np.column_stack([loss, loss, loss + 1])).tolist() == [1, 1, 0]


def test_too_few_days_give_no_verdict_and_gaps_are_refused():
    losses = np.random.default_rng(5).random((60, 2))
    assert np.isnan(diebold_mariano(*losses.T, horizon=22).pvalue)
    assert np.isnan(model_confidence_set(losses, 22)).all()
    with pytest.raises(InputError, match="must be finite"):
        model_confidence_set([[0, np.nan]])
