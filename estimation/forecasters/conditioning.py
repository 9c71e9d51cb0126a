"""What a Gaussian model of log realized variance expects, given the history to date."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular, toeplitz

from .sample import Array, Sample

_LAGS = 250


@dataclass(frozen=True)
class GaussianPath:
    """Log realized variance of the next days: `means[t] + factor @ standard normals`."""

    means: Array  # (days, leads)
    factor: Array  # (leads, leads), lower triangular; the same on every day

    def select(self, days: slice, leads: int) -> "GaussianPath":
        return GaussianPath(self.means[days, :leads], self.factor[:leads, :leads])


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

    def path(self, sample: Sample) -> GaussianPath:
        centred = np.concatenate([np.zeros(_LAGS), sample.log_variance - self._mean])
        for day in np.flatnonzero(np.isnan(centred)):
            centred[day] = centred[day - _LAGS : day] @ self._weights[:, 0]
        pasts = np.lib.stride_tricks.sliding_window_view(centred[1:], _LAGS).copy()
        return GaussianPath(self._mean + sample.product(pasts, self._weights), self._factor)

    def mean_at(self, log_variance: Array, lead: int) -> Array:
        """(days,): the forecast `lead` days ahead, for a series without gaps."""
        centred = np.concatenate([np.zeros(_LAGS - 1), log_variance - self._mean])
        return self._mean + np.correlate(centred, self._weights[:, lead - 1].copy())


def condition(sample: Sample, mean: float, autocovariance: Array) -> GaussianPath:
    """The law of the days after each day of `sample`."""
    return Conditioner(mean, autocovariance).path(sample)


def unconditioned(mean: float, autocovariance: Array, leads: int) -> GaussianPath:
    """The stationary law of the next days, which knows nothing of the history."""
    return GaussianPath(np.full((1, leads), mean), _factor(autocovariance[:leads]))


def _factor(autocovariance: Array) -> Array:
    covariance = toeplitz(autocovariance)
    covariance[np.diag_indices_from(covariance)] *= 1 + 1e-9
    return cholesky(covariance, lower=True, overwrite_a=True)
