"""The mean exit time of a continuous-time random walk with any law of jumps.

From x in the band [a, b], right after a jump y (Montero and Masoliver, 2007, eq. 6):

    T(x | y) = E[wait | y] + integral over [a, b] of h(u - x | y) T(u | u - x) du.

Without memory this is their eq. 1. Memory is carried by classes of y, as many as needed.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import FINITE, NON_NEGATIVE, POSITIVE, Floats, elementwise, whole_number
from ..errors import ParameterError
from .integral_equation import solve_exit_times
from .jumps import common_lattice, jump_law, whole_steps

_MOST_CELLS = 2**17


class RandomWalk:
    """A walk with any ``jumps``: a sample, ``EmpiricalJumps`` or a ``scipy.stats`` distribution.

    With ``edges`` the walk has memory. They cut the last jump into the classes (-inf, edges[0]],
    ..., (edges[-1], inf), and ``jumps`` and ``mean_wait`` then list what follows each class. Times
    are in the unit of ``mean_wait``. A band is left only by landing strictly outside it.
    """

    def __init__(self, jumps: Any, mean_wait: ArrayLike, edges: ArrayLike = ()) -> None:
        self.edges = np.atleast_1d(FINITE.array("edges", edges))
        if self.edges.ndim > 1 or not (np.diff(self.edges, prepend=-np.inf) > 0).all():
            raise ParameterError(f"edges must be a list of rising numbers, not {edges!r}")
        classes = len(self.edges) + 1
        if classes > 1 and not (isinstance(jumps, Sequence) and len(jumps) == classes):
            raise ParameterError(f"jumps must list {classes} laws, one more than there are edges")
        self._laws = tuple(map(jump_law, jumps if classes > 1 else [jumps]))
        waits = NON_NEGATIVE.array("mean_wait", mean_wait)
        if waits.shape not in ((), (classes,)) or not waits.sum() > 0:
            raise ParameterError(f"mean_wait must be above 0: one number or a list of {classes}")
        self.mean_wait = np.broadcast_to(waits, classes)
        self._shares = _stationary(
            np.diff([np.r_[0, law.cdf(self.edges), 1] for law in self._laws])
        )
        self._scale = float(self._shares @ [law.scale() for law in self._laws])
        if self._scale <= 0:
            raise ParameterError("jumps are all 0 in the long run, so the walk never leaves a band")
        self._lattice = common_lattice(self._laws)

    @classmethod
    def from_observations(cls, jumps: ArrayLike, waits: ArrayLike, edges: ArrayLike = ()) -> Self:
        """The empirical walk of consecutive ``jumps``, each with the wait that led up to it."""
        sizes, before = FINITE.array("jumps", jumps), NON_NEGATIVE.array("waits", waits)
        if sizes.ndim != 1 or sizes.shape != before.shape or np.isnan(before).any():
            raise ParameterError("jumps and waits must be lists of one length, without NaN")
        cuts = np.atleast_1d(FINITE.array("edges", edges))
        # The last jump stands before the first, so that every class has a successor.
        previous = np.searchsorted(np.sort(cuts), np.roll(sizes, 1))
        groups = [previous == index for index in range(len(cuts) + 1)]
        if not all(group.any() for group in groups):
            raise ParameterError("a class holds none of the jumps; give more jumps or fewer edges")
        laws = [sizes[group] for group in groups]
        return cls(laws if len(cuts) else sizes, [before[group].mean() for group in groups], cuts)

    def mean_exit_time(
        self,
        width: ArrayLike,
        *,
        start: ArrayLike = 0.0,
        previous: ArrayLike | None = None,
        resolution: int = 64,
    ) -> Floats:
        """Mean time to leave a band from ``start`` off its centre; 0 from outside it.

        ``previous`` is the last jump, or None to average over it. Jumps on a lattice are solved
        exactly. Other laws use ``resolution`` cells per typical jump and half as many, and
        extrapolate. Arguments broadcast, and NaN gives NaN.
        """
        resolution = whole_number("resolution", resolution, minimum=2)

        def solve(width: Floats, start: Floats, last: Floats) -> Floats:
            times = np.zeros((len(width), len(self._laws)))
            inside = np.abs(start) <= width / 2
            for value in np.unique(width[inside]):
                rows = inside & (width == value)
                times[rows] = self._by_class(value, start[rows], resolution)
            if previous is None:
                return times @ self._shares
            return times[np.arange(len(times)), np.searchsorted(self.edges, last)]

        return elementwise(
            solve,
            width=POSITIVE.array("width", width),
            start=FINITE.array("start", start),
            previous=FINITE.array("previous", 0.0 if previous is None else previous),
        )

    def _by_class(self, width: float, starts: Floats, resolution: int) -> Floats:
        """T of shape (starts, classes)."""
        if self._lattice and width / self._lattice < _MOST_CELLS:
            return np.array([self._on_lattice(self._lattice, width, x) for x in starts])
        if width > self._scale * _MOST_CELLS / 8:
            raise ParameterError(
                f"width {width:g} is over {_MOST_CELLS // 8} typical jumps; use the Wiener limit"
            )
        pairs = min(math.ceil(resolution * max(width / self._scale, 2) / 4), _MOST_CELLS // 4)
        coarse, fine = (self._on_cells(width, starts, pairs * n) for n in (2, 4))
        return (4 * fine - coarse) / 3

    def _on_lattice(self, step: float, width: float, start: float) -> Floats:
        below, above = (int(whole_steps(width / 2 + side, step)) for side in (start, -start))
        return self._solve(step, below + above + 1)[:, below]

    def _on_cells(self, width: float, starts: Floats, cells: int) -> Floats:
        step = width / cells
        times = self._solve(step, cells)
        first_jumps = (self._masses((step - width) / 2 - x, step, cells) for x in starts)
        return self.mean_wait + np.array([(mass * times).sum(axis=(1, 2)) for mass in first_jumps])

    def _solve(self, step: float, cells: int) -> Floats:
        kernel = self._masses(-cells * step, step, 2 * cells + 1)[..., 1:-1]
        return solve_exit_times(kernel, self.mean_wait)

    def _masses(self, first: float, step: float, cells: int) -> Floats:
        return np.array([law.on_grid(first, step, cells, self.edges) for law in self._laws])


def _stationary(transitions: Floats) -> Floats:
    """The long-run shares of a Markov chain's states."""
    count = len(transitions)
    balance = np.vstack([transitions.T - np.eye(count), np.ones(count)])
    shares = np.linalg.lstsq(balance, np.eye(count + 1)[-1])[0]
    return np.where(shares > 1e-14, shares, 0.0)
