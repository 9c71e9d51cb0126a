"""A small, seeded version of benchmarks/recovery.py."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from simulated_rv import simulate_days, u_shape

from volar.estimation import fit
from volar.models import FractionalOU, Heston

SAMPLES = 40
LEAST_COVERED = 34  # a true 95% falls below this once in 300 times
MOST_REJECTED = 7


def fits(model, process, noise_variance=0.0, missing=0.0, **grid):
    for seed in range(SAMPLES):
        days = simulate_days(process, seed, noise_variance=noise_variance, **grid)
        rv = days.rv.mask(np.random.default_rng(seed).random(len(days)) < missing)
        yield fit(rv, model, returns=days.ret, noise=noise_variance > 0, **grid)


@pytest.mark.parametrize(
    ("model", "process", "options"),
    [
        ("rfsv", FractionalOU(5e-4, -5.0, 0.3, 0.14), {}),
        (
            "rfsv",
            FractionalOU(5e-4, -5.0, 0.6, 0.05),
            {"returns_per_day": 26, "pattern": u_shape(26), "missing": 0.15},
        ),
        ("rfsv", FractionalOU(5e-4, -5.0, 0.3, 0.3), {"returns_per_day": 7, "noise_variance": 0.2}),
        ("fsv", FractionalOU(1.0, -5.0, 0.3, 0.8), {}),
        ("heston", Heston(0.045, 8.62e-5, 2.45e-3, -0.5), {"noise_variance": 0.1}),
        ("heston", Heston(0.045, 8.62e-5, 4e-3, 0.3), {"noise_variance": 0.1}),
    ],
    ids=["rfsv", "pattern and gaps", "hourly with noise", "fsv", "feller holds", "feller fails"],
)
def test_estimates_are_centred_and_intervals_cover(model, process, options):
    results = list(fits(model, process, **options))
    truth = pd.Series(asdict(process) | {"noise_variance": options.get("noise_variance")})
    assert all(result.converged for result in results)
    assert sum(result.j_pvalue < 0.05 for result in results) <= MOST_REJECTED
    for name in results[0].status.index[results[0].status != "fixed"]:
        estimates = np.array([result.params[name] for result in results])
        low, high = np.array([result.conf_int().loc[name] for result in results]).T
        assert ((low <= truth[name]) & (truth[name] <= high)).sum() >= LEAST_COVERED, name
        assert abs(np.median(estimates) - truth[name]) < 0.6 * estimates.std(), name


@pytest.mark.parametrize("hurst", [0.05, 0.3])
def test_rough_hurst_meets_its_error_targets(hurst):
    results = fits("rfsv", FractionalOU(5e-4, -5.0, 0.3, hurst))
    errors = np.array([result.params["hurst"] for result in results]) - hurst
    assert abs(errors.mean()) <= 0.01
    assert np.sqrt(np.mean(errors**2)) <= 0.035


@pytest.mark.parametrize(
    "process", [FractionalOU(0.01, -5.0, 0.3, 0.14), FractionalOU(2.0, -5.0, 0.6, 0.85)]
)
def test_a_free_hurst_tells_rough_from_persistent_or_says_that_it_cannot(process):
    results = list(fits("fou", process))
    right = [(result.params["hurst"] < 0.5) == (process.hurst < 0.5) for result in results]
    assert sum(right) >= LEAST_COVERED
    for result in results:
        low, high = result.conf_int().loc["hurst"]
        undecided = any("as rough or as persistent" in note for note in result.notes)
        assert undecided == (low < 0.49 and high > 0.51 and result.status["hurst"] == "free")
