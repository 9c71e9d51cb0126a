"""The law of a loss, from a sample: its own quantiles in the body, a Pareto tail beyond.

Quantiles, exceedance probabilities and expected shortfalls all come from one strictly monotone
curve, so they agree with each other at any probability, however small.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
from scipy.special import ndtr, ndtri

from ..forecasters.sample import Array
from .kernels import descending_order, exceedances, quantiles, weighted_knots

SIMULATED_TAIL = 0.001
"""How far out weighted paths are trusted."""

EXPONENTIAL = 1e-6
"""The shape that stands for 0."""


@dataclass(frozen=True)
class TailLaw:
    """One law per origin. With s = `probabilities[0]` and u = `knots[:, 0]`, for x > u

        P(X > x) = s * (1 + shape * (x - u) / scale) ** (-1 / shape),

    and below u the probability is linear between the knots.
    """

    probabilities: Array  # (knots,), rising to 1
    knots: Array  # (origins, knots), falling
    scale: Array  # (origins, 1)
    shape: float

    @classmethod
    def weighted(cls, samples: Array, weights: Array, shape: float = EXPONENTIAL) -> "TailLaw":
        """The law of each row of `samples` (origins, paths), whose `weights` sum to 1."""
        grid = knot_probabilities(SIMULATED_TAIL)
        knots, excess = weighted_knots(samples, descending_order(samples), weights, grid)
        return cls(grid, knots, excess * (1 - shape), shape)

    @classmethod
    def stack(cls, laws: Sequence["TailLaw"]) -> "TailLaw":
        """Join the laws of successive origins."""
        if len(laws) == 1:
            return laws[0]
        knots = np.concatenate([law.knots for law in laws])
        scale = np.concatenate([law.scale for law in laws])
        return cls(laws[0].probabilities, knots, scale, laws[0].shape)

    def scaled(self, factors: Array) -> "TailLaw":
        """One origin's law times each of `factors`, of shape (origins, 1)."""
        return TailLaw(self.probabilities, factors * self.knots, factors * self.scale, self.shape)

    def plus(self, other: "TailLaw") -> "TailLaw":
        """The law of the sum of two independent variables, each of one origin, by quadrature."""
        tails, weights = _quadrature()
        sums = self.quantile(tails).T + other.quantile(tails)
        return TailLaw.weighted(sums.reshape(1, -1).astype(np.float32), weights)

    def quantile(self, tails: Array) -> Array:
        """(origins, tails): the value exceeded with each probability."""
        return quantiles(self.probabilities, self.knots, self.scale, self.shape, tails)[0]

    def shortfall(self, tails: Array) -> Array:
        """(origins, tails): E[X | X > quantile], the mean of the quantiles beyond each tail."""
        return quantiles(self.probabilities, self.knots, self.scale, self.shape, tails)[1]

    def exceedance(self, values: Array) -> Array:
        """(origins, values): P(X > value), for values of shape (values,) or (origins, values)."""
        values = np.atleast_2d(values)
        return exceedances(self.probabilities, self.knots, self.scale, self.shape, values)


@dataclass(frozen=True)
class Envelope:
    """The smallest law that dominates several: the largest quantile, the largest probability.

    The worst loss on a path is at least the loss at its end and the worst loss of a shorter
    path. Tails fitted one by one could cross far out; their envelope cannot.
    """

    laws: tuple[TailLaw, ...]

    def quantile(self, tails: Array) -> Array:
        return reduce(np.maximum, (law.quantile(tails) for law in self.laws))

    def exceedance(self, values: Array) -> Array:
        return reduce(np.maximum, (law.exceedance(values) for law in self.laws))


@cache
def normal_law() -> TailLaw:
    """The standard normal law, closely enough for `TailLaw.plus`."""
    grid = knot_probabilities(1e-6)
    return TailLaw(grid, -ndtri(np.minimum(grid, 0.9999))[None], np.array([[0.2]]), EXPONENTIAL)


@cache
def _quadrature() -> tuple[Array, Array]:
    """Tail probabilities at even steps of the normal score, and the weight of each pair of them."""
    scores = np.linspace(-3, 4.6, 40)
    weights = np.exp(-(scores**2) / 2)
    return ndtr(-scores), np.outer(weights, weights).ravel() / weights.sum() ** 2


@cache
def knot_probabilities(share: float) -> Array:
    """Where a law keeps its knots: 12% apart in the tail, evenly in the body."""
    tail = np.geomspace(share, 0.2, round(np.log(0.2 / share) / 0.12), endpoint=False)
    return np.concatenate([tail, np.linspace(0.2, 0.96, 39), [0.98, 0.99, 0.995, 0.999, 1]])
