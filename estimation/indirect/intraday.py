"""The intraday grid of realized variance, and the sampling error that it leaves in log RV.

RV = sum over the day's returns i of weight(i) * variance(i) * z(i)^2,    z standard normal
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...models.arguments import Floats, whole_number
from ...models.errors import InputError

MAX_DISPERSION = 14.0
"""The largest variance of log variance within a day that `Grid.log_rv_law` covers."""

_NODES = 16  # Chebyshev nodes in log(1 + dispersion)
_ANGLES = np.pi * (np.arange(_NODES) + 0.5) / _NODES
_DISPERSIONS = np.expm1((np.cos(_ANGLES) + 1) / 2 * math.log1p(MAX_DISPERSION))
_TYPICAL = int(np.abs(_DISPERSIONS - 1).argmin())
_LOG_S = np.arange(-24.0, 32.0, 0.5)  # where Laplace transforms are integrated
_FINE = 0.05  # one return's transform is kept at this step in log s,
_LIGHTEST = 20.0  # and this much further down, for the smallest log weight
_PARTS = 16  # of the day, within which a return's mean covariance with the others hardly changes


class Grid:
    """The law of log RV for given `weights`: each return's share of the day's variance.

    Independent returns multiply their Laplace transforms, each shifted by its log weight. That
    gives log RV's moments exactly when the log variances are independent. Their correlation is
    added by the linked-cluster expansion of the transform, to second order.
    """

    def __init__(self, weights: Floats) -> None:
        self.weights, self.size = weights, len(weights)
        shift = np.minimum(-np.log(np.maximum(weights, 1e-300)), _LIGHTEST) / _FINE
        below = shift.astype(int)
        counts = np.bincount(np.r_[below, below + 1], np.r_[1 + below - shift, shift - below])
        used = np.flatnonzero(counts)
        rows = np.round((_LOG_S - _LOG_S[0] + _LIGHTEST) / _FINE).astype(int) + 1
        one_return = _log_transform()[rows[:, None] - used]
        log_transform, slope, bend = (counts[used] @ one_return).T.reshape(3, _NODES, -1)
        transform = np.exp(log_transform)
        mean, variance = log_moments(_LOG_S, transform)
        changes = transform * np.array([bend**2 / 4, bend * slope**2 / 2]) * (_LOG_S[1] - _LOG_S[0])
        of_mean = -changes.sum(axis=-1)
        of_variance = 2 * (changes @ _LOG_S - of_mean * (mean + np.euler_gamma))
        cosines = np.cos(np.arange(_NODES)[:, None] * _ANGLES) * 2 / _NODES
        cosines[0] /= 2
        self._series = cosines @ np.vstack([mean, of_mean, np.log(variance), of_variance]).T

        shares = -transform[_TYPICAL] @ one_return[:, :, _NODES + _TYPICAL]
        influence = np.exp(np.interp(shift, used, np.log(shares)))
        self.influence = influence / influence.sum()
        """Each return's expected share of RV, and so its log variance's pull on log RV."""
        part = ((np.cumsum(self.influence) - self.influence / 2) * _PARTS).astype(int)
        by_part = (np.unique(part)[:, None] == part) * self.influence
        spectrum = (
            np.fft.rfft(by_part, 2 * self.size) * np.fft.rfft(self.influence, 2 * self.size).conj()
        )
        pairs = 2 * np.fft.irfft(spectrum.real)[:, 1 : self.size]
        self.pair_weights = pairs.sum(axis=0)
        """The chance that two returns drawn by `influence` lie 1, 2, ... steps apart."""
        self._part_pairs = (pairs / np.sqrt(by_part.sum(axis=1))[:, None]).T
        steady = self.log_rv_law(np.zeros((1, self.size - 1)))
        self.sampling_mean, self.sampling_variance = (float(each[0]) for each in steady)
        """Of log RV less log variance, on a day of constant volatility."""

    def log_rv_law(self, variogram: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of log RV, if the log variances are normal with mean 0.

        `variogram`, of shape (batch, size - 1), is half their mean squared change over 1, 2, ...
        steps. The variance of log RV is given less that of one log variance.
        """
        dispersion = variogram @ self.pair_weights / self.pair_weights.sum()
        position = np.clip(2 * np.log1p(dispersion) / math.log1p(MAX_DISPERSION) - 1, -1, 1)
        terms = (np.cos(np.arccos(position)[:, None] * np.arange(_NODES)) @ self._series).T
        remainder = dispersion[:, None] - variogram  # the covariance that independence leaves out
        pairs = remainder**2 @ self.pair_weights
        chains = ((remainder @ self._part_pairs) ** 2).sum(axis=1)
        return (
            terms[0] + terms[1] * pairs + terms[2] * chains,
            np.exp(terms[3]) + terms[4] * pairs + terms[5] * chains - dispersion,
        )


def intraday_grid(returns_per_day: int, pattern: ArrayLike | None = None) -> Grid:
    """The grid for a time-of-day `pattern`: relative variances of equal parts of the day."""
    size = whole_number("returns_per_day", returns_per_day, minimum=2)
    try:
        shares = np.ones(1) if pattern is None else np.asarray(pattern, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"pattern must be a list of numbers: {error}") from error
    if shares.ndim != 1 or not (np.isfinite(shares).all() and (shares >= 0).all() and shares.any()):
        raise InputError(
            "pattern must list each part of the day's relative variance: finite, none negative and "
            "not all zero. Pass None for a flat day"
        )
    return _grid(size, shares.tobytes())


def log_moments(log_s: Floats, transform: Floats) -> tuple[Floats, Floats]:
    """E log X and Var log X from E exp(-s X), given on an even grid of log s in the last axis.

    The transform is the survival function of log(E / X) for a standard exponential E, whose moments
    are integrated as differences from those for X = 1.
    """
    excess = (transform - np.exp(-np.exp(log_s))) * (log_s[1] - log_s[0])
    mean = -excess.sum(axis=-1)
    return mean, 2 * (excess @ log_s) - mean * (mean + 2 * np.euler_gamma)


@lru_cache(maxsize=8)  # a ticker's models share their grid
def _grid(size: int, pattern: bytes) -> Grid:
    shares = np.frombuffer(pattern)
    cumulative = np.r_[0, np.cumsum(shares / shares.max())]
    edges = np.interp(np.linspace(0, len(shares), size + 1), np.arange(len(cumulative)), cumulative)
    weights = np.diff(edges) / cumulative[-1]
    if weights.max() > 0.95:
        raise InputError("pattern puts the whole day in one return: check it, or pass None")
    return Grid(weights)


@cache
def _log_transform() -> Floats:
    """log E exp(-s exp(G) z^2) for normal G, and its first two derivatives in log s.

    Rows run over the fine grid of log s; each of the three has a column for each dispersion.
    """
    reach = round(8 * math.sqrt(MAX_DISPERSION) / _FINE)
    offsets = _FINE * np.arange(-reach, reach + 1)
    count = round((_LOG_S[-1] - _LOG_S[0] + _LIGHTEST) / _FINE) + 2
    twice_s = 2 * np.exp(_LOG_S[0] - _LIGHTEST + _FINE * np.arange(-reach - 1, count + reach - 1))
    plain, share = 1 / np.sqrt(1 + twice_s), twice_s / (1 + twice_s)
    derivatives = plain, -plain * share / 2, plain * share * (3 * share - 2) / 4
    densities = np.exp(-(offsets**2) / (2 * _DISPERSIONS[:, None]))
    densities /= densities.sum(axis=1, keepdims=True)
    value, first, second = (
        np.column_stack([np.convolve(each, density, "valid") for density in densities])
        for each in derivatives
    )
    return np.hstack([np.log(value), first / value, second / value - (first / value) ** 2])
