"""Turn a forecast of log realized variance into risk figures by resampling its past errors.

A forecast's error at lead j is the sum of the revisions that the j days in between made to it.
Drawing whole past days, each with its revisions, its close, its low and its high, therefore
simulates the future with the market's own clustering, leverage, gaps and tails, and no model.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit

from ..forecasters.garch import garch_variance
from ..forecasters.sample import MONTH, Array, Sample, previous, smoothed
from .draws import Draws
from .kernels import sum_revisions
from .paths import Moves, SimulatedReturns, bridged
from .tails import OBSERVED_TAIL
from .volatility import SpotOffset, VolatilityPaths, error_quantiles

_SPREAD_CARRY = 0.5 ** (1 / MONTH)
_RATIO_CARRY = 0.5 ** (1 / 125)
_LARGEST_RATIO = 25.0  # a five-sigma day
_TRACKED_TAIL, _TRACKING_STEP = 0.01, 0.1
_COEFFICIENTS = 10  # of HAR with leverage, the largest regression


def calibrated_volatility(
    sample: Sample, means: Array, offset: SpotOffset, draws: Draws
) -> VolatilityPaths:
    """VolaR at the origins, given `means` (days, leads) of log realized variance."""
    error = sample.log_variance - previous(means[:, 0])
    error[:MONTH] = np.nan
    usual = sample.window_mean(np.abs(error))
    spread = (usual + smoothed(np.abs(error), _SPREAD_CARRY, usual)) / 2
    revisions = _revisions(means, error) / previous(spread)[:, None]
    pool = _pool(sample, error)
    errors = _accumulate(revisions[pool], _picks(pool, draws))
    quantile = error_quantiles(errors[:1], np.array([_TRACKED_TAIL]))
    shift = spread * _tracking_shift(revisions[:, 0] - quantile.item())
    days = sample.origins
    return VolatilityPaths(
        means[days] + shift[days, None], spread[days, None], errors, offset, draws
    )


def calibrated_returns(
    sample: Sample, means: Array, horizons: Sequence[int], draws: Draws
) -> SimulatedReturns:
    """Return risk at the origins, given `means` (days, leads) of log realized variance."""
    log_scales = log_return_scales(sample, means)
    scale = np.exp(previous(log_scales[:, 0]))
    pool = _pool(sample, sample.ret if sample.has_returns else sample.log_variance)
    picks = _picks(pool, draws)
    revisions = _revisions(log_scales, np.zeros(len(means)))
    growth = np.exp(_accumulate(revisions[pool], picks))
    moves = _past_moves(sample, scale, pool, picks, draws)
    for part in moves:
        part *= growth
    scales = np.exp(log_scales[sample.origins])
    return SimulatedReturns(scales, moves, tuple(horizons), OBSERVED_TAIL)


def log_return_scales(sample: Sample, means: Array) -> Array:
    """(days, leads): log volatility of the close-to-close return, the mean of two forecasts.

    One is realized variance times its recent ratio to squared returns, the other is GARCH.
    """
    if not sample.has_returns:
        return means / 2
    ratios = sample.ret**2 * np.exp(-previous(means[:, 0]))
    for _ in range(2):  # the first limit is itself raised by the days that it cuts
        ratios = np.minimum(ratios, _LARGEST_RATIO * sample.window_mean(ratios))
    ratio = smoothed(ratios, _RATIO_CARRY, sample.window_mean(ratios))
    return (means + np.log(ratio[:, None] * garch_variance(sample, means.shape[1]))) / 4


def _pool(sample: Sample, values: Array) -> np.ndarray:
    """The days of the window that can be drawn."""
    return MONTH + np.flatnonzero(np.isfinite(values[MONTH : sample.window]))


def _picks(pool: np.ndarray, draws: Draws) -> np.ndarray:
    """(leads, paths): places in the pool; every day is drawn about equally often at each lead."""
    return (draws.pick * np.float32(len(pool))).astype(np.uintp)


def _revisions(forecasts: Array, error: Array) -> Array:
    """(days, leads): each day's own error, then how it moved the forecasts for the days after."""
    return np.column_stack([error, forecasts[:, :-1] - previous(forecasts)[:, 1:]])


def _accumulate(revisions: Array, picks: np.ndarray) -> Array:
    """(leads, paths): the total revision to each lead's forecast along each path.

    Past days cannot show the error in the coefficients themselves. With k of them it adds k / n to
    the variance, and the n days of a regression j days ahead overlap down to n / j. The first lead
    has its share already, from cross-validation.
    """
    totals = sum_revisions(revisions, picks)
    overlap = np.minimum(np.arange(len(picks)), MONTH - 1)
    widening = np.sqrt(1 + _COEFFICIENTS * overlap / len(revisions), dtype=np.float32)
    centre = totals.mean(axis=1, keepdims=True)
    totals -= centre
    totals *= widening[:, None]
    totals += centre
    return totals


@njit(cache=True)
def _tracking_shift(excesses: Array) -> Array:
    """(days,): an adaptive conformal shift that steers the 1% breach rate to 1%.

    A breach raises it by 99 times what a quiet day lowers it.
    """
    shift, shifts = 0.0, np.empty(len(excesses))
    for day, excess in enumerate(excesses):
        if not np.isnan(excess):
            shift += _TRACKING_STEP * ((excess > shift) - _TRACKED_TAIL)
        shifts[day] = shift
    return shifts


def _past_moves(
    sample: Sample, scale: Array, pool: np.ndarray, picks: np.ndarray, draws: Draws
) -> Moves:
    """The drawn days' moves in units of their forecast `scale`, without the window's drift.

    An unknown low or high comes from a Brownian bridge with the day's realized variance, and an
    unknown close from a normal with that variance.
    """

    def drawn(values: Array) -> Array:
        return values[pool].astype(np.float32).take(picks.view(np.intp), mode="clip")

    variance = np.exp(sample.log_variance) / scale**2
    variance = drawn(np.where(np.isnan(variance), sample.window_mean(variance), variance))
    if not sample.has_returns:
        close = np.sqrt(variance) * draws.intraday
        return bridged(np.zeros_like(close), close, variance, draws)

    limit = _LARGEST_RATIO**0.5  # one crash is a risk to keep, not a drift to remove
    drift = np.clip((sample.ret / scale)[pool], -limit, limit).mean()
    close = drawn(sample.ret / scale - drift)
    guess = bridged(sample.gap_share * close, close, variance, draws)
    if np.isnan(sample.low[pool]).all() and np.isnan(sample.high[pool]).all():
        return guess
    low, high = (drawn(values / scale - drift) for values in (sample.low, sample.high))
    return Moves(
        close,
        np.where(np.isnan(low), guess.low, np.minimum(low, close)),
        np.where(np.isnan(high), guess.high, np.maximum(high, close)),
    )
