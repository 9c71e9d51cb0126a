"""VolaR, the upper quantiles of daily volatility, from paths of log realized variance."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..forecasters.outlook import SpotOffset
from ..forecasters.sample import Array
from .draws import Draws
from .kernels import origin_chunks, running_maxima
from .tails import TailLaw

NO_OFFSET = SpotOffset(0.0, 0.0)


class VolatilityRisk(NamedTuple):
    """Quantiles of daily volatility, each of shape (origins, horizons, tails)."""

    realized: Array  # of the horizon's last day
    max_realized: Array  # of the highest day within the horizon

    @classmethod
    def ordered(cls, realized: Array, highest: Array) -> "VolatilityRisk":
        """A maximum is no less than its last day, or than the maximum of a shorter horizon."""
        return cls(realized, np.maximum.accumulate(np.maximum(realized, highest), axis=1))


@dataclass(frozen=True)
class VolatilityPaths(ABC):
    """Log realized variance at lead j from origin t is `means[t, j] + spread[t] * errors[j]`."""

    means: Array  # (origins, leads)
    spread: Array  # (origins, 1)
    offset: SpotOffset
    draws: Draws

    @cached_property
    @abstractmethod
    def errors(self) -> Array:
        """(leads, paths), tilted towards high variance as `draws` are."""

    def risk(self, horizons: Sequence[int], tails: Array) -> VolatilityRisk:
        if (key := (tuple(horizons), tails.tobytes())) not in self._answered:
            self._answered[key] = self._risk(horizons, tails)
        return self._answered[key]

    @cached_property
    def _answered(self) -> dict[tuple[tuple[int, ...], bytes], VolatilityRisk]:
        return {}

    def _risk(self, horizons: Sequence[int], tails: Array) -> VolatilityRisk:
        errors = np.array([self._error_quantiles(horizon, tails) for horizon in horizons])
        realized = self.means[:, np.subtract(horizons, 1), None] + self.spread[:, :, None] * errors
        highest = realized.copy()
        if longer := [horizon for horizon in horizons if horizon > 1]:
            for rows in origin_chunks(len(self.means)):
                highest[rows, -len(longer) :] = self._highest(rows, longer, tails)
        return VolatilityRisk.ordered(np.exp(realized / 2), np.exp(highest / 2))

    def mean(self, horizons: Sequence[int]) -> Array:
        """(origins, horizons): the mean of the realized variance of the horizon's last day."""
        spread = self.spread.astype(np.float32)
        means = [
            (np.exp(spread * self.errors[h - 1]) * self.draws.weights[h - 1]).sum(axis=1)
            for h in horizons
        ]
        return np.exp(self.means[:, np.subtract(horizons, 1)]) * np.column_stack(means)

    def spot(self, horizons: Sequence[int], tails: Array) -> Array:
        """(horizons, tails): from the first origin, the volatility at a moment of the last day.

        Spot volatility is never observed, so no backtest can check these figures.
        """
        errors = np.array([self._spot_quantiles(horizon, tails) for horizon in horizons])
        return np.exp(
            (self.means[0, np.subtract(horizons, 1), None] + self.offset.mean + errors) / 2
        )

    @abstractmethod
    def _error_quantiles(self, horizon: int, tails: Array) -> Array:
        """(tails,): of the error on the horizon's last day."""

    @abstractmethod
    def _spot_quantiles(self, horizon: int, tails: Array) -> Array:
        """(tails,): the same for the first origin's log spot variance, spread included."""

    def _highest(self, rows: slice, horizons: list[int], tails: Array) -> Array:
        spread = self.spread[rows]
        means = np.ascontiguousarray(self.means[rows] / spread, np.float32)
        maxima = running_maxima(means, self.errors, np.array(horizons))
        laws = map(TailLaw.weighted, maxima, self.draws.weights[np.subtract(horizons, 1)])
        return np.stack([spread * law.quantile(tails) for law in laws], axis=1)
