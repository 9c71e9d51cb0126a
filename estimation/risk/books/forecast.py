"""A book's risk from one origin: the book becomes one series of shocks, and is then a ticker."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...forecasters.sample import Array
from ..calibration import HistoricalReturns, simulated_returns
from ..paths import ReturnRisk
from ..shocks import Shocks
from .intraday import WithinDay, book_lows, within_day
from .panel import Panel
from .positions import Positions
from .variance import BookVariance


class BookForecast:
    """Filtered historical simulation of a book (docs/books.md). Figures are losses in money.

    Args:
        day: The origin, as days since 1970-01-01.
        horizons: Rising.
    """

    def __init__(
        self,
        panel: Panel,
        positions: Positions,
        day: int,
        horizons: Sequence[int],
        seed: int,
    ) -> None:
        self.panel, self.positions, self.day, self.seed = panel, positions, day, seed
        self.horizons = tuple(horizons)
        dates, origins = panel.origin(day)
        chosen = [(each.forecast, row) for each, row in zip(panel.members, origins, strict=True)]
        self.variance = BookVariance(
            panel.close[:, :dates],
            panel.pool,
            positions.exposures,
            np.array([forecast.scales[row] for forecast, row in chosen]),
            np.array([forecast.own_events[row] for forecast, row in chosen]),
            panel.closing_hours,
        )

    @property
    def is_flat(self) -> bool:
        return self.variance.is_flat

    def var(self, horizon: int, tails: Array) -> Array:
        """(tails,): as in `risk`, without reading the intraday paths."""
        if self.is_flat:
            return np.zeros(len(tails))
        return -self.positions.to_money(-self._on_closes.law(horizon).quantile(tails)[0])

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        """VaR, ES and SpR, each (tails,)."""
        if self.is_flat:
            return ReturnRisk(*np.zeros((3, len(tails))))
        return self._in_money(self.returns.risk(horizon, tails))

    def interval(self, horizon: int, tails: Array) -> tuple[ReturnRisk, ReturnRisk]:
        """The ends of 90% intervals for the figures that an endless history would give."""
        if self.is_flat:
            return self.risk(horizon, tails), self.risk(horizon, tails)
        low, high = self.returns.interval(horizon, tails)
        return self._in_money(low), self._in_money(high)

    def simulation_error(self, horizon: int, tails: Array) -> ReturnRisk:
        """The standard errors that come from the number of paths."""
        if self.is_flat:
            return self.risk(horizon, tails)
        risk = np.array(self.returns.risk(horizon, tails))
        errors = np.array(self.returns.simulation_error(horizon, tails))
        moved = self._in_money(ReturnRisk(*(risk + errors)))
        return ReturnRisk(*np.subtract(moved, self.risk(horizon, tails)))

    def touch_probability(self, horizon: int, loss: float) -> float:
        """The chance that the loss reaches `loss` at any moment within the horizon."""
        if self.is_flat or not self.positions.can_lose(loss):
            return 0.0
        level = self.positions.to_log(np.array([-loss]))
        return float(self.returns.touch_probability(horizon, level)[0, 0])

    def quantiles(self, horizon: int, probabilities: Array) -> Array:
        """Of the gain at the horizon, for rising `probabilities`."""
        if self.is_flat:
            return np.zeros(len(probabilities))
        lower = probabilities <= 0.5
        losses = self.returns.law(horizon).quantile(probabilities[lower])[0]
        gains = self.returns.mirror.law(horizon).quantile(1 - probabilities[~lower])[0]
        return self.positions.to_money(np.maximum.accumulate(np.append(-losses, gains)))

    @cached_property
    def returns(self) -> HistoricalReturns:
        """The simulation, in the units of `Positions.to_log`."""
        if len(self.panel.members) == 1:
            return self._on_closes
        lows = self.positions.to_log(self._lows(self.gains.sum(axis=0))) / self.units
        return self._simulated(replace(self.shocks, low=np.minimum(lows, 0).astype(np.float32)))

    @cached_property
    def gains(self) -> Array:
        """(positions, pool): each past date's shocks at today's scales, in money."""
        return self.positions.gains(self._moves(self.panel.close))

    @cached_property
    def units(self) -> Array:
        """(pool,): the money for which a shock of 1 stands, given each date's correlation."""
        factors = self.variance.correlation_factors[: self.panel.pool - 1, 0]
        return self.variance.unit * np.sqrt(np.append(1, factors))

    @cached_property
    def shocks(self) -> Shocks:
        """The book's closes and revisions. Its lows take time, and `returns` adds them."""
        panel = self.panel
        if len(panel.members) == 1:  # the same, but without rounding that could swap two ranks
            return panel.members[0].forecast.shocks(self.positions.sizes[0])
        close = self.positions.to_log(self.gains.sum(axis=0)) / self.units
        tables = (member.forecast.revisions for member in panel.members)
        mean, square = panel.moments(tables, self.weights)
        # Volatilities add, not their logs, so revisions that differ raise the book's: by half of
        # their variance if the tickers move as one, and by all of it if they are independent.
        revisions = mean + np.float32(1 - self.variance.diversification / 2) * (square - mean**2)
        factors = np.log(self.variance.correlation_factors[: panel.pool], dtype=np.float32) / 2
        revisions[1:, 1:] += factors[1:, :-1] - factors[:-1, 1:]
        dates, close = panel.days[: panel.pool].astype("M8[D]"), close.astype(np.float32)
        low, high = np.minimum(close, 0), np.maximum(close, 0)
        return Shocks(dates, close, low, high, revisions, self.observed)

    @cached_property
    def amounts(self) -> Array:
        """(tickers,): the money that a shock of 1 gains tomorrow."""
        return self.positions.exposures * self.variance.scales[:, 0]

    @cached_property
    def weights(self) -> Array:
        """(tickers,): each one's share of the undiversified risk."""
        return np.abs(self.amounts) / np.abs(self.amounts).sum()

    @cached_property
    def observed(self) -> np.ndarray:
        """(pool,): whether tickers with most of the risk had moves of their own that day."""
        panel = self.panel
        borrowed = np.array([member.forecast.borrowed for member in panel.members])[:, None]
        own = ~panel.estimated & (panel.rows >= borrowed)
        return self.weights @ own[:, : panel.pool] >= 0.5

    @cached_property
    def within_day(self) -> WithinDay:
        return within_day(self.panel, self.amounts, self.variance.shocks.shape[1])

    @cached_property
    def diversification(self) -> Array:
        """(dates,): the book's variance over that of perfectly correlated tickers, as forecast
        after each date."""
        return np.minimum(
            self.variance.diversification * self.variance.correlation_factors[:, 0], 1
        )

    @cached_property
    def _on_closes(self) -> HistoricalReturns:
        return self._simulated(self.shocks)

    def _simulated(self, shocks: Shocks) -> HistoricalReturns:
        scales = np.sqrt(self.variance.by_lead)[None]
        return simulated_returns(shocks, scales, self.horizons, self.seed)

    def _moves(self, shocks: Array) -> Array:
        return self.variance.scales[:, :1].astype(np.float32) * shocks[:, : self.panel.pool]

    def _lows(self, gains: Array) -> Array:
        panel, exposures = self.panel, self.positions.exposures[:, None].astype(np.float32)
        worst = np.where(exposures > 0, panel.low, panel.high)
        closes, lows = (exposures * np.expm1(self._moves(each)) for each in (panel.close, worst))
        before = np.append(self.diversification[0], self.diversification[: panel.pool - 1])
        within = WithinDay._make(column[: panel.pool] for column in self.within_day)
        return book_lows(gains, closes, np.minimum(lows, 0), before, within)

    def _in_money(self, risk: ReturnRisk) -> ReturnRisk:
        return ReturnRisk(*(-self.positions.to_money(-figures[0]) for figures in risk))
