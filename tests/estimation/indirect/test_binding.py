import os

import numpy as np
import pytest
from oracle import simulation_gap
from scipy import linalg
from simulated_rv import simulate_days, u_shape

from volar.estimation import fit, har
from volar.estimation.indirect.binding import analytic_binding, simulated_binding
from volar.estimation.indirect.estimation_problem import Design
from volar.estimation.indirect.intraday import intraday_grid
from volar.estimation.indirect.specifications import MODELS, SPECIFICATIONS
from volar.models import FractionalOU, Heston

ROUGH = FractionalOU(5e-4, -5.5, 1.0, 0.03)
HESTON = Heston(0.06, 1e-4, 2.5e-3)


def design_with_gaps(model):
    times = np.delete(np.arange(330), [3, 4, 90, *range(150, 170), 301])
    return Design(SPECIFICATIONS[model], True, intraday_grid(13), har.AUXILIARIES["har"], times)


@pytest.mark.parametrize("model", MODELS)
def test_expected_regression_equals_that_from_the_full_covariance_matrix(model):
    design = design_with_gaps(model)
    point = design.starts[:1]
    autocovariance = design.moments(np.arange(330.0))(point).autocovariance[0]
    covariance = linalg.toeplitz(autocovariance)[np.ix_(design.times, design.times)]
    # The rows of a square root, taken as paths, have exactly this covariance in sum.
    expected = har.moments(np.linalg.cholesky(covariance).T, design.windows).sum(axis=0)
    implied = analytic_binding(design)(point)
    np.testing.assert_allclose(implied.statistics[0], har.statistics(expected), atol=2e-3)
    if model != "heston":
        assert implied.level_error[0] == pytest.approx(np.sqrt(covariance.mean()), rel=1e-4)


@pytest.mark.parametrize("model", ["fsv", "heston"])
def test_simulation_depends_on_the_seed_but_not_on_threads_or_batching(model, monkeypatch):
    design = design_with_gaps(model)
    points = design.starts[:1] + np.array([[0.0], [0.3]])
    together = simulated_binding(design, seed=1, paths=6)(points).statistics
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    np.testing.assert_array_equal(simulated_binding(design, 1, 6)(points).statistics, together)
    alone = simulated_binding(design, seed=1, paths=6)(points[1:]).statistics
    np.testing.assert_allclose(alone, together[1:], atol=1e-12)
    assert (simulated_binding(design, seed=2, paths=6)(points).statistics != together).all()


@pytest.mark.parametrize(
    ("model", "process", "size", "noise"),
    [
        ("rfsv", ROUGH, 78, 0.0),
        ("rfsv", FractionalOU(5e-4, -5.0, 0.3, 0.14), 7, 0.0),
        ("fsv", FractionalOU(1.0, -5.0, 0.3, 0.8), 26, 0.0),
        ("fou", FractionalOU(0.05, -5.0, 0.4, 0.3), 26, 0.1),
        ("heston", HESTON, 26, 0.1),
        ("heston", Heston(0.06, 1e-4, 5e-3), 78, 0.1),
    ],
)
def test_fast_estimates_are_within_a_fifth_of_an_error_of_simulation(model, process, size, noise):
    pattern = u_shape(size)
    rv = simulate_days(
        process, 0, days=500, returns_per_day=size, pattern=pattern, noise_variance=noise
    ).rv
    rv.iloc[[40, 41, 300]] = np.nan
    result = fit(rv, model, returns_per_day=size, pattern=pattern, noise=noise > 0)
    assert simulation_gap(result, paths=800) < 0.2


@pytest.mark.parametrize(("model", "process"), [("rfsv", ROUGH), ("heston", HESTON)])
def test_a_whole_direct_fit_agrees_with_the_fast_one(model, process):
    rv = simulate_days(process, 0, days=400, returns_per_day=13, noise_variance=0.05).rv
    fast = fit(rv, model, returns_per_day=13)
    direct = fit(rv, model, returns_per_day=13, method="direct", paths=400)
    free = fast.status == "free"
    assert direct.converged
    assert direct.status.equals(fast.status)
    assert ((direct.params - fast.params) / fast.bse)[free].abs().max() < 0.2
    np.testing.assert_allclose(direct.bse[free], fast.bse[free], rtol=0.1)
    width = fast.conf_int()[1] - fast.conf_int()[0]
    assert (direct.conf_int() - fast.conf_int()).div(width, axis=0)[free].abs().max(axis=None) < 0.1
