"""A continuous-time random walk whose jumps are +size or -size (Montero and Masoliver, 2007).

A jump repeats the one before with probability (1 + correlation) / 2.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import CORRELATION, FINITE, POSITIVE, Floats, check_fields, elementwise
from ..wiener import Wiener
from .jumps import whole_steps


@dataclass(frozen=True)
class TwoStateWalk:
    """Jumps of one ``size`` (eq. 2), with ``correlation`` between consecutive ones.

    Times are in the unit of ``mean_wait``. A band is left only by landing strictly outside it.
    Arguments broadcast, and NaN gives NaN.
    """

    size: float
    mean_wait: float
    correlation: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, size=POSITIVE, mean_wait=POSITIVE, correlation=CORRELATION)

    def wiener_limit(self) -> Wiener:
        """The Wiener process of the same long-run variance per unit time."""
        persistence = (1 + self.correlation) / (1 - self.correlation)
        return Wiener(persistence * self.size**2 / self.mean_wait)

    def mean_exit_time(
        self, width: ArrayLike, *, start: ArrayLike = 0.0, previous: ArrayLike = 0.0
    ) -> Floats:
        """The exact mean time to leave a band from ``start`` off its centre; 0 from outside it.

        Only the sign of the ``previous`` jump matters; 0 averages over both. The result is a
        staircase in ``width``, because the walk stays on its lattice.
        """

        def jumps(half: Floats, x: Floats, previous: Floats) -> Floats:
            down, up = (1 + whole_steps(room, self.size) for room in (half + x, half - x))
            return np.where((down > 0) & (up > 0), self._jumps(down, up, np.sign(previous)), 0.0)

        return self.mean_wait * elementwise(
            jumps,
            width=POSITIVE.array("width", width) / 2,
            start=FINITE.array("start", start),
            previous=FINITE.array("previous", previous),
        )

    def smooth_mean_exit_time(self, width: ArrayLike) -> Floats:
        """Eq. 3 and its Markov form as printed, from the centre: the curve to fit to real prices.

        It equals ``mean_exit_time`` where width / (2 size) is whole, and lies above it elsewhere.
        """
        steps = 1 + POSITIVE.array("width", width) / (2 * self.size)
        return self.mean_wait * self._jumps(steps, steps, np.zeros(()))

    def _jumps(self, down: Floats, up: Floats, direction: Floats) -> Floats:
        """The mean number of jumps, when ``down`` or ``up`` net steps lead out of the band."""
        r = self.correlation
        return ((1 - r) * down * up + r * (down + up + direction * (up - down))) / (1 + r)
