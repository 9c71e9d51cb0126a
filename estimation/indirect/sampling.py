"""A sample's auxiliary statistics and their covariance, which weights the criterion.

The covariance is White's, from the data and not from the model: fat tails and bursts of volatility
widen the intervals, and the fast and direct methods share one weighting.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...models.arguments import Floats
from .. import har

_MOST_LEVERAGE = 0.5  # so that one outlying day cannot make its own residual infinite


class Observed(NamedTuple):
    statistics: Floats
    """The HAR slopes and the log residual variance, corrected for the sample's length."""
    whitener: Floats
    """Turns errors of the statistics into independent standard normals."""
    level: float
    """The mean of log RV, or the log of mean RV."""


def observe(log_rv: Floats, windows: har.Windows, matches_mean_rv: bool) -> Observed:
    mean = log_rv.mean()
    covariance = har.moments(log_rv - mean, windows)
    har.require_variation(covariance)
    statistics = har.statistics(covariance)
    centred = har.columns(log_rv - mean, windows)
    centred -= centred.mean(axis=1, keepdims=True)
    regressors, rows = centred[1:], centred.shape[1]
    errors = centred[0] - statistics[:-1] @ regressors
    precision = np.linalg.inv(covariance[1:, 1:])
    duals = precision @ regressors

    leverage = np.minimum((1 + (duals * regressors).sum(axis=0)) / rows, _MOST_LEVERAGE)
    left_out = errors / (1 - leverage)
    influence = np.vstack([duals * left_out, left_out**2 / errors.var()])
    whitener = np.linalg.inv(np.linalg.cholesky(np.cov(influence) / rows))

    feedback = _feedback(regressors, duals, statistics[:-1], windows) * errors.var()
    statistics[:-1] += precision @ feedback / 2
    statistics[-1] -= np.log1p(-len(windows) / rows)
    level = mean + np.log(np.exp(log_rv - mean).mean()) if matches_mean_rv else mean
    return Observed(statistics, whitener, float(level))


def _feedback(regressors: Floats, duals: Floats, slopes: Floats, windows: har.Windows) -> Floats:
    """How each error feeds back into later regressors, per unit of error variance.

    One sample's slopes fall short of those of many paths pooled by precision @ feedback on average,
    and by half of that in the median, which is what centres an interval. With c(j) the regressors'
    response to an error j days before, it is the sum over t and j of x(t + j) x(t + j)' precision
    applied to x(t) c(j) in both orders, over rows^2; here by Parseval's identity.
    """
    rows = regressors.shape[1]
    size = fft.next_fast_len(2 * rows, real=True)
    # The taper keeps the response finite at a unit root.
    filters = har.filters(windows)[1:] * (1 - 1 / rows) ** np.arange(max(windows) + 1)
    responses = np.fft.rfft(filters, size)
    responses /= 1 - (slopes[:, None] * responses).sum(axis=0)  # @ would wake BLAS's threads
    x, dual = np.fft.rfft(regressors, size).conj(), np.fft.rfft(duals, size)
    terms = (x * (dual * responses).sum(axis=0) + (x * dual).sum(axis=0) * responses).real
    return (2 * terms.sum(axis=1) - terms[:, 0]) / size / rows**2
