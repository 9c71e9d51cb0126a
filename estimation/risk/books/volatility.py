"""The VolaR of a book: upper quantiles of the realized volatility of its gain, in money a day."""

import numpy as np

from ...forecasters.sample import Array, smoothed
from ..calibration import simulated_volatility
from ..shocks import VolatilityShocks
from .constituent import REVISION_STEP
from .forecast import BookForecast

_RATIO_CARRY = 0.5 ** (1 / 10)
_RATIO_FADING = 0.5 ** (1 / 40)
_SMALLEST_RATIO = 1e-6


def book_volar(forecast: BookForecast, tails: Array) -> Array:
    """(horizons, tails): of the horizon's last day. For one position, size times its VolaR.

    The book's realized variance is the squared sum of its positions' volatilities, times a ratio
    that its intraday path shows on each date. Without paths the ratio is that of daily returns.
    """
    panel, exposures = forecast.panel, np.abs(forecast.positions.exposures)
    inputs = [each for member in panel.members if (each := member.forecast.volatility)]
    if forecast.is_flat or len(inputs) < len(panel.members):
        return np.full((len(forecast.horizons), len(tails)), 0.0 if forecast.is_flat else np.nan)
    volatilities = exposures[:, None] * np.exp([each.log_variance / 2 for each in inputs])
    weights = volatilities[:, 0] / volatilities[:, 0].sum()
    spreads = np.array([each.spread for each in inputs])

    errors = np.array(
        [each.errors[rows[: panel.pool]] for each, rows in zip(inputs, panel.rows, strict=True)],
        float,
    )
    known = weights @ np.isfinite(errors)
    usable = known >= 0.5
    known = np.maximum(known, 0.5)
    revisions = panel.moments((each.steps for each in inputs), REVISION_STEP * weights * spreads)[0]
    revisions /= known[:, None]
    relative = weights @ np.nan_to_num(np.exp(spreads[:, None] * errors / 2)) / known
    revisions[:, 0] = 2 * np.log(np.where(usable, relative, 1))

    ratios, surprises = _log_ratios(forecast, revisions.shape[1])
    revisions[:, 0] += surprises[: panel.pool]
    revisions[1:, 1:] += ratios[1 : panel.pool, :-1] - ratios[: panel.pool - 1, 1:]
    events = np.array([each.own_events - 1 for each in inputs]) * volatilities**2
    means = np.log(np.exp(ratios[-1]) * volatilities.sum(axis=0) ** 2 + events.sum(axis=0))

    spread = weights @ spreads
    shocks = VolatilityShocks(
        forecast.shocks.dates, (revisions / spread).astype(np.float32), forecast.observed
    )
    paths = simulated_volatility(
        shocks.take(np.flatnonzero(usable)), means[None], np.array([[spread]]), forecast.seed
    )
    return paths.risk(forecast.horizons, tails).realized[0]


def _log_ratios(forecast: BookForecast, leads: int) -> tuple[Array, Array]:
    """The ratio's log as forecast after each date (dates, leads), and each date's surprise."""
    within, pool = forecast.within_day, forecast.panel.pool
    if within.measured[:pool].mean() < 0.5:
        factors = forecast.variance.correlation_factors
        assumed = np.minimum(forecast.variance.diversification * factors, 1)
        return np.log(assumed), np.zeros(len(factors))
    logs = np.where(within.measured, np.log(np.maximum(within.variance, _SMALLEST_RATIO)), np.nan)
    usual = float(np.nanmean(logs[:pool]))
    recent = smoothed(logs, _RATIO_CARRY, usual)
    surprises = np.nan_to_num(logs - np.append(usual, recent[:-1]))
    return usual + (recent[:, None] - usual) * _RATIO_FADING ** np.arange(leads), surprises
