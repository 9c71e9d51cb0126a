"""Log realized variance under Heston's model.

The logarithm of RV is an integral of exp(-s RV) over log s, so `heston_day`'s transform gives the
mean and variance of log RV, and its expectation given the variance V at the open or the close. In
V's Laguerre polynomials, of which the nth fades as exp(-n reversion t), the autocovariance of log
RV is then a sum of exponentials.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from ....models import Heston
from ....models.arguments import Floats
from ..intraday import Grid, log_moments
from ..leverage import leverage_correlation
from .base import Coordinate, Moments, Specification
from .heston_day import add_transform, day_parts

_LOG_S = np.arange(-13.0, 15.5, 0.6)
_EXACT_ORDERS, _HIGHEST_ORDER = 8, 1e6
_HIGHER_ORDERS = 4.0  # of the sampling error undo part of the first; matched to exact simulation


def _orders() -> tuple[Floats, Floats]:
    """Nodes and weights for a sum over 1, 2, ...: the first terms, then an integral in logs."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    span = math.log(_HIGHEST_ORDER / (_EXACT_ORDERS + 0.5))
    high = (_EXACT_ORDERS + 0.5) * np.exp(span * (nodes + 1) / 2)
    low = np.arange(1.0, _EXACT_ORDERS + 1)
    return np.r_[low, high], np.r_[np.ones_like(low), weights * high * span / 2]


_ORDERS, _ORDER_WEIGHTS = _orders()
_LOG_FACTORIALS = special.gammaln(_ORDERS + 1)


class HestonSpecification(Specification):
    """Coordinates: log reversion, and log of the Feller ratio 2 reversion mean / vol_of_vol^2."""

    always_noisy = True  # without noise, reversion is spent on RV's day-to-day jitter
    matches_mean_rv = True  # return risk needs the model's variance to be the data's

    def coordinates(self, days: int) -> tuple[Coordinate, ...]:
        # With fewer than ten reversion times, the few paths that sit near zero dominate the pooled
        # regression, and mimic rough volatility in a way that no typical path does.
        slowest = min(10 / days, 0.01)
        return (
            Coordinate("reversion", math.log(slowest), math.log(5.0)),
            Coordinate("vol_of_vol", math.log(0.1), math.log(1000.0)),
        )

    def starts(self, noisy: bool) -> Floats:
        return np.log([[0.05, 2.0]])

    def parameters(self, points: Floats, sample_level: Floats, level: Floats) -> dict[str, Floats]:
        reversion, shape = np.exp(points.T)
        return {
            "reversion": reversion,
            "mean_variance": np.exp(level),
            "vol_of_vol": np.sqrt(2 * reversion * np.exp(sample_level) / shape),
        }

    def process(self, parameters: Mapping[str, float]) -> Heston:
        return Heston(**parameters)

    def moments(self, grid: Grid, lags: Floats) -> Callable[[Floats], Moments]:
        parts, s, squares = day_parts(grid.weights), np.exp(_LOG_S), float(np.sum(grid.weights**2))
        exponents = -_ORDERS[:, None] * (lags[1:] - 1)
        ends = 1 if np.ptp(grid.weights) < 1e-12 else 2  # a flat day looks the same from both

        def at(points: Floats) -> Moments:
            reversion, shape = np.exp(points[:, :1]), np.exp(points[:, 1:2])
            damping = 1 / (1 + _HIGHER_ORDERS * squares / shape)
            rising = special.gammaln(shape + _ORDERS) - special.gammaln(shape)
            log_norms = (rising - _LOG_FACTORIALS) / 2
            transform, sums = np.zeros((len(points), len(s))), np.zeros((ends, *log_norms.shape))
            own = np.hstack([reversion, shape, damping])
            add_transform(parts, own, s, _ORDERS, log_norms, transform, sums)
            mean, variance = log_moments(_LOG_S, transform)
            # On a day of constant variance, the grid knows the sampling error to all orders.
            steady = _exp(-s) * (1 + damping * squares * s**2)
            steady_mean, steady_variance = log_moments(_LOG_S, steady)
            series = sums[0] * sums[-1] * (_LOG_S[1] - _LOG_S[0]) ** 2 * _ORDER_WEIGHTS
            across = (series[:, None] @ _exp(reversion[:, None] * exponents))[:, 0]
            return Moments(
                mean - steady_mean + grid.sampling_mean,
                np.column_stack([variance - steady_variance + grid.sampling_variance, across]),
                _relative_autocovariance(reversion, shape, lags, 2 * squares),
            )

        return at

    def simulator(
        self, points: Floats, grid: Grid, days: int
    ) -> Callable[[np.random.Generator, int], Floats]:
        from .heston_kernel import realized_variance  # compiled on first use

        reversion, shape = np.exp(points[:, 0]), np.exp(points[:, 1])

        def simulate(rng: np.random.Generator, paths: int) -> Floats:
            starts = special.gammaincinv(shape[:, None], rng.random(paths))
            rv = realized_variance(reversion, shape, starts, grid.weights, days, rng)
            return np.log(np.maximum(rv, 1e-300) / shape[:, None, None])

        return simulate

    def from_returns(
        self, parameters: Mapping[str, float], noise_variance: float, rv: Floats, returns: Floats
    ) -> dict[str, tuple[float, float]]:
        process = self.process(parameters)
        return {"correlation": leverage_correlation(process, noise_variance, rv, returns)}


def _exp(x: Floats) -> Floats:
    return np.exp(np.maximum(x, -200))  # underflow is many times slower


def _relative_autocovariance(
    reversion: Floats, shape: Floats, lags: Floats, sampling: float
) -> Floats:
    """The autocovariance of RV over its mean."""
    memory = -np.expm1(-reversion) / reversion
    result = memory**2 * _exp(-reversion * np.maximum(lags - 1, 0)) / shape
    result[:, :1] = 2 * (1 - memory) / (reversion * shape) + sampling * (1 + 1 / shape)
    return result
