"""Random numbers shared by every model, ticker and origin, so that differences are not noise."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ..forecasters.sample import Array

PATHS = 8192


@dataclass(frozen=True)
class Draws:
    """Arrays of shape (leads, PATHS), each row stratified (a Latin hypercube). Do not modify."""

    volatility: Array  # standard normal
    intraday: Array  # standard normal
    overnight: Array  # standard normal
    dip: Array  # standard exponential, for the day's low
    peak: Array  # standard exponential, for the day's high
    pick: Array  # uniform, for resampling past days


@lru_cache(maxsize=2)
def shared_draws(seed: int, leads: int) -> Draws:
    """A day's draws do not depend on how many days follow it."""
    strata = (np.arange(PATHS) + 0.5) / PATHS
    normal, exponential = ndtri(strata), -np.log(strata)

    def shuffled(stream: int, values: Array) -> Array:
        generator = np.random.default_rng([seed, stream])
        return np.array([generator.permutation(values) for _ in range(leads)], dtype=np.float32)

    laws = (normal, normal, normal, exponential, exponential, strata)
    return Draws(*(shuffled(stream, values) for stream, values in enumerate(laws)))
