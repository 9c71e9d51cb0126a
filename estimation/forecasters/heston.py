"""Forecasts from a fitted Heston model: its filter, its variance paths and its exact integrals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numba import njit
from scipy.special import gammaincinv, log_ndtr

from ...models import Heston
from ..risk.draws import Draws
from ..risk.model_laws.exact import HestonReturns
from ..risk.paths import ReturnRisk
from ..risk.tails import SIMULATED_TAIL, TailLaw
from ..risk.volatility import VolatilityRisk
from .sample import Array, Sample

_NODE_STEP = 0.4  # in log variance; interpolation is then good to about 0.1%
_QUADRATIC_UP_TO = 1.5  # Andersen's switch between his two laws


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


@dataclass(frozen=True)
class HestonVolatility:
    """VolaR by simulating the variance. Realized variance carries the noise; spot does not."""

    process: Heston
    noise_variance: float
    realized_scale: float  # mean realized variance over the process's mean
    draws: Draws
    variances: Array | None = None  # (origins,), filtered; None for the stationary law
    uncertainty: float = 0.0  # the variance of the log of the true variance about them

    def risk(self, horizons: Sequence[int], tails: Array) -> VolatilityRisk:
        leads, noise = np.subtract(horizons, 1), self.noise_variance
        noises = self.realized_scale * np.exp(noise**0.5 * self.draws.intraday - noise / 2)

        def quantiles(paths: Array) -> Array:
            realized = (paths[:-1] + paths[1:]) / 2 * noises
            both = np.concatenate([realized[leads], np.maximum.accumulate(realized)[leads]])
            return _volatility_quantiles(both, tails).reshape(2, len(leads), -1)

        if self.variances is None:
            result = quantiles(self._first_paths)[None]
            result[:, 0] = result[:, 0, :1]  # every day has the same law
        else:
            result = across(self.variances, lambda start: quantiles(self._paths_from(start)))
        return VolatilityRisk.ordered(result[:, 0], result[:, 1])

    def spot(self, horizons: Sequence[int], tails: Array) -> Array:
        if self.variances is not None:
            return _volatility_quantiles(self._first_paths[list(horizons)], tails)
        shape = self.process.feller_ratio
        variance = gammaincinv(shape, 1 - tails) * self.process.mean_variance / shape
        return np.tile(np.sqrt(variance), (len(horizons), 1))

    @cached_property
    def _first_paths(self) -> Array:
        if self.variances is not None:
            return self._simulate(self._around(self.variances[0]))
        shape, picks = self.process.feller_ratio, self.draws.pick[0]
        grid = np.concatenate([np.linspace(0, 0.98, 99), 1 - np.geomspace(0.019, 1e-5, 60)])
        return self._simulate(np.interp(picks, grid, gammaincinv(shape, grid)) / shape)

    def _paths_from(self, start: float) -> Array:
        if self.variances is not None and start == self.variances[0]:
            return self._first_paths
        return self._simulate(self._around(start))

    def _around(self, start: float) -> Array:
        scatter = np.exp(self.uncertainty**0.5 * self.draws.overnight[0] - self.uncertainty / 2)
        return start / self.process.mean_variance * scatter

    def _simulate(self, starts: Array) -> Array:
        """(leads + 1, paths) from `starts`, which are in units of the mean.

        Andersen's quadratic-exponential scheme (2008), which survives a violated Feller condition.
        """
        decay, slope, floor = _transition(rescaled(self.process, 1.0))
        paths = [starts.astype(np.float32)]
        for normal in self.draws.volatility:
            mean = 1 + decay * (paths[-1] - 1)
            ratio = (slope * paths[-1] + floor) / mean**2
            inverse = 2 / np.minimum(ratio, _QUADRATIC_UP_TO)
            square = inverse - 1 + np.sqrt(inverse * (inverse - 1))
            step = mean / (1 + square) * (np.sqrt(square) + normal) ** 2
            low = np.flatnonzero(ratio > _QUADRATIC_UP_TO)
            alive = 2 / (ratio[low] + 1)
            step[low] = mean[low] / alive * np.maximum(np.log(alive) - log_ndtr(-normal[low]), 0)
            paths.append(step)
        return np.array(paths) * self.process.mean_variance


@dataclass(frozen=True)
class FilteredReturns:
    """The exact Heston figures from each origin's filtered variance."""

    process: Heston
    variances: Array  # (origins,)
    _nodes: dict[float, HestonReturns] = field(default_factory=dict)

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        risks = across(self.variances, lambda v: np.concatenate(self._at(v).risk(horizon, tails)))
        return ReturnRisk(*risks.swapaxes(0, 1))

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        return across(self.variances, lambda v: self._at(v).touch_probability(horizon, levels)[0])

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        return across(
            self.variances, lambda v: self._at(v).spr_close_probability(horizon, tails)[0]
        )

    def std_error(self, probability: Array) -> Array:
        return np.zeros_like(probability)

    def _at(self, variance: float) -> HestonReturns:
        return self._nodes.setdefault(variance, HestonReturns(self.process, variance))


def across(variances: Array, figures: Callable[[float], Array]) -> Array:
    """`figures` of each variance, stacked: exact at the first, and interpolated at the others.

    The nodes step away from the first variance, and a result reads only the two around it. So a
    report costs one evaluation, and no origin's figure depends on a later origin.
    """
    steps = np.log(variances / variances[0]) / _NODE_STEP
    below, above = np.floor(steps), np.ceil(steps)
    nodes = np.unique([below, above])
    values = np.array([figures(float(variances[0] * math.exp(_NODE_STEP * k))) for k in nodes])
    low, high = (values[np.searchsorted(nodes, side)] for side in (below, above))
    weight = np.expm1((steps - below) * _NODE_STEP / 2) / math.expm1(_NODE_STEP / 2)
    return low + weight.reshape(-1, *[1] * (values.ndim - 1)) * (high - low)


def _transition(process: Heston) -> tuple[float, float, float]:
    """A day after v, the variance has decayed by the first, and has variance second * v + third."""
    decay = math.exp(-process.reversion)
    diffusion = process.vol_of_vol**2 * -math.expm1(-process.reversion) / process.reversion
    return decay, diffusion * decay, diffusion * (1 - decay) * process.mean_variance / 2


def _volatility_quantiles(variances: Array, tails: Array) -> Array:
    return TailLaw.fit(np.sqrt(variances), SIMULATED_TAIL).quantile(tails)
