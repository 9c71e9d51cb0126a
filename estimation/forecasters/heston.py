"""Forecasts from a fitted Heston model, by a Kalman filter on its variance."""

import math
from dataclasses import replace

import numpy as np
from numba import njit

from ...models import Heston
from .sample import Array, Sample


def filter_variance(sample: Sample, process: Heston, noise_variance: float) -> tuple[Array, Array]:
    """The mean of each day's variance, in the units of `process`, and the variance of its log.

    A Kalman filter on log variance. Each step predicts the mean and variance of the square-root
    process exactly, matches a lognormal to them, and updates it with the day's log realized
    variance, observed with `noise_variance` and rescaled so that its mean is the process's.
    """
    level = process.mean_variance
    offset = math.log(level / sample.mean_realized_variance) + noise_variance / 2
    observations, variance = sample.log_variance + offset, level**2 / process.feller_ratio
    return _filter(observations, noise_variance, level, variance, _transition(process))


@njit(cache=True)
def _filter(
    observations: Array, noise: float, level: float, variance: float, step: tuple[float, ...]
) -> tuple[Array, Array]:
    decay, slope, floor = step
    mean, means, spreads = level, np.empty(len(observations)), np.empty(len(observations))
    for day, observed in enumerate(observations):
        variance = decay**2 * variance + slope * mean + floor
        mean = level + decay * (mean - level)
        spread = math.log1p(variance / mean**2)
        if not math.isnan(observed):
            centre = math.log(mean) - spread / 2
            gain = spread / (spread + noise)
            spread *= 1 - gain
            mean = math.exp(centre + gain * (observed - centre) + spread / 2)
            variance = mean**2 * math.expm1(spread)
        means[day], spreads[day] = mean, spread
    return means, spreads


def expected_variance(process: Heston, variance: Array, leads: Array) -> Array:
    """(days, leads): the mean of the variance that many days after it stood at `variance`."""
    decay = np.exp(-process.reversion * leads)
    return process.mean_variance + (variance[:, None] - process.mean_variance) * decay


def rescaled(process: Heston, mean_variance: float) -> Heston:
    """The same dynamics, with every variance multiplied so that its mean is `mean_variance`."""
    vol_of_vol = process.vol_of_vol * math.sqrt(mean_variance / process.mean_variance)
    return replace(process, mean_variance=mean_variance, vol_of_vol=vol_of_vol)


def _transition(process: Heston) -> tuple[float, float, float]:
    """A day after v, the variance has decayed by the first, and has variance second * v + third."""
    decay = math.exp(-process.reversion)
    diffusion = process.vol_of_vol**2 * -math.expm1(-process.reversion) / process.reversion
    return decay, diffusion * decay, diffusion * (1 - decay) * process.mean_variance / 2
