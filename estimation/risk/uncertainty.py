"""How far a figure may be off: from the paths drawn, and from a finite history."""

import numpy as np

from ..forecasters.sample import Array
from .draws import BATCHES
from .tails import SIMULATED_TAIL

_NINETY_PERCENT = 1.645
_FAR_ERROR = 0.25  # of the width of the tail beyond the paths, at worst
_PRIOR_DAYS = 40  # what the common coefficients and shocks are worth
# sqrt(days) times the standard deviation of a figure's logarithm is, at tail p and horizon h,
# hypot(first * h ** second, third * log(0.1 / p)). Fitted on simulated markets.
_ERRORS = {
    "var": (2.0, 0.2, 0.6),
    "es": (2.2, 0.2, 0.8),
    "spr": (2.0, 0.2, 0.6),
    "volar": (1.5, 0.2, 0.5),
}


def interval(
    measure: str, figure: Array, days: int, horizon: int | np.ndarray, tails: Array
) -> tuple[Array, Array]:
    """The ends of a 90% interval around `figure`, which rests on `days` of history."""
    level, growth, depth = _ERRORS[measure]
    error = np.hypot(level * horizon**growth, depth * np.maximum(np.log(0.1 / tails), 0))
    factor = np.exp(_NINETY_PERCENT * error / np.sqrt(days + _PRIOR_DAYS))
    ends = figure / factor, figure * factor
    return np.minimum(*ends), np.maximum(*ends)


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
