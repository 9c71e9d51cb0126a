"""The variance of a book's daily gain at each lead, and how much of it each ticker explains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...forecasters.sample import Array, smoothed
from .filling import SAME_CLOSE_HOURS

# Two averages of recent correlation: their half-lives in days, and their weights beside the
# window's. A departure from the window's is expected to fade half as fast as it is forgotten.
_HALF_LIVES, _WEIGHTS = np.array([8.0, 60.0]), np.array([0.3, 0.6])
_CARRIES = 0.5 ** (1 / _HALF_LIVES)
_LARGEST_DAY = 9.0  # times the usual variance; a collapse counts as a three-sigma day
_SHARE_CLASS_CORRELATION = 0.95
_SMALLEST_LAG_FACTOR = 0.05


@dataclass(frozen=True)
class BookVariance:
    """With a = exposure * scale and U = sum(a z), the variance at a lead is

        var(U) * correlation factor * lag factor + the variance of the tickers' own events.

    For one ticker both factors are 1, and this is its own variance.
    """

    shocks: Array  # (tickers, dates): z, up to the origin
    pool: int  # the leading dates from which moments are taken
    exposures: Array  # (tickers,)
    scales: Array  # (tickers, leads), with market-wide events and without a ticker's own
    own_events: Array  # (tickers, leads): multipliers of those scales
    closing_hours: Array  # (tickers,), UTC

    @cached_property
    def is_flat(self) -> bool:
        """Whether the positions cancel on every date."""
        return not self._window[0] > 1e-12 * np.sum(self._amounts[:, 0] ** 2)

    @property
    def unit(self) -> float:
        """The money that one unit of the book's shock stands for, before the factors."""
        return float(np.sqrt(self._window[0] / self._usual_square))

    @property
    def diversification(self) -> float:
        """var(U) over what it would be if all positions gained and lost together."""
        return float(self._window[0] / (np.abs(self._amounts[:, 0]) @ self._own_squares**0.5) ** 2)

    @cached_property
    def by_lead(self) -> Array:
        """(leads,), in squared money."""
        return (self._ordinary + self.exposures @ self._event_slopes) / self._usual_square

    @cached_property
    def correlation_factors(self) -> Array:
        """(dates, leads): as forecast after each date.

        It compares the recent variance of U, relative to that of its terms taken apart, with the
        window's. The tickers' own forecasts already follow the terms.
        """
        return 1 + (self._ratios - 1).T @ self._fading

    @cached_property
    def lag_factors(self) -> Array:
        """(leads,): what markets that close at different times add by following each other.

        New York's move reaches Tokyo on the next date. Where that adds to the book's risk it
        counts at once, since the loss has been made. Where it offsets, it helps from the second
        day on, since the first day's marks do not show it.
        """
        lagged = self.exposures @ self._lag_slopes / self._window[0]
        factors = np.full(self.scales.shape[1], max(1 + 2 * lagged, _SMALLEST_LAG_FACTOR))
        factors[0] = max(factors[0], 1)
        return factors

    @cached_property
    def damping(self) -> Array:
        """(dates,): 1, or less on a date whose moves are too large to average."""
        return np.sqrt(_LARGEST_DAY / np.maximum(self._squares, _LARGEST_DAY))

    def slopes(self, horizon: int) -> Array:
        """(tickers,): the derivatives by exposure of the log of the horizon's standard deviation.

        Times the exposures they add up to 1 (Euler's theorem).
        """
        ordinary, first = self._ordinary[:horizon], self.window_slopes[:, 0]
        slopes = self.window_slopes[:, :horizon] @ ordinary
        slopes += self._event_slopes[:, :horizon].sum(axis=1)
        by_ratio = self._fading[:, :horizon] @ (ordinary / self.correlation_factors[-1, :horizon])
        slopes += self._ratio_slopes() @ by_ratio
        factors = self.lag_factors[:horizon]
        free = (factors != 1) & (factors > _SMALLEST_LAG_FACTOR)
        lagged = self._lag_slopes / self._window[0]
        slopes += 2 * (lagged - self.exposures @ lagged * first) * (ordinary / factors)[free].sum()
        return slopes / (self.exposures @ slopes)

    @cached_property
    def window_slopes(self) -> Array:
        """(tickers, leads): as `slopes`, for var(U) alone."""
        covariances = _times(self._damped[:, : self.pool], self._sums[:, : self.pool].T / self.pool)
        return self.scales * covariances / np.maximum(self._window, 1e-300)

    def event_share(self, horizon: int) -> float:
        """The share of the horizon's variance that is due to the tickers' own events."""
        return float(
            1 - self._ordinary[:horizon].sum() / self._usual_square / self.by_lead[:horizon].sum()
        )

    def of_amounts(self, amounts: Array) -> Array:
        """(columns,): var(U) for other `amounts` (tickers, columns), without the factors."""
        return np.mean(_times(amounts.T, self._damped[:, : self.pool]) ** 2, 1) / self._usual_square

    def own_variances(self, horizon: int) -> Array:
        """(tickers,): of a unit exposure, relative to the book's, over the horizon."""
        squares = (self.scales * self.own_events)[:, :horizon] ** 2
        own = squares.sum(axis=1) * self._own_squares / self._usual_square
        return own / self.by_lead[:horizon].sum()

    @cached_property
    def _amounts(self) -> Array:
        return self.exposures[:, None] * self.scales

    @cached_property
    def _term_weights(self) -> Array:
        squares = self._amounts[:, 0] ** 2
        return squares / max(squares.sum(), 1e-300)

    @cached_property
    def _squares(self) -> Array:
        """(dates,): the weighted mean of z^2."""
        return _times(self._term_weights, self.shocks**2)

    @cached_property
    def _damped(self) -> Array:
        return self.shocks * self.damping.astype(np.float32)

    @cached_property
    def _own_squares(self) -> Array:
        damped = self._damped[:, : self.pool]
        return np.square(damped).sum(axis=1).astype(float) / self.pool

    @cached_property
    def _usual_square(self) -> float:
        return float(self._term_weights @ self._own_squares)

    @cached_property
    def _sums(self) -> Array:
        """(leads, dates): U."""
        return _times(self._amounts.T, self._damped)

    @cached_property
    def _window(self) -> Array:
        return np.mean(self._sums[:, : self.pool] ** 2, axis=1)

    @cached_property
    def _ordinary(self) -> Array:
        return self._window * self.correlation_factors[-1] * self.lag_factors

    @cached_property
    def _fading(self) -> Array:
        """(averages, leads)."""
        return _WEIGHTS[:, None] * _CARRIES[:, None] ** (np.arange(self.scales.shape[1]) / 2)

    @cached_property
    def _averages(self) -> Array:
        """(averages, 2, dates): of U^2 and of its terms apart, each relative to the window's."""
        together = self._sums[0] ** 2 / self._window[0]
        series = np.array([together, self._squares * self.damping**2 / self._usual_square])
        return np.array([[smoothed(each, carry, 1.0) for each in series] for carry in _CARRIES])

    @cached_property
    def _ratios(self) -> Array:
        return self._averages[:, 0] / self._averages[:, 1]

    def _ratio_slopes(self) -> Array:
        """(tickers, averages): half the derivatives of the latest `_ratios`."""
        ages = np.arange(self.shocks.shape[1])[::-1, None]
        weights, start = (1 - _CARRIES) * _CARRIES**ages, _CARRIES ** len(ages)
        together, apart = self._averages[:, :, -1].T
        scale = self.scales[:, :1]
        recent = scale * _times(self._damped, weights * self._sums[0, :, None]) / self._window[0]
        upper = recent + self.window_slopes[:, :1] * (start - together)
        per_square = scale * self._amounts[:, :1] / np.sum(self._amounts[:, 0] ** 2)
        lower = _times(self._damped**2, weights) + self._own_squares[:, None] * (start - apart)
        return (upper - together / apart * per_square * lower / self._usual_square) / apart

    @cached_property
    def _lag_slopes(self) -> Array:
        """(tickers,): half the derivatives of cov(early markets today, late ones yesterday)."""
        hours, groups = np.unique(self.closing_hours, return_inverse=True)
        later = hours - hours[:, None] > SAME_CLOSE_HOURS
        slopes, shocks = np.zeros(len(groups)), self._damped[:, : self.pool]
        if later.any():
            sums = _times(self._amounts[:, 0] * (groups == np.arange(len(hours))[:, None]), shocks)
            partners = np.zeros_like(sums)
            partners[:, 1:] += later @ sums[:, :-1]
            partners[:, :-1] += later.T @ sums[:, 1:]
            slopes = _times(shocks, partners.T)[np.arange(len(groups)), groups] / self.pool
        return self.scales[:, 0] * slopes / 2

    @cached_property
    def _event_slopes(self) -> Array:
        """(tickers, leads): half the derivatives of the variance that own events add.

        Their moves are independent, except between share classes of one company.
        """
        extra = np.sqrt(np.maximum(self.own_events**2 - 1, 0) * self._own_squares[:, None])
        extra *= self.scales
        slopes = np.zeros_like(extra)
        for lead in np.flatnonzero(extra.any(axis=0)):
            tickers = np.flatnonzero(extra[:, lead])
            shocks = self._damped[tickers, : self.pool]
            shocks = shocks / np.linalg.norm(shocks, axis=1, keepdims=True)
            company = (shocks @ shocks.T > _SHARE_CLASS_CORRELATION).argmax(axis=1)
            moves = np.bincount(company, self.exposures[tickers] * extra[tickers, lead])
            slopes[tickers, lead] = extra[tickers, lead] * moves[company]
        return slopes


def _times(left: Array, right: Array) -> Array:
    """The matrix product, in the shocks' single precision: widening them would cost more."""
    return (left.astype(np.float32, copy=False) @ right.astype(np.float32, copy=False)).astype(
        float
    )
