import numpy as np
import pandas as pd
from heston_transition import transition_law

from volar.estimation.forecasters.heston import (
    filter_variance,
    rescaled,
)
from volar.estimation.forecasters.sample import Sample
from volar.models import Heston

FELLER_HOLDS = Heston(0.05, 1e-4, 2e-3)


def test_the_filter_follows_a_particle_filter():
    rng, noise = np.random.default_rng(0), 0.25
    truth = FELLER_HOLDS.simulate(400, 1).variance[0, 1:]
    observed = truth * np.exp(noise**0.5 * rng.standard_normal(400) - noise / 2)
    observed[50:53] = np.nan
    process = rescaled(FELLER_HOLDS, np.nanmean(observed))
    particles, means = process.stationary_law().rvs(3000, random_state=rng), []
    for value in observed:
        particles = transition_law(process, particles, 1).rvs(random_state=rng)
        weights = np.exp(-(np.nan_to_num(np.log(value / particles) + noise / 2) ** 2) / (2 * noise))
        particles = rng.choice(particles, len(particles), p=weights / weights.sum())
        means.append(particles.mean())
    sample = Sample.from_days(pd.DataFrame({"variance": observed}), 400)
    filtered, _ = filter_variance(sample, process, noise)
    assert np.median(np.abs(np.log(filtered / means))) < 0.05
    assert np.std(np.log(filtered / truth)) < 0.7 * np.nanstd(np.log(observed / truth))
