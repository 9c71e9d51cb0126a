"""Shocks by date: what each past day did, in units of what was forecast the evening before.

A forecast's error at lead j is the sum of the revisions that the j days in between made to it.
Drawing whole past days, each with its close, low, high and revisions, therefore simulates the
future with the market's own clustering, leverage, gaps and tails (filtered historical simulation).
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from ..forecasters.outlook import Outlook
from ..forecasters.sample import MONTH, Array, Sample, previous, smoothed
from .kernels import bridge_extreme

_SPREAD_CARRY = 0.5 ** (1 / MONTH)
_COMMON_SPREAD, _SPREAD_DAYS = 0.42, 20  # a mean absolute error in log variance, and its worth
_LARGEST_DRIFT = 5.0  # one crash is a risk to keep, not a drift to remove
_DRIFT_DAYS = 30  # the mean of fewer days says more about those days than about drift
_LARGEST_LEVER, _LEVERAGE_CARRY, _LEVERAGE_DAYS = 4.0, 0.95, 300  # the last is a prior of none
_FEEDBACK = 1.4  # shocks that are larger than forecast go on to raise the forecast
_LARGEST_EXCURSION = 8.0  # beyond the close, as in a flash crash
# Multiples of these fill the unit cube evenly: the inverse powers of the root of x^4 = x + 1.
_EVEN_STEPS = 1.2207440846057595 ** -np.arange(1, 4)


@dataclass(frozen=True)
class _ByDate:
    dates: np.ndarray

    def __len__(self) -> int:
        return len(self.dates)

    def take(self, rows: np.ndarray | slice) -> Self:
        """These rows of every field."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def after(self, earlier: Self) -> Self:
        """The rows of `earlier`, and then these."""
        pairs = ((getattr(earlier, f.name), getattr(self, f.name)) for f in fields(self))
        return type(self)(*(np.concatenate(pair) for pair in pairs))


@dataclass(frozen=True)
class Shocks(_ByDate):
    """The moves of past days, with a variance of about 1 and no drift.

    Attributes:
        dates: datetime64[D], rising.
        close: The log return over its forecast scale, with scheduled events divided out.
        low: The same for the day's low, from the previous close; likewise `high`.
        revisions: (dates, leads): how far the day moved the log scale of the day j later.
        observed: False on a day that stands in for the ticker's missing past.
    """

    close: Array
    low: Array
    high: Array
    revisions: Array
    observed: np.ndarray

    @property
    def mirror(self) -> "Shocks":
        """The same days as a short position sees them."""
        return replace(self, close=-self.close, low=-self.high, high=-self.low)


@dataclass(frozen=True)
class VolatilityShocks(_ByDate):
    """The errors in past forecasts of log realized variance, over their expected size.

    Attributes:
        revisions: (dates, leads): the day's own error, then how it moved the later forecasts.
    """

    revisions: Array
    observed: np.ndarray


def return_shocks(outlook: Outlook) -> Shocks:
    """The days of the window that scenarios draw from."""
    shocks = daily_shocks(outlook)
    return shocks.take(drawable_rows(outlook.sample, shocks))


def drawable_rows(sample: Sample, shocks: Shocks) -> np.ndarray:
    """The rows of `daily_shocks` that scenarios draw from."""
    return _pool(sample, shocks.close + shocks.revisions[:, -1])


def daily_shocks(outlook: Outlook) -> Shocks:
    """A row for every day of the sample, after the window too; NaN where the day is unknown.

    An unknown low or high comes from a Brownian bridge with the day's realized variance, and
    without returns the close comes from a normal with that variance. Their random numbers depend
    on the date alone.
    """
    sample, dates = outlook.sample, _dates(outlook.sample)
    scale = np.exp(previous(outlook.log_scales[:, 0]))
    variance = np.exp(sample.log_variance) / scale**2
    normal, dip, peak = keyed_uniforms(dates.astype(np.int64))
    if sample.has_returns:
        close, low, high = (values / scale for values in (sample.ret, sample.low, sample.high))
        past = np.clip(close[_pool(sample, close)], -_LARGEST_DRIFT, _LARGEST_DRIFT)
        drift = past.sum() / (len(past) + _DRIFT_DAYS)
        close, low, high = close - drift, low - drift, high - drift
        variance = np.where(np.isnan(variance), sample.window_mean(variance), variance)
        gap = sample.gap_share * close
    else:
        close, gap = np.sqrt(variance) * ndtri(normal), np.zeros(len(dates))
        low = high = np.full(len(dates), np.nan)
    low = np.where(np.isnan(low), bridge_extreme(gap, close, variance, -np.log(dip), -1), low)
    high = np.where(np.isnan(high), bridge_extreme(gap, close, variance, -np.log(peak), 1), high)
    fall, rise = np.minimum(close, 0), np.maximum(close, 0)  # the previous close is on the path
    low = np.clip(low, fall - _LARGEST_EXCURSION, fall)
    high = np.clip(high, rise, rise + _LARGEST_EXCURSION)
    revisions = _revisions(outlook.log_scales, 0.0)
    if sample.has_returns:
        revisions[:, 1:] += _own_leverage(close, _pool(sample, close), outlook.leads - 1)
    # On this grid a large book can keep them in half precision, and lose nothing.
    revisions = np.rint(revisions * 2048) / 2048
    close, low, high = np.array([close, low, high], np.float32)
    return Shocks(dates, close, low, high, revisions, _observed(sample))


def volatility_shocks(outlook: Outlook, spread: Array | None = None) -> VolatilityShocks:
    """The days of the window that scenarios draw from. `spread` is `error_spread(outlook)`."""
    sample = outlook.sample
    spread = error_spread(outlook) if spread is None else spread
    revisions = _revisions(outlook.log_variance, _errors(outlook))
    revisions /= previous(spread).astype(np.float32)[:, None]
    shocks = VolatilityShocks(_dates(sample), revisions, _observed(sample))
    return shocks.take(_pool(sample, revisions[:, 0] + revisions[:, -1]))


def error_spread(outlook: Outlook) -> Array:
    """(days,): the mean absolute error expected of each day's forecast of log realized variance.

    Half is the window's mean, and half an average with a half-life of a month.
    """
    sizes = np.abs(_errors(outlook))
    past = sizes[_pool(outlook.sample, sizes)]
    usual = (past.sum() + _SPREAD_DAYS * _COMMON_SPREAD) / (len(past) + _SPREAD_DAYS)
    return (usual + smoothed(sizes, _SPREAD_CARRY, usual)) / 2


def keyed_uniforms(keys: np.ndarray) -> Array:
    """(3, keys): quasi-random numbers strictly between 0 and 1, a function of each whole key."""
    multiples = 0.5 + _EVEN_STEPS[:, None] * keys
    return (multiples - np.floor(multiples)).clip(1e-6, 1 - 1e-6)


def _own_leverage(close: Array, pool: np.ndarray, leads: int) -> Array:
    """(days, leads): how each day moves later log scales, beyond what the forecasts allow.

    They assume a typical market's leverage. An index has more, and silver has none. The rest shows
    in a regression of the size of a shock on the trend of the shocks before it.
    """
    signed = close.clip(-_LARGEST_LEVER, _LARGEST_LEVER)
    past, decay = signed[pool], _LEVERAGE_CARRY ** np.arange(max(leads, 2 * MONTH))
    kernel, sizes = decay[: 2 * MONTH], np.abs(past[1:])
    trend = np.convolve(past, kernel)[: len(sizes)]
    trend -= trend.mean()
    slope = trend @ sizes / (trend @ trend + _LEVERAGE_DAYS * (kernel @ kernel)) / sizes.mean()
    slope *= _FEEDBACK
    return np.outer(signed.astype(np.float32), (slope * decay[:leads]).astype(np.float32))


def _errors(outlook: Outlook) -> Array:
    errors = outlook.sample.log_variance - previous(outlook.log_variance[:, 0])
    errors[: _warm_up(outlook.sample)] = np.nan
    return errors


def _warm_up(sample: Sample) -> int:
    return min(MONTH, sample.window // 4)


def _pool(sample: Sample, values: Array) -> np.ndarray:
    """The rows of the window that can be drawn."""
    first = _warm_up(sample)
    return first + np.flatnonzero(np.isfinite(values[first : sample.window]))


def _dates(sample: Sample) -> np.ndarray:
    return np.arange(len(sample)).astype("M8[D]") if sample.dates is None else sample.dates


def _observed(sample: Sample) -> np.ndarray:
    borrowed = sample.proxy_correlation
    return np.ones(len(sample), bool) if borrowed is None else np.isnan(borrowed)


def _revisions(forecasts: Array, error: Array | float) -> Array:
    """(days, leads): each day's own error, then how it moved the forecasts for the days after."""
    # Flattened, the evening before's forecast of the same day lies leads - 1 places further back.
    flat, back = forecasts.ravel(), forecasts.shape[1] - 1
    revisions = np.full(forecasts.shape, np.nan, np.float32)
    revisions.ravel()[back + 1 :] = flat[back:-1] - flat[: len(flat) - back - 1]
    revisions[:, 0] = error
    return revisions
