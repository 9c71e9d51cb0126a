"""VolaR, the upper quantiles of daily volatility, from a forecast of log realized variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..forecasters.conditioning import GaussianPath
from ..forecasters.sample import Array
from .draws import Draws
from .kernels import origin_chunks, running_maxima
from .tails import NORMAL_SHAPE, OBSERVED_TAIL, SIMULATED_TAIL, TailLaw


class VolatilityRisk(NamedTuple):
    """Quantiles of daily volatility, each of shape (origins, horizons, tails)."""

    realized: Array  # of the horizon's last day
    max_realized: Array  # of the highest day within the horizon

    @classmethod
    def ordered(cls, realized: Array, highest: Array) -> "VolatilityRisk":
        """A maximum is no less than its last day, or than the maximum of a shorter horizon."""
        return cls(realized, np.maximum.accumulate(np.maximum(realized, highest), axis=1))


class SpotOffset(NamedTuple):
    """What the mean and variance of log spot variance exceed those of log realized variance by."""

    mean: float
    variance: float


def error_quantiles(errors: Array, tails: Array, share: float = OBSERVED_TAIL) -> Array:
    """(rows, tails): upper quantiles of each row of errors in log variance."""
    return TailLaw.fit(errors, share, NORMAL_SHAPE).quantile(tails)


@dataclass(frozen=True)
class VolatilityPaths:
    """Log realized variance at lead j from origin t is `means[t, j] + spread[t] * errors[j]`."""

    means: Array  # (origins, leads)
    spread: Array  # (origins, 1)
    errors: Array  # (leads, paths)
    offset: SpotOffset
    draws: Draws
    deviations: Array | None = None  # (leads,), if the errors are normal: quantiles are then exact

    @classmethod
    def gaussian(cls, path: GaussianPath, offset: SpotOffset, draws: Draws) -> "VolatilityPaths":
        errors = path.factor.astype(np.float32) @ draws.volatility
        spread, deviations = np.ones((len(path.means), 1)), np.linalg.norm(path.factor, axis=1)
        return cls(path.means, spread, errors, offset, draws, deviations)

    def risk(self, horizons: Sequence[int], tails: Array) -> VolatilityRisk:
        leads = np.subtract(horizons, 1)
        if self.deviations is None:
            errors = error_quantiles(self.errors[leads], tails)
        else:
            errors = self.deviations[leads, None] * -ndtri(tails)
        realized = self.means[:, leads, None] + self.spread[:, :, None] * errors
        highest = realized.copy()
        if longer := [horizon for horizon in horizons if horizon > 1]:
            for rows in origin_chunks(len(self.means)):
                highest[rows, -len(longer) :] = self._highest(rows, longer, tails)
        return VolatilityRisk.ordered(np.exp(realized / 2), np.exp(highest / 2))

    def spot(self, horizons: Sequence[int], tails: Array) -> Array:
        """(horizons, tails): from the first origin, the volatility at a moment of the last day."""
        leads = np.subtract(horizons, 1)
        if self.deviations is None:
            within = max(self.offset.variance, 0) ** 0.5 * self.draws.intraday[0]
            samples = self.spread[0] * self.errors[leads] + within
            errors = error_quantiles(samples, tails)
        else:
            variance = np.maximum(self.deviations[leads, None] ** 2 + self.offset.variance, 0)
            errors = np.sqrt(variance) * -ndtri(tails)
        return np.exp((self.means[0, leads, None] + self.offset.mean + errors) / 2)

    def _highest(self, rows: slice, horizons: list[int], tails: Array) -> Array:
        share = OBSERVED_TAIL if self.deviations is None else SIMULATED_TAIL
        spread = self.spread[rows]
        means = (self.means[rows] / spread).astype(np.float32)
        maxima = running_maxima(means, self.errors, np.array(horizons))
        return np.stack([spread * error_quantiles(each, tails, share) for each in maxima], 1)
