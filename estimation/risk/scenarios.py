"""Scenarios: which past date each path draws for each day ahead, and with what weight."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numba import njit

from ..forecasters.sample import Array
from .draws import Draws, tail_days
from .kernels import descending_order, sum_revisions
from .shock_laws import OBSERVED_TAIL, CommonTail, shock_law
from .tails import TailLaw

_LARGEST_STRETCH = 5.0
_DEPTH_STEP = 0.2
_TAILS = OBSERVED_TAIL * np.exp(-_DEPTH_STEP * np.arange(100))  # down to 2e-10, beyond any draw


class Storm(NamedTuple):
    """The part of a forecast's rise between `start` and `end` counts 1 + `gain` times.

    In a storm, upward errors follow one another, which days drawn one by one cannot show.
    """

    start: float
    end: float
    gain: float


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

    def total_revisions(self, revisions: Array, storm: Storm) -> Array:
        """(leads, paths): how far each lead's forecast has moved along each path.

        The date drawn at lead i adds `revisions[date, j]` to lead i + j, for j from 1.
        """
        damped = np.multiply(revisions.T[: len(self.picks)], self.damping, order="C")
        totals = sum_revisions(damped, self.picks)
        totals += storm.gain * (totals.clip(storm.start, storm.end) - storm.start)
        return totals


def draw_scenarios(shocks: Array, law: TailLaw, common: CommonTail, draws: Draws) -> Scenarios:
    """Draw dates by their `shocks` (dates,), of which the largest is the worst. `law` is theirs."""
    order = descending_order(shocks[None])[0]
    laws = law, shock_law(-shocks, common)
    tails = np.concatenate([side.quantile(_TAILS) for side in laws])
    ordered, days = shocks[order].astype(float), len(shocks)
    rows, stretch = order.astype(np.uintp), partial(_stretch, ordered, tails)
    damping = np.empty(days, np.float32)
    damping[order] = np.minimum(2 * stretch(*_middles(days)), 1)
    places = (draws.rank * days).astype(np.intp)
    factors = stretch(places.ravel(), *draws.tail_days).reshape(places.shape)
    return Scenarios(rows.take(places, mode="clip"), factors, draws.weights, damping)


@lru_cache(maxsize=8)
def _middles(days: int) -> tuple[np.ndarray, np.ndarray, Array]:
    """Each date's own place, as if it were drawn at the middle of its share."""
    return np.arange(days), *tail_days((np.arange(days) + 0.5) / days)


@njit(cache=True, nogil=True)
def _stretch(
    ordered: Array, tails: Array, places: np.ndarray, extreme: np.ndarray, depths: Array
) -> Array:
    """Each quantile over the shock drawn for it. `tails` has both sides' quantiles at `_TAILS`."""
    out = np.ones(len(places), np.float32)
    for i in range(len(extreme)):
        side = 1 if depths[i] < 0 else 0
        shock = ordered[places[extreme[i]]] * (1 - 2 * side)
        if min(shock, tails[side, 0]) > 0:
            steps = abs(depths[i]) / _DEPTH_STEP
            near, far = tails[side, int(steps)], tails[side, int(steps) + 1]
            quantile = near + (steps - int(steps)) * (far - near)
            out[extreme[i]] = min(quantile / shock, _LARGEST_STRETCH)
    return out
