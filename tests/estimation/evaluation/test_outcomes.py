import numpy as np
from numpy.testing import assert_allclose

from volar.estimation.evaluation.outcomes import outcomes
from volar.estimation.forecasters.sample import Sample

nan = np.nan


def test_outcomes_of_a_worked_example():
    volatility = np.array([0.01, 0.03, 0.02, nan, 0.01])
    ret = np.array([0.5, -0.01, 0.02, 0.01, 0.03])
    low = np.array([-0.5, -0.02, -0.03, nan, -0.04])
    unknown = np.full(5, nan)
    came = outcomes(Sample(2 * np.log(volatility), ret, unknown, low, unknown, window=1), horizon=2)
    assert_allclose(came.volar, [0.02, nan, 0.01, nan, nan])
    assert_allclose(came.max_volar, [0.03, nan, nan, nan, nan])
    assert_allclose(came.var, [-0.01, -0.03, -0.04, nan, nan])
    assert_allclose(came.spr, [0.04, 0, 0, nan, nan])
    assert came.on_lows.tolist() == [True, False, False, False, False]
