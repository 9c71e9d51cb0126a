"""Log realized variance when log volatility X is a fractional Ornstein-Uhlenbeck process.

Across days, log RV moves with the day's weighted mean of 2 X; the rest of its Hermite expansion is
all but uncorrelated between days. The mean and variance of one day come from `Grid.log_rv_law`.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
from scipy import fft, special

from ....models import FractionalOU
from ....models.arguments import Floats
from ..intraday import MAX_DISPERSION, Grid
from .base import Coordinate, Moments, Specification

_REVERSION = (5e-4, 50.0)  # a day: from the paper's RFSV value to a half-life of a 5-minute bar
_DAILY_MOVE = (1e-3, math.sqrt(MAX_DISPERSION / 2))  # the deviation of X(t + 1) - X(t)
# Daily move, hurst and reversion: rough, nearly Markov, and long memory under fast reversion.
_STARTS = ((0.4, 0.1, 0.005), (0.4, 0.55, 0.05), (0.4, 0.85, 5.0))
# Noise can also leave little to explain but a slow walk, or a smooth curve.
_NOISY_STARTS = ((0.1, 0.51, 0.02), (0.1, 0.97, 0.4))
_STEP, _SLOWEST = 0.3, 1e-6  # of the frequencies: their spacing in logs, and the first


class FractionalSpecification(Specification):
    """Coordinates: log of the daily move of X, logit of hurst and, unless fixed, log reversion."""

    def __init__(self, hurst: tuple[float, float], reversion: float | None = None) -> None:
        """`hurst` is a range, and `reversion` a fixed value or None."""
        free = 3 if reversion is None else 2
        self._reversion = reversion
        self.fixed = frozenset() if reversion is None else frozenset({"reversion"})
        self._coordinates = (
            Coordinate("vol_of_vol", *np.log(_DAILY_MOVE)),
            Coordinate("hurst", *special.logit(hurst)),
            Coordinate("reversion", *np.log(_REVERSION)),
        )[:free]

    def coordinates(self, days: int) -> tuple[Coordinate, ...]:
        return self._coordinates

    def starts(self, noisy: bool) -> Floats:
        rows = np.array(_STARTS + _NOISY_STARTS * noisy)
        starts = np.column_stack(
            [np.log(rows[:, 0]), special.logit(rows[:, 1]), np.log(rows[:, 2])]
        )
        hurst = self._coordinates[1]
        return starts[
            (hurst.low < starts[:, 1]) & (starts[:, 1] < hurst.high), : len(self._coordinates)
        ]

    def parameters(self, points: Floats, sample_level: Floats, level: Floats) -> dict[str, Floats]:
        reversion, hurst = self._shape(points)
        frequencies = _frequencies(1)
        one_day = np.real(_spectrum(reversion, hurst, frequencies) @ -np.expm1(1j * frequencies))
        return {
            "reversion": reversion,
            "mean": level / 2,
            "vol_of_vol": np.exp(points[:, 0]) / np.sqrt(2 * one_day),
            "hurst": hurst,
        }

    def process(self, parameters: Mapping[str, float]) -> FractionalOU:
        return FractionalOU(**parameters)

    def moments(self, grid: Grid, lags: Floats) -> Callable[[Floats], Moments]:
        frequencies = _frequencies(grid.size)
        within = _turned(grid.size, (np.arange(1, grid.size + 1) / grid.size).tobytes())
        # 1 - E exp(i w t) for the times t from a day's returns to its close, and on from there.
        early, late = within @ grid.influence[::-1], within[:, :-1] @ grid.influence[1:]
        across = _turned(grid.size, (lags[1:] - 1.0).tobytes())
        across = across + (1 - across) * (early + late - early * late)[:, None]
        kernel = np.hstack([within, across])
        kernel = np.stack([np.real(kernel), -np.imag(kernel)], axis=1).reshape(-1, kernel.shape[1])

        def at(points: Floats) -> Moments:
            reversion, hurst = self._shape(points)
            variogram = _spectrum(reversion, hurst, frequencies).view(float) @ kernel
            scale = 2 * np.exp(2 * points[:, 0]) / variogram[:, grid.size - 1]
            variogram *= scale[:, None]  # now half the mean squared change of 2 X
            variance = scale * special.gamma(2 * hurst + 1) / (2 * reversion ** (2 * hurst))
            mean, excess = grid.log_rv_law(variogram[:, : grid.size - 1])
            autocovariance = variance[:, None] - variogram[:, grid.size - 1 :]
            autocovariance[:, 0] = variance + excess
            return Moments(mean, autocovariance, autocovariance)

        return at

    def simulator(
        self, points: Floats, grid: Grid, days: int
    ) -> Callable[[np.random.Generator, int], Floats]:
        """Circulant embedding of the steps of 2 X. Each path is centred on its known mean, 0."""
        steps = days * grid.size
        half = 64 * (
            fft.next_fast_len(steps // 64 + 1, real=True) or 0
        )  # rich in fast factors of 2
        parameters = self.parameters(points, *np.zeros((2, len(points))))
        amplitudes = [
            _amplitude(FractionalOU(*map(float, row)), grid.size, half)
            for row in zip(*parameters.values(), strict=True)
        ]

        def simulate(rng: np.random.Generator, paths: int) -> Floats:
            rv = np.empty((len(points), paths, days))
            # One path at a time, in buffers that stay in the processor's cache.
            normals, scaled = np.empty((2, half + 1), complex)
            shocks, x = np.empty((2, days, grid.size))
            moves = np.empty(2 * half)
            for path in range(paths):
                rng.standard_normal(out=normals.view(float))
                np.square(rng.standard_normal(out=shocks), out=shocks)
                shocks *= grid.weights
                for row, amplitude in enumerate(amplitudes):
                    np.fft.irfft(np.multiply(normals, amplitude, out=scaled), out=moves)
                    np.cumsum(moves[:steps], out=x.reshape(-1))
                    x -= x.mean()
                    rv[row, path] = np.vecdot(np.exp(x, out=x), shocks)
            return np.log(rv)

        return simulate

    def _shape(self, points: Floats) -> tuple[Floats, Floats]:
        """Reversion and hurst."""
        hurst = special.expit(points[:, 1])
        if self._reversion is None:
            return np.exp(points[:, 2]), hurst
        return np.full(len(points), self._reversion), hurst


def _frequencies(returns_per_day: int) -> np.ndarray:
    """A geometric grid on the ray at 45 degrees, where exp(i w t) decays and no pole is near."""
    fastest = max(40.0 * returns_per_day, 400 * _REVERSION[1])
    return np.exp(np.arange(math.log(_SLOWEST), math.log(fastest), _STEP) + 0.25j * np.pi)


@lru_cache(maxsize=16)  # tickers share them
def _turned(returns_per_day: int, times: bytes) -> np.ndarray:
    """(frequencies, times): 1 - exp(i w t)."""
    return -np.expm1(1j * _frequencies(returns_per_day)[:, None] * np.frombuffer(times))


def _spectrum(reversion: Floats, hurst: Floats, frequencies: np.ndarray) -> np.ndarray:
    """Weights g with E (X(t) - X(0))^2 / 2 = Re sum of g (1 - exp(i w t)), for unit vol_of_vol.

    They are the trapezoid rule for the spectral density, w^(1 - 2H) / (reversion^2 + w^2). Beyond
    the grid the terms form geometric series, which the two end weights absorb.
    """
    power = 2 - 2 * hurst
    constant = _STEP / np.pi * special.gamma(2 * hurst + 1) * np.sin(np.pi * hurst)
    weights = np.exp(power[:, None] * np.log(np.abs(frequencies))) / (
        reversion[:, None] ** 2 + frequencies**2
    )
    weights *= (constant * np.exp(0.25j * np.pi * power))[:, None]
    weights[:, 0] /= -np.expm1(-(power + 1) * _STEP)
    weights[:, -1] /= -np.expm1(-2 * hurst * _STEP)
    return weights


def _amplitude(process: FractionalOU, returns_per_day: int, half: int) -> Floats:
    """Scales complex normals so that their inverse transform has the law of the steps of 2 X."""
    level = 4 * process.autocovariance(np.arange(-1, half + 2) / returns_per_day)
    # Cutting the covariance off can push the lowest frequencies a hair below zero.
    eigenvalues = np.maximum(np.asarray(fft.dct(-np.diff(level, 2), type=1)), 0)
    eigenvalues[[0, -1]] *= 2  # these two frequencies are real
    return np.sqrt(eigenvalues * half)
