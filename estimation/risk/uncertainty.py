"""How far a figure may be off: from the paths drawn, and from a finite history."""

from collections.abc import Iterable

import numpy as np

from ..forecasters.sample import Array
from .draws import BATCHES
from .tails import SIMULATED_TAIL

_NINETY_PERCENT = 1.645
_FAR_ERROR = 0.25  # of the width of the tail beyond the paths, at worst
# The constants of `log_error`, from `benchmarks/scenario_intervals.py --fit`, rounded up.
_ERRORS = {
    "var": (0.085, 0.57, 0.11, 0.48),
    "es": (0.095, 0.43, 0.17, 0.66),
    "spr": (0.085, 0.57, 0.17, 0.50),
    "volar": (0.055, 0.42, 0.35, 0.76),
    "max_volar": (0.060, 0.49, 0.49, 0.66),
}


def interval(
    measure: str, figure: Array, days: int, horizon: int | np.ndarray, tails: Array
) -> tuple[Array, Array]:
    """The ends of a 90% interval around `figure`, which rests on `days` of history."""
    factor = np.exp(_NINETY_PERCENT * log_error(_ERRORS[measure], days, horizon, tails))
    ends = figure / factor, figure * factor
    return np.minimum(*ends), np.maximum(*ends)


def log_error(
    constants: Iterable[float], days: int | np.ndarray, horizon: int | np.ndarray, tails: Array
) -> Array:
    """The standard deviation of a figure's logarithm, with the constants a, b, c and d:

    a (400 / (days + 150)) ** b * hypot(horizon ** c, d * log(0.1 / tail))
    """
    level, learning, growth, depth = constants
    shape = np.hypot(horizon**growth, depth * np.maximum(np.log(0.1 / tails), 0))
    return level * (400 / (days + 150)) ** learning * shape


def sum_error(terms: Array) -> Array:
    """The standard error of the sum over the last axis, which runs over the paths.

    The scatter of the batches shows the error. The whole is more evenly spread than they are, which
    makes this a little too large.
    """
    batches = terms.reshape(*terms.shape[:-1], BATCHES, -1).sum(axis=-1)
    return batches.std(axis=-1, ddof=1) * BATCHES**0.5


def extrapolation_error(chances: Array) -> Array:
    """A rough standard error of chances too small for the paths to count."""
    depth = np.log(SIMULATED_TAIL / np.clip(chances, 1e-300, SIMULATED_TAIL))
    return chances * np.expm1(_FAR_ERROR * depth)
