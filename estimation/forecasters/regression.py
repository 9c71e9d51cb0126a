"""Forecasts of log realized variance by a regression that is shrunk to common coefficients."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np

from .common import common_values
from .sample import MONTH, Array, upcoming
from .tracking import ORDINARY_ERROR, Tracked

PRIOR_DAYS = 700.0
"""The days of a ticker's own that the common coefficients count as, at a lead of one day. Forecasts
j days ahead overlap, so there they count j times as much."""

_FOLDS = 5
_RIDGE = 2e-3  # of each term's mean square; it settles collinear terms
_NEW_TERM = 0.05  # the prior mean square of a term that the common values do not list
_LARGEST_ERROR = 3.0  # in log variance, so that one collapse does not set a coefficient
_FAR_DECAY = 0.98  # per day, beyond the month for which there is enough data to regress


def regression_forecasts(days: Tracked, terms: Mapping[str, Array]) -> Array:
    """(days, 22): log variance less its level at each lead, from a regression on `terms`.

        b[j] = c[j] + (X'WX + 700 j G)^-1 X'W (y[j] - X c[j])

    G and c are the common second moments and coefficients of these terms, and W weighs each day by
    its noise. The origins use the whole window. Each earlier day uses a fit that left out its fifth
    of the window, so that its error is a forecast error and not a flattering residual.
    """
    sample, window = days.sample, days.sample.window
    whiten, common = common_prior(tuple(terms))
    design = sample.product(np.column_stack([np.ones(len(sample)), *terms.values()]), whiten)
    forecasts = sample.product(design, common)

    errors = upcoming(days.observed[:window], MONTH) - days.level[:window, None]
    errors -= forecasts[:window]
    noise = np.full(len(sample), sample.noise)[:window, None]
    limit = _LARGEST_ERROR * np.sqrt(1 + noise)
    errors = np.where(np.isnan(errors), 0, np.minimum(np.maximum(errors, -limit), limit))
    weighted = design[:window] * (ORDINARY_ERROR / (ORDINARY_ERROR + noise))
    weighted[:MONTH] = 0  # the filters are warming up
    weighted[np.isnan(sample.log_variance[:window])] = 0

    edges = np.linspace(0, window - 1, _FOLDS + 1).astype(int)
    folds = [slice(start, stop) for start, stop in pairwise(edges)]
    grams = np.array([weighted[rows].T @ design[rows] for rows in folds])
    crosses = np.array([weighted[rows].T @ errors[rows] for rows in folds])
    *left_out, whole = _shrunk(_without_each(grams), _without_each(crosses))
    for rows, change in zip(folds, left_out, strict=True):
        forecasts[rows] += design[rows] @ change
    forecasts[window - 1 :] += (design[window - 1 :, None, :] @ whole)[:, 0]
    return forecasts


def to_leads(near: Array, leads: int, end: float = 0.0) -> Array:
    """(days, leads), from the first month's: later leads decay towards `end`."""
    if leads <= MONTH:
        return near[:, :leads]
    far = end + (near[:, -1:] - end) * _FAR_DECAY ** np.arange(1, leads - MONTH + 1)
    return np.hstack([near, far])


@lru_cache(maxsize=32)
def common_prior(names: tuple[str, ...]) -> tuple[Array, Array]:
    """The map that makes G the identity, and the common coefficients after it.

    Any subset of the terms has its own right coefficients, since moments are what is shipped. A
    term that they do not list starts from a coefficient of 0.
    """
    common = common_values()
    size = 1 + len(names)
    own = [0, *(i for i, name in enumerate(names, 1) if name in common.terms)]
    listed = [0, *(common.terms.index(name) for name in names if name in common.terms)]
    gram, cross = _NEW_TERM * np.eye(size), np.zeros((size, MONTH))
    gram[np.ix_(own, own)] = common.gram[np.ix_(listed, listed)]
    cross[own] = common.cross[listed]
    inverse = np.linalg.inv(np.linalg.cholesky(gram + _RIDGE * np.diag(np.diag(gram))))
    return inverse.T, inverse @ cross


def _without_each(parts: Array) -> Array:
    """The total less each part, and then the total."""
    total = parts.sum(axis=0, keepdims=True)
    return np.concatenate([total - parts, total])


def _shrunk(grams: Array, crosses: Array) -> Array:
    """(fits, terms, leads): the ridge solutions. One eigendecomposition serves every lead."""
    values, vectors = np.linalg.eigh(grams)
    penalty = PRIOR_DAYS * np.arange(1, MONTH + 1)
    return vectors @ (vectors.swapaxes(1, 2) @ crosses / (values[:, :, None] + penalty))
