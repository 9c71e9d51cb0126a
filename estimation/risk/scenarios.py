"""Scenarios: which past date each path draws for each day ahead, and with what weight."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ..forecasters.sample import Array
from .draws import Draws, tail_depth
from .kernels import sum_revisions
from .tails import CommonTail, TailLaw, shock_law

_LARGEST_STRETCH = 5.0


@dataclass(frozen=True)
class Scenarios:
    """Dates drawn by the rank of their shock.

    A window that gains or loses a day therefore gives nearly the same paths, and whatever moved
    together on a date stays together.

    Attributes:
        picks: (leads, paths): the row of each date drawn.
        stretch: (leads, paths): the factor on that date's moves that makes the shocks drawn follow
            their smoothed law. It is 1 except on the worst and the best tenth of the dates.
        weights: (leads, paths): row h - 1 holds each path's probability over its first h days.
        damping: (dates,): the share of each date's revisions that counts; small for a collapse.
    """

    picks: np.ndarray
    stretch: Array
    weights: Array
    damping: Array

    def drawn(self, by_date: Array) -> Array:
        """(leads, paths): the value of each date drawn."""
        return by_date.astype(np.float32).take(self.picks.view(np.intp), mode="clip")

    def total_revisions(self, revisions: Array) -> Array:
        """(leads, paths): how far each lead's forecast has moved along each path.

        The date drawn at lead i adds `revisions[date, j]` to lead i + j, for j from 1.
        """
        damped = revisions[:, : len(self.picks)] * self.damping[:, None]
        return sum_revisions(np.ascontiguousarray(damped.T), self.picks)


def draw_scenarios(shocks: Array, law: TailLaw, common: CommonTail, draws: Draws) -> Scenarios:
    """Draw dates by their `shocks` (dates,), of which the largest is the worst. `law` is theirs."""
    order = np.argsort(-shocks, kind="stable")
    laws = law, shock_law(-shocks, common)
    tails = np.array([(side.knots[0, 0], side.scale[0, 0], side.shape) for side in laws])
    ordered, days = shocks[order].astype(float), len(shocks)
    places = (draws.rank * days).astype(np.intp)
    stretch = _stretch(ordered, tails, places, draws.depth)

    middles = (np.arange(days)[None] + 0.5) / days
    damping = np.empty(days, np.float32)
    damping[order] = _stretch(ordered, tails, np.arange(days)[None], tail_depth(middles))[0]
    picks = order.astype(np.uintp).take(places, mode="clip")
    return Scenarios(picks, stretch, draws.weights, np.minimum(2 * damping, 1))


@njit(cache=True, nogil=True)
def _stretch(ordered: Array, tails: Array, places: np.ndarray, depth: Array) -> Array:
    """Each Pareto quantile over the shock drawn. `tails` has (threshold, scale, shape) by side."""
    out = np.ones(places.shape, np.float32)
    for lead in range(places.shape[0]):
        for path in range(places.shape[1]):
            signed = depth[lead, path]
            if signed != 0:
                side = 1 if signed < 0 else 0
                threshold, scale, shape = tails[side, 0], tails[side, 1], tails[side, 2]
                shock = ordered[places[lead, path]] * (1 - 2 * side)
                if min(shock, threshold) > 0:
                    quantile = threshold + scale * (np.exp(shape * abs(signed)) - 1) / shape
                    out[lead, path] = min(quantile / shock, _LARGEST_STRETCH)
    return out
