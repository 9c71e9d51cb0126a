"""The figures of a fitted Heston model: VolaR from variance paths, return risk from integrals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from numba import njit
from scipy.special import gammaincinv, ndtr

from ....models import Heston
from ....models.heston.leverage import HalfLine, half_line
from ....models.heston.paths import andersen_step
from ....models.heston.transform import Parameters
from ...forecasters.sample import Array
from ..draws import Draws
from ..paths import ReturnRisk
from ..tails import TailLaw
from ..volatility import VolatilityRisk
from .exact import HestonReturns

# VolaR is computed at fixed nodes in log variance, so that many origins share the work and no
# origin's figure depends on which others were asked for.
_VOLATILITY_STEP = 0.4
_START_SCORES = np.linspace(-4, 5, 37)


@dataclass(frozen=True)
class HestonVolatility:
    """VolaR by simulating the variance. Realized variance carries the noise; spot does not."""

    process: Heston
    noise_variance: float
    realized_scale: float  # mean realized variance over the process's mean
    draws: Draws
    variances: Array | None = None  # (origins,), filtered; None for the stationary law
    uncertainty: float = 0.0  # the variance of the log of the true variance about them

    def risk(self, horizons: Sequence[int], tails: Array) -> VolatilityRisk:
        if self.variances is None:
            gamma = gammaincinv(self.process.feller_ratio, ndtr(_START_SCORES))
            starts = np.interp(self.draws.overnight[0], _START_SCORES, np.cbrt(gamma)) ** 3
            result = self._realized(starts, horizons, tails)[None]
            result[:, 0] = result[:, 0, :1]  # every day has the same law
            return VolatilityRisk.ordered(result[:, 0], result[:, 1])

        steps = np.log(self.variances / self.process.mean_variance) / _VOLATILITY_STEP
        below = np.floor(steps)
        nodes = np.unique([below, below + 1])
        starts = (self._around(math.exp(_VOLATILITY_STEP * node)) for node in nodes)
        values = np.array([self._realized(start, horizons, tails) for start in starts])
        low, high = (values[np.searchsorted(nodes, side)] for side in (below, below + 1))
        share = np.expm1((steps - below) * _VOLATILITY_STEP / 2) / math.expm1(_VOLATILITY_STEP / 2)
        result = low + share[:, None, None, None] * (high - low)
        return VolatilityRisk.ordered(result[:, 0], result[:, 1])

    def mean(self, horizons: Sequence[int]) -> Array:
        level = self.process.mean_variance
        today = np.array([level]) if self.variances is None else self.variances
        ends = np.exp(-self.process.reversion * np.array([np.subtract(horizons, 1), horizons]))
        return self.realized_scale * (level + (today[:, None] - level) * ends.mean(axis=0))

    def spot(self, horizons: Sequence[int], tails: Array) -> Array:
        level, shape = self.process.mean_variance, self.process.feller_ratio
        if self.variances is None:
            variance = gammaincinv(shape, 1 - tails) * level / shape
            return np.tile(np.sqrt(variance), (len(horizons), 1))
        paths = self._simulate(self._around(self.variances[0] / level), self.draws.score)
        return self._volatility_quantiles(paths[list(horizons)][:, None], horizons, tails)[:, 0]

    def _around(self, start: float) -> Array:
        scatter = np.exp(self.uncertainty**0.5 * self.draws.overnight[0] - self.uncertainty / 2)
        return start * self.process.feller_ratio * scatter

    def _realized(self, starts: Array, horizons: Sequence[int], tails: Array) -> Array:
        """(2, horizons, tails): the quantiles of the last day's volatility and of the highest."""
        news, noises = self._news_and_noises
        paths, leads = self._simulate(starts, news), np.subtract(horizons, 1)
        realized = (paths[:-1] + paths[1:]) / 2 * noises
        both = np.array([(realized[lead], realized[: lead + 1].max(axis=0)) for lead in leads])
        return self._volatility_quantiles(both, horizons, tails).swapaxes(0, 1)

    @cached_property
    def _news_and_noises(self) -> tuple[Array, Array]:
        """Two independent sets of draws, which share the tilt."""
        tilted, other, noise = self.draws.score, self.draws.intraday, self.noise_variance
        noises = np.exp((noise / 2) ** 0.5 * (tilted - other) - noise / 2)
        return (tilted + other) * 0.5**0.5, self.realized_scale * noises

    def _simulate(self, starts: Array, normals: Array) -> Array:
        """(leads + 1, paths) from `starts`, whose unit makes the stationary law Gamma(shape, 1)."""
        shape, pull = self.process.feller_ratio, -math.expm1(-self.process.reversion)
        paths = _variance_paths(starts.astype(float), pull, shape, normals)
        return paths * (self.process.mean_variance / shape)

    def _volatility_quantiles(
        self, variances: Array, horizons: Sequence[int], tails: Array
    ) -> Array:
        """(horizons, rows, tails) from `variances` of shape (horizons, rows, paths)."""
        volatilities = np.sqrt(variances, dtype=np.float32)
        laws = map(TailLaw.weighted, volatilities, self.draws.weights[np.subtract(horizons, 1)])
        return np.array([law.quantile(tails) for law in laws])


@dataclass(frozen=True)
class FilteredReturns:
    """Heston's own return risk from each origin's filtered variance.

    Its finite-difference solves depend on `process` alone, so `remember`, which is a memo's `get`,
    can keep them from one refit to the next.
    """

    process: Heston
    variances: Array  # (origins,)
    remember: Callable[..., HalfLine] = lambda make, *inputs: make()

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        return ReturnRisk(*np.concatenate([law.risk(horizon, tails) for law in self._laws], axis=1))

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        return np.concatenate([law.touch_probability(horizon, levels) for law in self._laws])

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        return np.concatenate([law.spr_close_probability(horizon, tails) for law in self._laws])

    def touch_error(self, horizon: int, levels: Array) -> Array:
        return np.zeros(len(levels))

    @cached_property
    def _laws(self) -> list[HestonReturns]:
        solve = cache(partial(_kept_solve, self.remember))
        return [HestonReturns(self.process, start, solve) for start in self.variances.tolist()]


def _kept_solve(
    remember: Callable[..., HalfLine], model: Parameters, days: float, highest: float
) -> HalfLine:
    def make() -> HalfLine:
        solved = half_line(model, days, highest, 1.0)
        # Half the size, and still far finer than the scheme's own error.
        return solved._replace(chances=solved.chances.astype(np.float32))

    return remember(make, "first passage", model, days, highest)


@njit(cache=True, nogil=True, error_model="numpy")
def _variance_paths(starts: Array, pull: float, shape: float, normals: Array) -> Array:
    paths = np.empty((len(normals) + 1, len(starts)))
    paths[0, :] = starts
    for lead in range(len(normals)):
        andersen_step(paths[lead], pull, shape, normals[lead], paths[lead + 1])
    return paths
