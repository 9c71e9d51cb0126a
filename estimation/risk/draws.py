"""Random numbers shared by every model, ticker and origin, so that differences are not noise.

They are quasi-random points. Each day's main draw is tilted towards the bad end (importance
sampling), so that many paths fall in the tail, and weights undo the tilt.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..forecasters.sample import Array
from .shock_laws import OBSERVED_TAIL

PATHS, VOLATILITY_PATHS = 8192, 4096
"""Behind the recommended return risk, and the recommended VolaR."""

COMPARISON_PATHS = 1024
"""Behind the other rows."""

BATCHES = 16
"""The paths fall into this many runs, each evenly spread by itself."""

_MULTIPLIER = 649  # chosen by the lattice's P2 criterion, for 256 to 4,096 points in 24 rows
_STREAMS = 5
_SCORES = np.linspace(-6, 6, 2401)


class Tilt(NamedTuple):
    """A day with normal score s is drawn exp(strength * badness(s)) times as often.

    Attributes:
        mixture: Pairs of a strength and the share of the paths that it gets. A long horizon needs a
            weak tilt, and the untilted paths bound every weight.
    """

    badness: Callable[[Array], Array]
    mixture: tuple[tuple[float, float], ...]


_FOR_SUMS = Tilt(
    lambda score: score + 0.1 * np.clip(score, 0, 4.2) ** 3,  # a fat-tailed market's loss
    ((0.0, 1 / 8), (0.15, 1 / 8), (0.28, 3 / 8), (0.38, 3 / 8)),
)
_FOR_MAXIMA = Tilt(
    lambda score: 0.1 * score + np.clip(score - 2, 0, 1.8),
    ((0.0, 1 / 8), (1.0, 3 / 8), (1.8, 4 / 8)),
)


class Draws:
    """Arrays of shape (leads, paths). Do not modify them."""

    def __init__(self, seed: int, leads: int, paths: int, tilt: Tilt) -> None:
        self.seed, self.leads, self.paths = seed, leads, paths
        points = _lattice(seed, _STREAMS + 1 + leads, paths)
        self._first_day, points = points[:_STREAMS].copy(), points[_STREAMS:]
        strengths, shares = np.array(tilt.mixture).T
        group = np.searchsorted(np.cumsum(shares), points[0])
        densities = np.exp(strengths[:, None] * tilt.badness(_SCORES) - _SCORES**2 / 2)
        score = np.empty((leads, paths))
        for member, density in enumerate(densities):
            below = (np.cumsum(density) - density / 2) / density.sum()
            score[:, group == member] = np.interp(points[1:, group == member], below, _SCORES)

        normalizers = np.log(densities.sum(axis=1) / np.exp(-(_SCORES**2) / 2).sum())
        days = np.arange(1, leads + 1)[:, None, None]
        ratios = np.cumsum(tilt.badness(score), axis=0)[:, :, None] * strengths - days * normalizers
        weights = np.exp(-np.logaddexp.reduce(ratios + np.log(shares), axis=2)) / paths
        # The weights are made to sum to 1 by adjusting the large ones, which lie outside the tail.
        missing = 1 - weights.sum(axis=1, keepdims=True)
        weights += missing * weights**2 / (weights**2).sum(axis=1, keepdims=True)

        self.weights: Array = weights
        """Row h - 1 holds each path's probability over its first h days."""
        self.score: Array = score.astype(np.float32)
        """How bad each day is: standard normal under the weights."""
        self.rank: Array = ndtr(-score)
        """The chance of a worse day: uniform under the weights."""
        self.tail_days = tail_days(self.rank.ravel())

    @cached_property
    def volatility(self) -> Array:
        """Standard normal, like `intraday` and `overnight`."""
        return ndtri(self._uniform(1))

    @cached_property
    def intraday(self) -> Array:
        return ndtri(self._uniform(2))

    @cached_property
    def overnight(self) -> Array:
        return ndtri(self._uniform(3))

    @cached_property
    def dip(self) -> Array:
        """Standard exponential, for the day's low."""
        return -np.log(self._uniform(4))

    @cached_property
    def peak(self) -> Array:
        """Standard exponential, for the day's high."""
        return -np.log(self._uniform(5))

    def _uniform(self, stream: int) -> Array:
        """The first day is part of the lattice; later days are stratified and shuffled."""
        generator = np.random.default_rng([self.seed, stream])
        strata = (np.arange(self.paths) + 0.5) / self.paths
        later = (generator.permutation(strata) for _ in range(1, self.leads))
        return np.array([self._first_day[-stream], *later], np.float32)


@lru_cache(maxsize=8)
def shared_draws(seed: int, leads: int, paths: int = PATHS, maxima: bool = False) -> Draws:
    """A day's draws do not depend on how many days follow it.

    Args:
        paths: A power of two, from 256 up.
        maxima: Tilt for the highest day of a path, instead of for the sum of its days.
    """
    return Draws(seed, leads, paths, _FOR_MAXIMA if maxima else _FOR_SUMS)


def tail_days(ranks: Array) -> tuple[np.ndarray, Array]:
    """Which `ranks` lie in the worst or the best tenth, and how deep.

    The depth is log(0.1 / the chance of a more extreme day), and negative in the best tenth.
    """
    worst, best = np.flatnonzero(ranks < OBSERVED_TAIL), np.flatnonzero(ranks > 1 - OBSERVED_TAIL)
    depths = np.log(OBSERVED_TAIL / ranks[worst]), np.log((1 - ranks[best]) / OBSERVED_TAIL)
    return np.concatenate([worst, best]), np.concatenate(depths)


def _lattice(seed: int, rows: int, paths: int) -> Array:
    """(rows, paths): a randomly shifted Korobov lattice, strictly between 0 and 1.

    Its points are ordered so that each of `BATCHES` runs of them is a lattice too.
    """
    steps = np.array([pow(_MULTIPLIER, row, paths) for row in range(rows)])
    points = np.arange(paths).reshape(-1, BATCHES).T.ravel()
    shifts = np.random.default_rng(seed).random((rows, 1))
    return np.clip((np.outer(steps, points) / paths + shifts) % 1, 1e-7, 1 - 1e-7)
