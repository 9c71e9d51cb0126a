"""Heston's correlation, from how realized volatility moves after a return.

The statistic is the sample correlation between a day's standardized return and the change in
realized volatility from the days before it to the days after. Other days' shocks and measurement
noise dilute it, so it is divided by the value that the fitted model gives it at correlation 1.
"""

import math

import numpy as np
from scipy import special

from ...models import Heston
from ...models.arguments import Floats

_MINIMUM_RETURNS = 100
_LAGS = np.arange(1, 16)  # days on each side
_WEIGHTS = 0.85**_LAGS / (0.85**_LAGS).sum()
_CHANGE = np.r_[-_WEIGHTS[::-1], 0, _WEIGHTS]
_FLOOR = 0.2  # of the mean volatility: keeps the quietest days from taking all the weight
_ORDERS = np.arange(1, 200)
_LOG_VARIANCES = np.arange(-9.0, 8.0, 0.75)  # relative to the mean; `_response` interpolates


def leverage_correlation(
    process: Heston, noise_variance: float, rv: Floats, returns: Floats
) -> tuple[float, float]:
    """The estimate, not confined to [-1, 1], and its standard error; NaN for too few returns.

    `noise_variance` is all of log RV's error, and `returns` may hold NaN. The scale of the returns
    does not matter, so the result is the correlation of the whole close-to-close return.
    """
    volatility, inner = np.sqrt(rv / process.mean_variance), slice(len(_LAGS), -len(_LAGS))
    days = np.isfinite(returns[inner])
    returns = returns[inner][days]
    if len(returns) < _MINIMUM_RETURNS or np.ptp(returns) == 0:
        return math.nan, math.nan
    change = np.correlate(volatility, _CHANGE, "valid")[days]
    weight = 1 / (np.correlate(volatility, np.maximum(-_CHANGE, 0), "valid")[days] + _FLOOR)
    shock = weight * (returns - returns.mean())
    shock, change = shock / shock.std(), change / change.std()
    correlation = np.mean(shock * change)

    variance = volatility[inner][days] ** 2
    response = weight @ _response(process, variance) * math.exp(noise_variance / 8)
    spread = len(weight) * (weight**2 @ variance) * _change_variance(process, noise_variance)
    dilution = response / math.sqrt(spread)

    influence = shock * change - correlation * (shock**2 + change**2) / 2
    sums = np.convolve(influence, np.ones(len(_CHANGE)))  # Newey-West, over the days that overlap
    error = np.linalg.norm(sums) / math.sqrt(len(_CHANGE)) / len(influence)
    return float(correlation / dilution), float(error / dilution)


def _response(process: Heston, variance: Floats) -> Floats:
    """The covariance of a day's return with later volatility, at correlation 1 and mean variance 1.

    It is vol_of_vol V times the slope in V of the expected later volatility, which is the mean of a
    noncentral chi variable.
    """
    shape, decay = process.feller_ratio, np.exp(-process.reversion * _LAGS)
    scale = (1 - decay) / shape
    kummer = special.hyp1f1(0.5, shape + 1, -np.exp(_LOG_VARIANCES)[:, None] * decay / scale)
    slope = kummer @ (_WEIGHTS * decay / np.sqrt(scale)) / (2 * special.poch(shape + 0.5, 0.5))
    slope = np.exp(np.interp(np.log(variance), _LOG_VARIANCES, np.log(slope)))
    return math.sqrt(2 * process.reversion / shape) * variance * slope


def _change_variance(process: Heston, noise_variance: float) -> float:
    """The variance of the change in volatility, by the Laguerre series of the square root."""
    shape, rates = process.feller_ratio, process.reversion * _ORDERS
    terms = np.cumprod((_ORDERS - 1.5) ** 2 / (_ORDERS * (shape + _ORDERS - 1)))
    terms *= special.poch(shape, 0.5) ** 2 / shape
    memory = -np.expm1(-rates) / rates
    same_day = terms @ (2 * (1 - memory) / rates) + math.expm1(noise_variance / 4)
    across = (terms * memory**2) @ np.exp(-rates[:, None] * np.arange(len(_CHANGE) - 1))
    overlaps = np.correlate(_CHANGE, _CHANGE, "full")[len(_CHANGE) - 1 :]
    return float(overlaps[0] * same_day + 2 * overlaps[1:] @ across)
