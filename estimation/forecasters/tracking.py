"""The causal filter that every forecaster starts from.

It weighs each day's variance by its noise, fills the days that have none, and limits what one
day can do. It has no fitted parameter, so it works from a ticker's first days.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numba import njit

from .sample import FEWEST_DAYS, Array, Sample, previous, smoothed

ORDINARY_ERROR = 0.25
"""The variance of a one-day forecast's error in log 5-minute realized variance."""

AFTERSHOCK_DECAY = 0.5

_AFTERSHOCK = 0.8
_HALF_LIVES = np.array([1.5, 8.0, 60.0, 250.0])  # the last gives the level
_WEIGHTS = np.array([0.4, 0.4, 0.2, 0.0])  # in the baseline
_SMALLEST, _LARGEST = math.exp(-2), math.exp(3)  # a day's variance over its baseline
_NEWS = 0.5  # the variance of a day's true surprise, for the gain
_SQUARED_RETURN_NOISE = math.pi**2 / 2  # the variance of log chi-square
_USUAL_RATIO, _USUAL_RATIO_DAYS, _RATIO_HALF_LIFE = 1.5, 30.0, 250.0
_LARGEST_MOVE = 5.0  # standard deviations


@dataclass(frozen=True)
class Tracked:
    """Series by day, each known at that day's close."""

    sample: Sample
    signal: Array  # log variance: the day's own, drawn towards the baseline as far as it is noisy
    baseline: Array  # a plain forecast of the next day's log variance
    level: Array  # the mean log variance of the last year or two
    ratio: Array  # of squared close-to-close returns to the baseline variance
    moves: Array  # the return in standard deviations, within 5; 0 where it is unknown

    @cached_property
    def observed(self) -> Array:
        """Log variance without the bias that noise gives to a logarithm; NaN where unknown."""
        return self.sample.log_variance + log_bias(self.sample.noise)


def track(sample: Sample) -> Tracked:
    known = sample.log_variance[: sample.window]
    start = math.log(np.exp(known[np.isfinite(known)][:FEWEST_DAYS]).mean())
    noise = np.full(len(sample), sample.noise)
    ret = sample.ret if sample.has_returns else np.full(len(sample), np.nan)
    days = Tracked(sample, *_track(sample.log_variance, noise, ret, start))
    if (doubtful := np.isnan(sample.log_variance) & (days.moves == 0)).any():
        names = ("ret", "gap", "low", "high")
        unknown = {name: np.where(doubtful, np.nan, getattr(sample, name)) for name in names}
        return replace(days, sample=replace(sample, **unknown))
    return days


def aftershocks(days: Tracked) -> Array:
    """(days,): what recent moves beyond the filter's limit add to tomorrow's log return variance.

    The limit keeps a collapse out of the long memories. The next few days must still feel its size.
    """
    squares = days.sample.ret**2 / previous(days.ratio * np.exp(days.baseline))
    excess = _AFTERSHOCK * np.log(np.fmax(squares / _LARGEST_MOVE**2, 1))
    return smoothed(excess, AFTERSHOCK_DECAY, 0.0) / (1 - AFTERSHOCK_DECAY)


def log_bias(noise: Array | float) -> Array | float:
    """How far the mean log of a Gamma variable lies below its log mean, given its log's variance.

    This is within 0.01 of the exact value from a daily range (0.14) to a squared return (1.27).
    """
    return noise / (2 + 0.38 * noise)


@njit(cache=True, nogil=True)
def decaying_mean(
    values: Array, half_life: float, start: float = 0.0, weight: float = 1.0
) -> Array:
    """The exponentially weighted mean to date, in which `start` counts as `weight` earlier days."""
    carry, mean, means = 0.5 ** (1 / half_life), start, np.empty(len(values))
    for day, value in enumerate(values):
        weight = carry * weight + 1
        mean += (value - mean) / weight
        means[day] = mean
    return means


@njit(cache=True, nogil=True)
def _track(log_variance: Array, noise: Array, ret: Array, start: float) -> Array:
    out = np.empty((5, len(ret)))
    carries, ratio_carry = 0.5 ** (1 / _HALF_LIVES), 0.5 ** (1 / _RATIO_HALF_LIFE)
    means, weights = np.full(4, start), np.ones(4)
    baseline, ratio, ratio_weight = start, _USUAL_RATIO, _USUAL_RATIO_DAYS
    for day in range(len(ret)):
        move = ret[day] / math.sqrt(ratio * math.exp(baseline))
        surprise, error = math.exp(log_variance[day] - baseline), noise[day]
        if math.isnan(surprise):
            # The return is all that such a day tells, and a small one may be a stuck price's.
            move = move if abs(move) > 1 else math.nan
            surprise, error = move**2, _SQUARED_RETURN_NOISE
        signal = baseline
        if not math.isnan(surprise):
            # Weighing variances, not their logs, keeps a squared return near 0 from counting much.
            weighed = 1 + (surprise - 1) * _NEWS / (_NEWS + error)
            signal += math.log(min(max(weighed, _SMALLEST), _LARGEST))
        if math.isnan(move):
            move = 0.0
        else:
            move = min(max(move, -_LARGEST_MOVE), _LARGEST_MOVE)
            ratio_weight = ratio_carry * ratio_weight + 1
            ratio *= 1 + (move**2 - 1) / ratio_weight
        baseline = 0.0
        for i in range(4):
            weights[i] = carries[i] * weights[i] + 1
            means[i] += (signal - means[i]) / weights[i]
            baseline += _WEIGHTS[i] * means[i]
        out[0, day], out[1, day], out[2, day] = signal, baseline, means[3]
        out[3, day], out[4, day] = ratio, move
    return out
