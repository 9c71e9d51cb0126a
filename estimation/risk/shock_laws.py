"""The law of one day's shock: its past values in the body, and a Pareto tail beyond."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from ..forecasters.sample import Array
from .tails import EXPONENTIAL, TailLaw, knot_probabilities

OBSERVED_TAIL = 0.10
"""Share of a sample of past shocks that the Pareto tail replaces."""

_FAR_TAIL = 0.01  # a window holds too few days beyond this to show their law
# What the common mean excess, the common shape and the fitted far tail are worth, in days.
_EXCESS_DAYS, _SHAPE_DAYS, _FAR_DAYS = 150, 2000, 1000
_FULLY_FAT = 0.75  # of the way from the normal mean excess to the common one
_FATTEST_SHAPE = 0.4  # at 0.5 the variance is infinite
_ONCE_IN_WINDOWS = 10  # a shock counts as no larger than one seen once in this many windows
_FEW = 3  # more shocks of a size than this are the market's way, and lift that limit
_CAP_SHAPE = 0.12  # of the tail that sets that limit
_PARTING = 1e-10  # of a sample's range; it parts equal knots, to keep the curve invertible


class CommonTail(NamedTuple):
    """The worst tenth of a kind of shock, across markets (docs/benchmarks/scenarios.md).

    Attributes:
        excess: The mean excess over that tenth's threshold, in units of E max(X - median, 0).
        normal_excess: The same if the day were Brownian, or the error normal.
        shape: The generalized Pareto shape.
        thinnest: The least shape allowed. A short sample cannot prove a thinner tail.
        far_shape: What the shape gains beyond 1%, in a market of the usual fatness.
    """

    excess: float
    normal_excess: float
    shape: float
    thinnest: float
    far_shape: float


LOSS = CommonTail(1.55, 1.19, 0.05, EXPONENTIAL, 0.1)
WORST_LOSS = CommonTail(1.85, 1.40, 0.08, EXPONENTIAL, 0.1)  # at the day's low
LOG_VARIANCE = CommonTail(1.60, 1.19, 0.03, -0.176, 0.3)  # a normal law's top tenth has -0.176


@dataclass(frozen=True)
class ShockLaw(TailLaw):
    fatness: float  # from 0 for a normal tail to 1 for one as fat as is common, or fatter


def shock_law(shocks: Array, common: CommonTail = LOSS) -> ShockLaw:
    """The law of one day's shock, from 30 or more past ones.

    The worst tenth gets a generalized Pareto tail by probability-weighted moments, with its mean
    excess and its shape shrunk towards `common`. A shock counts as no larger than the common tail
    would show once in ten such samples, and the largest as little more than the second, so that
    one collapse cannot set the tail. Beyond 1% the shape grows, because the rarest days are worse
    than the rest of the tail suggests.
    """
    grid = knot_probabilities(_FAR_TAIL)
    return ShockLaw(grid, *_fit(np.sort(shocks), grid, np.array(common)))


@njit(cache=True, nogil=True)
def _fit(rising: Array, grid: Array, common: Array) -> tuple[Array, Array, float, float]:
    common_excess, normal_excess, common_shape, thinnest, far_shape = common
    days, falling = len(rising), rising[::-1]
    parting = _PARTING * (float(falling[0]) - float(falling[-1])) + 1e-300
    threshold, count, middle = _quantile(falling, OBSERVED_TAIL), round(OBSERVED_TAIL * days), 0.0
    for row in range(days // 2):
        middle += min(falling[row], threshold) - falling[days // 2]

    # A market whose whole tail is fat is judged by that tail's median, which one day cannot move.
    typical = max(2 * middle / days, (falling[count // 2] - threshold) / math.log(2))
    largest = typical * _pareto(1 / (count * _ONCE_IN_WINDOWS), _CAP_SHAPE)
    largest = max(largest, falling[min(_FEW, count)] - threshold + typical)
    largest = min(largest, falling[1] - threshold + 2 * typical)
    mean, weighted = parting, 0.0
    for row in range(count):
        excess = min(max(falling[row] - threshold, 0.0), largest) / count
        mean, weighted = mean + excess, weighted + excess * (row + 0.35) / count

    shape = min(2 - mean / max(mean - 2 * weighted, mean / 3), _FATTEST_SHAPE)
    unit = (middle + count * mean) / days
    mean += (common_excess * unit - mean) * _EXCESS_DAYS / (_EXCESS_DAYS + days)
    fatness = (mean / unit - normal_excess) / (_FULLY_FAT * (common_excess - normal_excess))
    fatness = min(max(fatness, 0.0), 1.0)
    expected = thinnest + fatness * (common_shape - thinnest)
    shape = max(shape + (expected - shape) * _SHAPE_DAYS / (_SHAPE_DAYS + days), thinnest)

    knots, scale = np.empty((1, len(grid))), mean * (1 - shape)
    for knot, tail in enumerate(grid):
        if tail < OBSERVED_TAIL:
            knots[0, knot] = threshold + scale * _pareto(tail / OBSERVED_TAIL, shape)
        else:
            knots[0, knot] = _quantile(falling, tail) - parting * knot

    # Jumps, such as undated earnings, can make the worst 1% worse than the fitted tail allows.
    start, far = knots[0, 0], max(round(_FAR_TAIL * days), 1)
    far_scale = scale + shape * (start - threshold)
    seen = -start
    for row in range(far):
        seen += min(falling[row], threshold + largest) / far
    shape = min(shape + fatness * far_shape, _FATTEST_SHAPE)
    far_scale += max(seen * (1 - shape) - far_scale, 0.0) * days / (days + _FAR_DAYS)
    return knots, np.full((1, 1), far_scale), shape, fatness


@njit(cache=True, nogil=True, inline="always")
def _quantile(falling: Array, tail: float) -> float:
    place = min(max(tail * len(falling) - 0.5, 0.0), len(falling) - 1.0)
    row = min(int(place), len(falling) - 2)
    return falling[row] + (place - row) * (float(falling[row + 1]) - float(falling[row]))


@njit(cache=True, nogil=True, inline="always")
def _pareto(tail: float, shape: float) -> float:
    """The quantile of a generalized Pareto law of unit scale."""
    return math.expm1(-shape * math.log(tail)) / shape
