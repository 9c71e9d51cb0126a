"""Forecasts from a fitted Heston model, by a Kalman filter on its variance."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numba import njit
from scipy.special import polygamma

from ...models import Heston
from ..risk.draws import COMPARISON_PATHS, shared_draws
from ..risk.model_laws.exact import HestonReturns
from ..risk.model_laws.heston import FilteredReturns, HestonVolatility
from .fitted import Method, Question
from .outlook import NO_OFFSET
from .sample import MONTH, Array, Sample
from .tracking import Tracked

if TYPE_CHECKING:
    from ..indirect.result import FitResult


class HestonModel:
    """Today's variance comes from a Kalman filter, and the figures from the model's own laws."""

    offset = NO_OFFSET

    def __init__(self, fit: "FitResult", question: Question) -> None:
        assert isinstance(fit.process, Heston)
        self._process, self._question = fit.process, question
        # Realized variance misses the day's variance by the fitted noise and by its sampling error.
        sampling = polygamma(1, question.returns_per_day / 2)
        self._noise = float(fit.params["noise_variance"] + sampling)

    def __call__(self, days: Tracked) -> dict[str, Array]:
        """Its forecasts a day and a month ahead."""
        process, sample = self._process, replace(days.sample, log_variance=days.signal)
        mean = self._question.sample.mean_realized_variance
        variances, _ = filter_variance(sample, process, self._noise, mean)
        day, month = np.log(expected_variance(process, variances, np.array([1, MONTH]))).T
        return {"heston_day": day - days.level, "heston_month": month - days.level}

    def methods(self, name: str) -> Iterator[Method]:
        process, sample = self._process, self._question.sample
        draws = shared_draws(self._question.seed, self._question.horizons[-1], COMPARISON_PATHS)
        scale = sample.mean_realized_variance / process.mean_variance
        stationary = HestonVolatility(process, self._noise, scale, draws)
        yield Method(
            name, "stationary", stationary, HestonReturns(without_leverage(process, sample))
        )
        variances, spreads = filter_variance(sample, process, self._noise)
        today = variances[sample.origins]
        conditional = replace(stationary, variances=today, uncertainty=spreads[sample.window - 1])
        ratio = sample.return_variance / process.mean_variance
        returns = FilteredReturns(rescaled(process, sample.return_variance), ratio * today)
        yield Method(name, "conditional", conditional, returns)


def without_leverage(process: Heston, sample: Sample) -> Heston:
    """The paper's model, at the variance of the sample's close-to-close returns."""
    return replace(rescaled(process, sample.return_variance), correlation=0.0)


def filter_variance(
    sample: Sample, process: Heston, noise_variance: float, mean: float | None = None
) -> tuple[Array, Array]:
    """The mean of each day's variance, in the units of `process`, and the variance of its log.

    A Kalman filter on log variance. Each step predicts the mean and variance of the square-root
    process exactly, matches a lognormal to them, and updates it with the day's log realized
    variance, observed with `noise_variance` and rescaled so that its `mean` (by default the
    window's) is the process's.
    """
    level = process.mean_variance
    offset = math.log(level / (mean or sample.mean_realized_variance)) + noise_variance / 2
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
