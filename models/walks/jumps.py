"""Laws of a random walk's jumps, and how each is laid on a grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from ..arguments import FINITE, NON_NEGATIVE, Floats
from ..errors import ParameterError

_ROUNDING = 1e-9  # of a step: 0.3 / 0.1 must count as three steps
_FINEST_LATTICE = 1e-4  # of the largest jump; below it any sample would pass for a lattice


class EmpiricalJumps:
    """A law with finitely many jump ``sizes``, equally likely unless ``weights`` are given."""

    def __init__(self, sizes: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.sizes = FINITE.array("jumps", sizes)
        if self.sizes.ndim != 1 or not self.sizes.size or np.isnan(self.sizes).any():
            raise ParameterError("jumps must be a list of one or more numbers, without NaN")
        given = np.ones(self.sizes.shape) if weights is None else weights
        mass = NON_NEGATIVE.array("weights", given)
        if mass.shape != self.sizes.shape or not mass.sum() > 0:
            raise ParameterError("weights must give each jump a number, and not all of them 0")
        self.weights = mass / mass.sum()

    def cdf(self, x: Floats) -> Floats:
        """P(jump <= x)."""
        return np.array([self.weights[self.sizes <= value].sum() for value in x])

    def scale(self) -> float:
        """The mean size of a jump that moves; 0 if none does."""
        moving = self.weights[self.sizes != 0].sum()
        return float((self.weights * np.abs(self.sizes)).sum() / moving) if moving else 0.0

    def on_grid(self, first: float, step: float, cells: int, edges: Floats) -> Floats:
        """The mass of each class of jump at the centres ``first + step * i``: (classes, cells).

        A jump is shared between the two nearest centres, which keeps its mean.
        """
        return _shared_out(self.sizes, self.weights, float(first), float(step), cells, edges)


@njit(cache=True, nogil=True)
def _shared_out(
    sizes: Floats, weights: Floats, first: float, step: float, cells: int, edges: Floats
) -> Floats:
    mass = np.zeros((len(edges) + 1, cells + 1))
    for jump, size in enumerate(sizes):
        position = (size - first) / step
        if abs(position - (cells - 1) / 2) <= cells / 2 + _ROUNDING:
            position, kind = min(max(position, 0.0), cells - 1.0), 0
            for edge in edges:
                kind += edge < size
            upper = weights[jump] * (position - int(position))
            mass[kind, int(position)] += weights[jump] - upper
            mass[kind, int(position) + 1] += upper
    return mass[:, :cells]


@dataclass(frozen=True)
class ContinuousJumps:
    """A law given by an object with a vectorized ``cdf``, such as a ``scipy.stats`` law."""

    law: Any

    def cdf(self, x: Floats) -> Floats:
        """P(jump <= x)."""
        with np.errstate(over="ignore"):
            return np.asarray(self.law.cdf(x), dtype=np.float64)

    def scale(self) -> float:
        """A size that 60% of the jumps stay within; moments may not exist."""
        sizes = np.geomspace(1e-15, 1e15, 700)
        within = self.cdf(sizes) - self.cdf(-sizes)
        if not within[-1] > 0.99:
            raise ParameterError("the cdf of jumps must rise from 0 to 1; check its parameters")
        return float(sizes[np.argmax(within - within[0] >= 0.6 * (1 - within[0]))])

    def on_grid(self, first: float, step: float, cells: int, edges: Floats) -> Floats:
        """The mass of each class of jump in the cells around ``first + step * i``."""
        limits = np.r_[0, self.cdf(edges), 1][:, None]
        cumulative = self.cdf(first + step * (np.arange(cells + 1.0) - 0.5))
        return np.diff(np.clip(cumulative, limits[:-1], limits[1:]))


JumpLaw = EmpiricalJumps | ContinuousJumps


def jump_law(jumps: Any) -> JumpLaw:
    """A sample of jumps or a distribution, as one of the two kinds of law."""
    if isinstance(jumps, JumpLaw):
        return jumps
    if hasattr(jumps, "xk"):  # scipy's rv_discrete(values=...)
        return EmpiricalJumps(jumps.xk, jumps.pk)
    if hasattr(jumps, "pmf") and not hasattr(jumps, "pdf"):
        sizes = np.arange(jumps.ppf(1e-15), jumps.isf(1e-15) + 1)
        return EmpiricalJumps(sizes, jumps.pmf(sizes))
    return ContinuousJumps(jumps) if hasattr(jumps, "cdf") else EmpiricalJumps(jumps)


def common_lattice(laws: tuple[JumpLaw, ...]) -> float | None:
    """The largest step of which every jump is a whole multiple, if there is one."""
    samples = [law.sizes for law in laws if isinstance(law, EmpiricalJumps)]
    if len(samples) < len(laws):
        return None
    sizes = np.abs(np.concatenate(samples))
    step = sizes.max()
    while step > _FINEST_LATTICE * sizes.max():
        remainder = np.abs(sizes - step * np.round(sizes / step))
        if remainder.max() <= _ROUNDING * sizes.max():
            return float(sizes.max() / round(sizes.max() / step))
        step = remainder[remainder > _ROUNDING * sizes.max()].min()
    return None


def whole_steps(room: Any, step: float) -> Any:
    """How many whole steps fit into ``room``."""
    return np.floor(room / step * (1 + 4 * math.ulp(1)) + _ROUNDING)
