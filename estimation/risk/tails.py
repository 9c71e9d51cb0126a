"""The law of a loss, from a sample: its own quantiles in the body, a Pareto tail beyond.

Quantiles, exceedance probabilities and expected shortfalls all come from one strictly monotone
curve, so they agree with each other at any probability, however small.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..forecasters.sample import Array
from .kernels import sorted_rows

OBSERVED_TAIL = 0.10
"""Share of a sample of past errors that the Pareto tail replaces."""

SIMULATED_TAIL = 0.005
"""The same for a model's own paths, which can be trusted much further out."""

EXPONENTIAL_SHAPE, NORMAL_SHAPE = 1e-6, -0.176
"""The thinnest tails allowed: for a loss, and for a log variance. A short sample cannot prove a
thinner one. The second is what the top tenth of a normal law gives."""

_FATTEST_SHAPE = 0.4  # at 0.5 the variance is infinite


@dataclass(frozen=True)
class TailLaw:
    """One law per origin. With s = `probabilities[0]` and u = `knots[:, 0]`, for x > u

        P(X > x) = s * (1 + shape * (x - u) / scale) ** (-1 / shape),

    and below u the probability is linear between the knots.
    """

    probabilities: Array  # (knots,), rising to 1
    knots: Array  # (origins, knots), falling
    scale: Array  # (origins, 1)
    shape: Array  # (origins, 1)

    @classmethod
    def fit(cls, samples: Array, share: float, thinnest: float = EXPONENTIAL_SHAPE) -> "TailLaw":
        """Fit each row of `samples`: probability-weighted moments on its largest `share`."""
        ordered = sorted_rows(samples)[:, ::-1]
        size = ordered.shape[1]
        ranks = _knot_ranks(size, share)
        knots = ordered[:, ranks].astype(float)
        # Resampled days repeat; parting equal knots keeps the curve invertible.
        knots -= 1e-9 * (knots[:, :1] - knots[:, -1:]) * np.arange(len(ranks))
        count = ranks[0]
        excess = ordered[:, :count] - knots[:, :1]
        mean = np.maximum(excess.mean(axis=1, keepdims=True), 1e-12)
        weighted = (excess * ((np.arange(count) + 0.35) / count)).mean(axis=1, keepdims=True)
        shape = np.clip(2 - mean / (mean - 2 * weighted), thinnest, _FATTEST_SHAPE)
        return cls((ranks + 1) / size, knots, mean * (1 - shape), shape)

    @classmethod
    def stack(cls, laws: Sequence["TailLaw"]) -> "TailLaw":
        """Join the laws of successive origins."""
        parts = zip(*((law.knots, law.scale, law.shape) for law in laws), strict=True)
        return cls(laws[0].probabilities, *(np.concatenate(part) for part in parts))

    def scaled(self, factors: Array) -> "TailLaw":
        """One origin's law times each of `factors`, of shape (origins, 1)."""
        shape = np.broadcast_to(self.shape, factors.shape)
        return TailLaw(self.probabilities, factors * self.knots, factors * self.scale, shape)

    def quantile(self, tails: Array) -> Array:
        """(origins, tails): the value exceeded with each probability."""
        grid = self.probabilities
        upper = np.searchsorted(grid[1:-1], tails) + 1
        weight = (tails - grid[upper - 1]) / (grid[upper] - grid[upper - 1])
        body = self.knots[:, upper - 1] + weight * (self.knots[:, upper] - self.knots[:, upper - 1])
        excess = self.scale * np.expm1(self.shape * np.log(grid[0] / tails)) / self.shape
        return np.where(tails <= grid[0], self.knots[:, :1] + excess, body)

    def exceedance(self, values: Array) -> Array:
        """(origins, values): P(X > value), for values of shape (values,) or (origins, values)."""
        grid = self.probabilities
        values = np.atleast_2d(values)
        excess = values - self.knots[:, :1]
        tail = np.maximum(1 + self.shape * np.maximum(excess, 0) / self.scale, 0) ** (
            -1 / self.shape
        )
        upper = (self.knots[:, None, 1:-1] > values[:, :, None]).sum(axis=2) + 1
        rows = np.arange(len(upper))[:, None]
        high, low = self.knots[rows, upper - 1], self.knots[rows, upper]
        weight = (high - np.maximum(values, low)) / np.maximum(high - low, 1e-100)
        body = grid[upper - 1] + weight * (grid[upper] - grid[upper - 1])
        return np.where(excess >= 0, grid[0] * tail, body)

    def shortfall(self, tails: Array) -> Array:
        """(origins, tails): E[X | X > quantile], the mean of the quantiles beyond each tail."""
        columns = []
        for tail in tails:
            start = min(tail, self.probabilities[0])
            body = self.probabilities[self.probabilities < tail]
            grid = np.append(body, tail)
            values = np.ascontiguousarray(self.quantile(grid))
            mean_excess = self.scale + self.shape * (values[:, :1] - self.knots[:, :1])
            pareto = values[:, :1] + mean_excess / (1 - self.shape)
            columns.append((start * pareto[:, 0] + np.trapezoid(values, grid, axis=1)) / tail)
        return np.column_stack(columns)


@dataclass(frozen=True)
class Envelope:
    """The smallest law that dominates several: the largest quantile, the largest probability.

    The worst loss on a path is at least the loss at its end and the worst loss of a shorter
    path. Tails fitted one by one could cross far out; their envelope cannot.
    """

    laws: tuple[TailLaw, ...]

    def quantile(self, tails: Array) -> Array:
        return np.max([law.quantile(tails) for law in self.laws], axis=0)

    def exceedance(self, values: Array) -> Array:
        return np.max([law.exceedance(values) for law in self.laws], axis=0)


@cache
def _knot_ranks(size: int, share: float) -> np.ndarray:
    """Ranks, largest first, of the order statistics kept: dense in the tail, even in the body."""
    probabilities = np.concatenate([np.geomspace(share, 0.5, 32), np.linspace(0.5, 1, 26)])
    return np.unique(np.maximum(np.round(probabilities * size).astype(int) - 1, 2))
