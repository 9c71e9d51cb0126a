"""The law of a loss, from a sample: its own quantiles in the body, a Pareto tail beyond.

Quantiles, exceedance probabilities and expected shortfalls all come from one strictly monotone
curve, so they agree with each other at any probability, however small.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..forecasters.sample import Array
from .kernels import descending_order, exceedances, quantiles, weighted_knots

OBSERVED_TAIL = 0.10
"""Share of a sample of past shocks that the Pareto tail replaces."""

_SIMULATED_TAIL = 0.001  # the same for weighted paths, which can be trusted much further out
_EXPONENTIAL = 1e-6
_FATTEST_SHAPE = 0.4  # at 0.5 the variance is infinite
_EXCESS_DAYS, _SHAPE_DAYS = 150, 2000  # what the common tail is worth, in days of a ticker's own
_ONCE_IN_WINDOWS = 10  # a shock counts as no larger than one seen once in this many windows
_CAP_SHAPE = 0.12  # of the tail that sets that limit


class CommonTail(NamedTuple):
    """The worst tenth of a kind of shock, across markets (docs/benchmarks/scenarios.md).

    Attributes:
        excess: The mean excess over that tenth's threshold, in units of E max(X - median, 0).
        shape: The generalized Pareto shape.
        thinnest: The least shape allowed. A short sample cannot prove a thinner tail.
    """

    excess: float
    shape: float
    thinnest: float


LOSS = CommonTail(1.55, 0.08, _EXPONENTIAL)
WORST_LOSS = CommonTail(1.85, 0.10, _EXPONENTIAL)  # at the day's low
# This shape is fatter than the tenth as a whole, to match the days beyond 0.1% that set a maximum.
LOG_VARIANCE = CommonTail(1.65, 0.25, -0.176)  # the top tenth of a normal law gives -0.176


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
    def weighted(cls, samples: Array, weights: Array, shape: float = _EXPONENTIAL) -> "TailLaw":
        """The law of each row of `samples` (origins, paths), whose `weights` sum to 1."""
        grid = _probabilities(_SIMULATED_TAIL)
        knots, excess = weighted_knots(samples, descending_order(samples), weights, grid)
        return cls(grid, knots, _positive(excess, knots) * (1 - shape), shape)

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


def shock_law(shocks: Array, common: CommonTail = LOSS) -> TailLaw:
    """The law of one day's shock, from 30 or more past ones.

    The worst tenth gets a generalized Pareto tail by probability-weighted moments, with its mean
    excess and its shape shrunk towards `common`. A shock counts as no larger than the common tail
    would show once in ten such samples, so that one collapse cannot set the tail.
    """
    ordered, days = np.sort(shocks).astype(float)[None, ::-1].copy(), len(shocks)
    grid = _probabilities(OBSERVED_TAIL)
    knots, _ = weighted_knots(ordered, np.arange(days)[None], np.full(days, 1 / days), grid)
    count, median = round(OBSERVED_TAIL * days), ordered[0, days // 2]
    excess = np.maximum(ordered[0, :count] - knots[0, 0], 0)
    middle = (np.minimum(ordered[0, : days // 2], knots[0, 0]) - median).sum()
    # A market whose whole tail is fat is judged by that tail's median, which one day cannot move.
    typical = max(2 * middle / days, excess[count // 2] / np.log(2))
    depth = np.log(count * _ONCE_IN_WINDOWS)
    excess = np.minimum(excess, typical * np.expm1(_CAP_SHAPE * depth) / _CAP_SHAPE)

    mean = float(_positive(excess.mean(), knots)[0, 0])
    weighted = excess @ (np.arange(count) + 0.35) / count**2
    shape = min(max(2 - mean / max(mean - 2 * weighted, mean / 3), -1), _FATTEST_SHAPE)
    shape += (common.shape - shape) * _SHAPE_DAYS / (_SHAPE_DAYS + days)
    shape = float(max(shape, common.thinnest)) or _EXPONENTIAL
    usual = common.excess * (middle + excess.sum()) / days
    mean += (usual - mean) * _EXCESS_DAYS / (_EXCESS_DAYS + days)
    return TailLaw(grid, knots, np.array([[mean * (1 - shape)]]), shape)


@cache
def normal_law() -> TailLaw:
    """The standard normal law, closely enough for `TailLaw.plus`."""
    grid = _probabilities(1e-6)
    return TailLaw(grid, -ndtri(np.minimum(grid, 0.9999))[None], np.array([[0.2]]), _EXPONENTIAL)


@cache
def _quadrature() -> tuple[Array, Array]:
    """Tail probabilities at even steps of the normal score, and the weight of each pair of them."""
    scores = np.linspace(-3, 4.6, 40)
    weights = np.exp(-(scores**2) / 2)
    return ndtr(-scores), np.outer(weights, weights).ravel() / weights.sum() ** 2


def _positive(excess: Array, knots: Array) -> Array:
    """A tail needs some width, even where the largest values are equal."""
    return np.maximum(excess, 1e-9 * (knots[:, :1] - knots[:, -1:]) + 1e-300)


@cache
def _probabilities(share: float) -> Array:
    """Where a law keeps its knots: 12% apart in the tail, evenly in the body."""
    tail = np.geomspace(share, 0.2, round(np.log(0.2 / share) / 0.12), endpoint=False)
    return np.concatenate([tail, np.linspace(0.2, 0.96, 39), [0.98, 0.99, 0.995, 0.999, 1]])
