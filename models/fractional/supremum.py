"""The maximum of a Gaussian-like process: its logarithmic asymptote, and its simulated tail."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arguments import Floats, elementwise
from ..wiener import gaussian_argument


class SupremumEstimate(NamedTuple):
    """A simulated probability, its Monte Carlo standard error, and the grid it belongs to."""

    probability: Floats
    standard_error: Floats
    steps_per_day: float
    paths: int


def log_asymptote(level: Floats, variance: Floats) -> Floats:
    """exp(-level^2 / (2 variance)) for a level above the mean, and 1 below it."""
    return elementwise(
        lambda x, variance: np.exp(-(gaussian_argument(x, variance) ** 2)),
        level=np.maximum(level, 0),
        days=variance,
    )


def share_reaching(
    level: Floats, batches: Iterable[Floats], steps_per_day: float
) -> SupremumEstimate:
    """The share of paths, one to a row of a batch, that reach ``level`` somewhere."""
    maxima = np.sort(np.concatenate([batch.max(axis=1) for batch in batches]))
    paths = len(maxima)
    share = elementwise(lambda x: 1 - np.searchsorted(maxima, x) / paths, level=level)
    # With no path or every path reaching the level, one path's worth of doubt remains.
    error = np.sqrt(np.maximum(share * (1 - share), 1 / paths) / paths)
    return SupremumEstimate(share, error, steps_per_day, paths)
