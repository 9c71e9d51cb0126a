"""Days of a typical market, which fill out a history too short to show its own tails.

The constants were set on daily stocks and indices (docs/benchmarks/scenarios.md).
"""

from functools import lru_cache

import numpy as np
from scipy.special import stdtrit

from ..forecasters.sample import Array
from .kernels import bridge_extreme
from .shocks import Shocks, VolatilityShocks, keyed_uniforms

FEWEST_DAYS = 225
"""Common days fill a pool up to this size, which a year's history reaches by itself."""

_FREEDOM = 5.0  # of Student's t, for returns
_GAP_SHARE = 0.25
_SPREAD = 0.41  # the mean absolute error of log realized variance
# What the error in log variance, the return and its size each add to tomorrow's forecast.
_OF_LOG_SCALE, _OF_LOG_VARIANCE = (0.08, -0.06, 0.09), (0.29, -0.06, 0.08)


def padded_returns(shocks: Shocks) -> Shocks:
    """`shocks`, after as many common days as make `FEWEST_DAYS`."""
    if (missing := FEWEST_DAYS - len(shocks)) <= 0:
        return shocks
    return shocks.after(_common_days(missing, shocks.revisions.shape[1])[0])


def padded_volatility(shocks: VolatilityShocks) -> VolatilityShocks:
    """The same for the errors in log realized variance."""
    if (missing := FEWEST_DAYS - len(shocks)) <= 0:
        return shocks
    return shocks.after(_common_days(missing, shocks.revisions.shape[1])[1])


@lru_cache(maxsize=16)
def _common_days(count: int, leads: int) -> tuple[Shocks, VolatilityShocks]:
    strata = (np.arange(count) + 0.5) / count
    surprise, dip, peak = (strata[np.argsort(u)] for u in keyed_uniforms(np.arange(count)))
    close = _unit_t(strata, _FREEDOM)
    size = np.abs(close) - np.abs(close).mean()
    noise = 0.48 * _unit_t(surprise, 8.0)
    noise += 0.15 * (noise**2 - np.mean(noise**2))  # variance surprises more on the upside
    error = 0.28 * size - 0.06 * close + noise
    variance = (1 - _GAP_SHARE) * np.exp(error) / np.exp(error).mean()
    low = bridge_extreme(_GAP_SHARE * close, close, variance, -np.log(dip), -1)
    high = bridge_extreme(_GAP_SHARE * close, close, variance, -np.log(peak), 1)

    later, news = np.arange(leads - 1), np.column_stack([error, close, size])
    decay = (1 + later / 2) ** -0.35 * 0.99**later
    of_scale = np.column_stack([np.zeros(count), np.outer(news @ _OF_LOG_SCALE, decay)])
    of_variance = np.column_stack([error, np.outer(news @ _OF_LOG_VARIANCE, decay)]) / _SPREAD
    dates, observed = np.full(count, "NaT", "M8[D]"), np.zeros(count, bool)
    close, low, high = np.array([close, low.clip(max=0), high.clip(min=0)], np.float32)
    return (
        Shocks(dates, close, low, high, of_scale.astype(np.float32), observed),
        VolatilityShocks(dates, of_variance.astype(np.float32), observed),
    )


def _unit_t(probabilities: Array, freedom: float) -> Array:
    return stdtrit(freedom, probabilities) * np.sqrt(1 - 2 / freedom)
