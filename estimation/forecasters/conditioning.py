"""What a Gaussian model of log realized variance expects, given the history to date."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.linalg import solve_triangular

from .sample import Array

_LAGS = 250


@dataclass(frozen=True)
class GaussianPath:
    """Log realized variance of the next days: `means[t] + factor @ standard normals`."""

    means: Array  # (origins, leads)
    factor: Array  # (leads, leads), lower triangular; the same on every day


def lags_needed(leads: int) -> int:
    """The longest lag of the autocovariance that conditioning reads."""
    return _LAGS + leads - 1


class Conditioner:
    """Conditions a stationary Gaussian log realized variance on its last 250 days.

    With C the covariance of past (p) and future (f) days, the future has mean
    `mean + C_fp C_pp^-1 (past - mean)` and covariance `C_ff - C_fp C_pp^-1 C_pf`; both are blocks
    of C's Cholesky factor. An unusable day takes its own forecast, so that it carries no news, and
    days before the sample take the mean.
    """

    def __init__(self, mean: float, autocovariance: Array) -> None:
        factor = _factor(autocovariance)
        past, across = factor[:_LAGS, :_LAGS], factor[_LAGS:, :_LAGS]
        self._mean, self._factor = mean, factor[_LAGS:, _LAGS:]
        self._weights = solve_triangular(past, across.T, lower=True, trans=1, check_finite=False)

    def path(self, log_variance: Array, origins: slice, leads: int) -> GaussianPath:
        """The law of the days after each of `origins`, for a series without gaps."""
        centred = np.concatenate([np.zeros(_LAGS - 1), log_variance - self._mean])
        pasts = np.lib.stride_tricks.sliding_window_view(centred, _LAGS)[origins].copy()
        means = self._mean + (pasts[:, None] @ self._weights)[:, 0]  # see `Sample.product`
        return GaussianPath(means[:, :leads], self._factor[:leads, :leads])

    def without_gaps(self, log_variance: Array) -> Array:
        centred = np.concatenate([np.zeros(_LAGS), log_variance - self._mean])
        for day in np.flatnonzero(np.isnan(centred)):
            centred[day] = centred[day - _LAGS : day] @ self._weights[:, 0]
        return centred[_LAGS:] + self._mean

    def mean_at(self, log_variance: Array, lead: int) -> Array:
        """(days,): the forecast `lead` days ahead, for a series without gaps."""
        centred = np.concatenate([np.zeros(_LAGS - 1), log_variance - self._mean])
        return self._mean + np.correlate(centred, self._weights[:, lead - 1].copy())


def unconditioned(mean: float, autocovariance: Array, leads: int) -> GaussianPath:
    """The stationary law of the next days, which knows nothing of the history."""
    return GaussianPath(np.full((1, leads), mean), _factor(autocovariance[:leads]))


def _factor(autocovariance: Array) -> Array:
    """The Cholesky factor of the covariance of consecutive days."""
    column = np.array(autocovariance, float)
    column[0] *= 1 + 1e-9
    if not np.isfinite((factor := _schur(column))[-1, -1]):
        raise np.linalg.LinAlgError("its autocovariance is not positive definite")
    return factor


@njit(cache=True, nogil=True, error_model="numpy")
def _schur(column: Array) -> Array:
    """Schur's algorithm, which factors a Toeplitz matrix in n^2 steps instead of n^3."""
    size = len(column)
    upper, rest = np.zeros((size, size)), column / np.sqrt(column[0])
    upper[0] = rest
    for k in range(1, size):
        shifted, row, other = upper[k - 1, k - 1 :], upper[k, k:], rest[k:]
        reflection = other[0] / shifted[0]
        scale = np.sqrt((1 - reflection) * (1 + reflection))
        for i in range(size - k):
            row[i] = (shifted[i] - reflection * other[i]) / scale
            other[i] = scale * other[i] - reflection * row[i]
    return upper.T
