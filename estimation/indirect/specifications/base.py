"""What the estimator needs to know about a volatility model.

The search moves in `coordinates`, chosen so that a step of 1 is large but not absurd in each, and
works on `points` of shape (batch, coordinates). The `level` only shifts log RV, so it is no
coordinate: moments and simulations are for level 0, and the estimator solves for it afterwards.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ....models import FractionalOU, Heston
from ....models.arguments import Floats
from ..intraday import Grid

Process = FractionalOU | Heston


class Coordinate(NamedTuple):
    """An axis of the search, and the parameter that is at its bound when the axis is."""

    parameter: str
    low: float
    high: float


class Moments(NamedTuple):
    """The law of log RV at each point, as far as the estimator uses it."""

    mean: Floats
    """(batch,)"""
    autocovariance: Floats
    """(batch, lags)"""
    level_autocovariance: Floats
    """(batch, lags), of the series whose mean gives the level: log RV, or RV over its mean."""


class Specification(ABC):
    """One model, as the estimator sees it."""

    fixed: frozenset[str] = frozenset()
    always_noisy: bool = False
    """Whether the model is fitted with measurement noise whatever the user asks."""
    matches_mean_rv: bool = False
    """Whether the level is the log of mean RV. If not, it matches the mean of log RV."""

    @abstractmethod
    def coordinates(self, days: int) -> tuple[Coordinate, ...]:
        """The axes and their bounds, for a sample that spans `days`."""

    @abstractmethod
    def starts(self, noisy: bool) -> Floats:
        """(starts, coordinates): one in each basin that the criterion can have."""

    @abstractmethod
    def parameters(self, points: Floats, sample_level: Floats, level: Floats) -> dict[str, Floats]:
        """The process's parameters at each point, by name.

        `level` is the long-run level, and `sample_level` the one that the sample happened to have.
        They are equal at the estimate. A parameter that is read from day-to-day moves takes the
        second, because it does not share the first one's uncertainty.
        """

    @abstractmethod
    def process(self, parameters: Mapping[str, float]) -> Process:
        """The process for one set of `parameters`, with those of `from_returns`."""

    @abstractmethod
    def moments(self, grid: Grid, lags: Floats) -> Callable[[Floats], Moments]:
        """The fast path: points -> moments at the whole `lags`, of which the first is 0."""

    @abstractmethod
    def simulator(
        self, points: Floats, grid: Grid, days: int
    ) -> Callable[[np.random.Generator, int], Floats]:
        """The direct path: (generator, paths) -> log RV of shape (batch, paths, days).

        All points use the same draws, and the paths are continuous in the points.
        """

    def from_returns(
        self,
        parameters: Mapping[str, float],
        noise_variance: float,
        rv: Floats,
        returns: Floats,
    ) -> dict[str, tuple[float, float]]:
        """Correlations that only returns reveal: estimate and standard error (NaN if unknown).

        `noise_variance` is that of log RV's whole error, from sampling too.
        """
        return {}
