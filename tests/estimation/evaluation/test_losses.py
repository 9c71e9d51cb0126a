import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from statsmodels.genmod.families import Gamma

from volar.estimation.evaluation.losses import fissler_ziegel, pinball, qlike

GRID = (np.arange(200_000) + 0.5) / 200_000


def test_the_joint_loss_is_lowest_at_the_true_var_and_es():
    losses, tail = stats.norm.ppf(GRID), 0.025
    best = optimize.minimize(
        lambda pair: fissler_ziegel(losses, *pair, tail).mean(), [1.0, 3.0], method="Nelder-Mead"
    )
    var = stats.norm.isf(tail)
    es = stats.norm.pdf(var) / tail
    assert best.x == pytest.approx([var, es], abs=2e-3)
    assert best.fun == pytest.approx(np.log(es), abs=1e-4)


@given(loss=st.floats(-5, 5), var=st.floats(0.1, 3), unit=st.floats(1e-3, 1e6))
def test_differences_of_the_joint_loss_have_no_unit(loss, var, unit):
    def difference(scale):
        ours, theirs = fissler_ziegel(scale * loss, scale * var, scale * np.array([4, 6]), 0.01)
        return ours - theirs

    assert difference(unit) == pytest.approx(difference(1), abs=1e-9)


def test_the_joint_loss_of_a_flat_book_is_unknown():
    assert np.isnan(fissler_ziegel(0, 0, 0, 0.01))


def test_qlike_is_the_deviance_of_a_gamma_law():
    variance, forecast = np.random.default_rng(0).lognormal(-9, 1, (2, 50))
    assert 2 * qlike(variance, forecast).sum() == pytest.approx(
        Gamma().deviance(variance, forecast)
    )


def test_the_pinball_loss_is_lowest_at_the_quantile():
    best = optimize.minimize_scalar(lambda level: pinball(GRID, level, 0.05).mean())
    assert best.x == pytest.approx(0.95, abs=1e-4)
