"""A model set against a sample's layout: everything about a fit but the observed values."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...models.arguments import Floats
from ..har import Windows
from .intraday import Grid
from .specifications import Coordinate, Moments, Specification

NOISE = "noise_variance"
_NOISE_SHIFT = 0.05  # the coordinate is log(noise variance + shift): linear near 0, then relative
_NOISE_AXIS = Coordinate(NOISE, 0.0, math.log1p(10 / _NOISE_SHIFT))


@dataclass(frozen=True, eq=False)
class Design:
    """Adds measurement noise to any model, as a last coordinate.

    Noise multiplies RV by an independent lognormal factor of mean 1, so it leaves mean RV alone.
    """

    specification: Specification
    noisy: bool
    grid: Grid
    windows: Windows
    times: NDArray[np.intp]
    """The usable days, counted from the first."""

    @property
    def span(self) -> int:
        return int(self.times[-1]) + 1

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return self.specification.coordinates(self.span) + (_NOISE_AXIS,) * self.noisy

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        _, low, high = zip(*self.coordinates, strict=True)
        return np.array(low), np.array(high)

    @property
    def starts(self) -> Floats:
        starts = self.specification.starts(self.noisy)
        return np.column_stack([starts, np.ones(len(starts))]) if self.noisy else starts

    def split(self, points: Floats) -> tuple[Floats, Floats]:
        """The model's own coordinates, and the noise variance."""
        if self.noisy:
            return points[:, :-1], _NOISE_SHIFT * np.expm1(points[:, -1])
        return points, np.zeros(len(points))

    def parameters(self, points: Floats, sample_level: Floats, level: Floats) -> dict[str, Floats]:
        own, noise = self.split(points)
        return self.specification.parameters(own, sample_level, level) | (
            {NOISE: noise} if self.noisy else {}
        )

    def moments(self, lags: Floats) -> Callable[[Floats], Moments]:
        """As `Specification.moments`, with the noise."""
        clean = self.specification.moments(self.grid, lags)

        def at(points: Floats) -> Moments:
            own, noise = self.split(points)
            # Finite differences in the noise or the level repeat the model's own coordinates.
            fresh = np.ones(len(own), bool)
            fresh[1:] = (own[1:] != own[:-1]).any(axis=1)
            rows = np.cumsum(fresh) - 1
            mean, autocovariance, of_level = (each[rows] for each in clean(own[fresh]))
            autocovariance[:, 0] += noise
            of_level[:, 0] += noise
            return Moments(mean - noise / 2, autocovariance, of_level)

        return at
