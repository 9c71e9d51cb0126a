"""The figures of a model in which log realized variance is Gaussian, as in the fOU family."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ...forecasters.conditioning import GaussianPath
from ...forecasters.outlook import SpotOffset
from ...forecasters.sample import Array, Sample
from ..draws import Draws
from ..kernels import bridge_extreme
from ..paths import Moves, SimulatedReturns
from ..volatility import VolatilityPaths


@dataclass(frozen=True)
class GaussianVolatility(VolatilityPaths):
    """Only the maximum needs paths; the other figures are exact."""

    factor: Array  # (leads, leads): the errors are this times standard normals

    @cached_property
    def errors(self) -> Array:
        return self.factor.astype(np.float32) @ self.draws.score

    def mean(self, horizons: Sequence[int]) -> Array:
        leads = np.subtract(horizons, 1)
        return np.exp(self.means[:, leads] + self._variances[leads] / 2)

    @cached_property
    def _variances(self) -> Array:
        return (self.factor**2).sum(axis=1)

    def _error_quantiles(self, horizon: int, tails: Array) -> Array:
        return self._variances[horizon - 1] ** 0.5 * -ndtri(tails)

    def _spot_quantiles(self, horizon: int, tails: Array) -> Array:
        return max(self._variances[horizon - 1] + self.offset.variance, 0) ** 0.5 * -ndtri(tails)


@dataclass(frozen=True)
class GaussianReturns(SimulatedReturns):
    """Prices under a lognormal volatility: an overnight jump, then a Brownian bridge."""

    factor: Array  # (leads, leads), of the errors in log variance
    leverage: float  # the correlation of the intraday return with the day's error
    gap_share: float

    @cached_property
    def mirror(self) -> "GaussianReturns":
        return replace(self, leverage=-self.leverage)

    @cached_property
    def moves(self) -> Moves:
        draws, night, factor = self.draws, self.gap_share, self.factor.astype(np.float32)
        # The tilted draw is the whole day's return. The rest is drawn given that.
        whole, day = -draws.score, 1 - night
        overnight = night**0.5 * whole + day**0.5 * draws.overnight
        intraday = day**0.5 * whole - night**0.5 * draws.overnight
        news = self.leverage * intraday + (1 - self.leverage**2) ** 0.5 * draws.volatility
        volatility = np.exp(factor @ news / 2)
        # Leverage alone would make the price drift, by this much.
        mean_volatility = np.exp((factor**2).sum(axis=1) / 8)
        drift = self.leverage * day**0.5 * np.diag(factor) / 2 * mean_volatility
        gap, close = night**0.5 * volatility * overnight, volatility * whole - drift[:, None]
        variance = day * volatility**2
        low = bridge_extreme(gap, close, variance, draws.dip, -1)
        return Moves(close, low, bridge_extreme(gap, close, variance, draws.peak, 1))


def gaussian_volatility(path: GaussianPath, offset: SpotOffset, draws: Draws) -> GaussianVolatility:
    """VolaR from each row of `path.means`."""
    return GaussianVolatility(path.means, np.ones((len(path.means), 1)), offset, draws, path.factor)


def gaussian_returns(
    sample: Sample, path: GaussianPath, surprises: Array, horizons: Sequence[int], draws: Draws
) -> GaussianReturns:
    """Return risk from each origin. Realized variance is scaled to the window's return variance."""
    leverage = _leverage(sample, surprises)
    scales = np.sqrt(sample.variance_ratio * np.exp(path.means))
    return GaussianReturns(
        scales, tuple(horizons), draws, path.factor, leverage, float(sample.gap_share)
    )


def _leverage(sample: Sample, surprises: Array) -> float:
    """Correlation of a day's standardized return with the surprise in its log realized variance."""
    if not sample.has_returns:
        return 0.0
    pairs = np.array([surprises, sample.ret * np.exp(-sample.log_variance / 2)])[:, : sample.window]
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < 3 or not pairs.std(axis=1).all():
        return 0.0
    return float(np.corrcoef(pairs).ravel()[1])
