"""Engle and Manganelli's (2004) test of whether a one-day breach can be predicted."""

import math

import numpy as np
from numba import njit

from ..forecasters.sample import Array
from .coverage import Breaches

_LAGS = 4
_DRAWS = 999
_RIDGE = 1e-9  # for a regressor that is constant, or all zero


def dynamic_quantile_test(
    breached: Breaches, forecast: Array, probability: float
) -> tuple[float, float]:
    """The statistic and its p-value; both NaN with fewer than one breach expected.

    Each day's breach, less its `probability`, is regressed on a constant, the forecast and the
    last four breaches. The statistic is the explained sum of squares over p (1 - p). Its usual
    chi-square law rejects too many right forecasts when breaches are rare, so the p-value comes
    from simulated independent breaches.
    """
    days = len(breached)
    if (days - _LAGS) * probability < 1 or not 0 < probability < 1:
        return math.nan, math.nan
    spread = forecast[_LAGS:].std()
    varies = spread > 1e-9 * np.abs(forecast).max()
    level = (forecast - forecast[_LAGS:].mean()) / spread if varies else np.zeros(days)
    expected = days * probability
    gaps = np.random.default_rng(0).geometric(
        probability, (_DRAWS, math.ceil(expected + 6 * math.sqrt(expected) + 6))
    )
    [observed], simulated = (
        _statistics(hits, level, probability)
        for hits in (np.flatnonzero(breached)[None], gaps.cumsum(axis=1) - 1)
    )
    return observed, (1 + int((simulated >= observed - 1e-6).sum())) / (1 + _DRAWS)


def _statistics(hits: np.ndarray, level: Array, probability: float) -> Array:
    """Each row of `hits` lists days of breaches. `level` has mean 0 on the days regressed."""
    products = _breach_products(hits, level)
    products[:, -2, -2] = len(level) - _LAGS
    products[:, -1, -1] = level[_LAGS:] @ level[_LAGS:]
    gram = products[:, 1:, 1:] + _RIDGE * np.eye(_LAGS + 2)
    moments = products[:, 1:, 0] - probability * products[:, 1:, -2]
    explained = (moments * np.linalg.solve(gram, moments[..., None])[..., 0]).sum(axis=1)
    return explained / (probability * (1 - probability))


@njit(cache=True, nogil=True)
def _breach_products(hits: np.ndarray, level: Array) -> Array:
    """Sums of products of the breach at lags 0 to 4 with each of those, with 1 and with `level`.

    Only the days just after a breach add anything, which makes a thousand draws cheap.
    """
    days, one = len(level), _LAGS + 1
    products = np.zeros((len(hits), _LAGS + 3, _LAGS + 3))
    for draw in range(len(hits)):
        breached, sums = np.zeros(days, np.int8), products[draw]
        for hit in hits[draw]:
            if hit < days:
                breached[hit] = 1
        for hit in hits[draw]:
            for day in range(max(hit, _LAGS), min(hit + _LAGS + 1, days)):
                lag = day - hit
                for other in range(_LAGS + 1):
                    sums[lag, other] += breached[day - other]
                sums[lag, one] = sums[one, lag] = sums[lag, one] + 1
                sums[lag, one + 1] = sums[one + 1, lag] = sums[lag, one + 1] + level[day]
    return products
