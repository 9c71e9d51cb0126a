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


class Regression:
    """Regresses log variance, less its level, on `terms`, at each lead j up to 22:

        b[j] = c[j] + (X'WX + 700 j G)^-1 X'W (y[j] - X c[j])

    G and c are the common second moments and coefficients of these terms, and W weighs each day by
    its noise.

    Attributes:
        forecasts: (days, 22). The origins use the whole window. Each earlier day uses a fit that
            left out its fifth of the window, so that its error is a true forecast error.
    """

    def __init__(self, days: Tracked, terms: Mapping[str, Array]) -> None:
        self._sample = sample = days.sample
        window, (design, common) = sample.window, self._design(terms)
        self.forecasts = forecasts = sample.product(design, common)

        noise = np.full(len(sample), sample.noise)[:window, None]
        self._weights = ORDINARY_ERROR / (ORDINARY_ERROR + noise)
        self._weights[:MONTH] = 0  # the filters are warming up
        self._weights[np.isnan(sample.log_variance[:window])] = 0
        errors = upcoming(days.observed[:window], MONTH) - days.level[:window, None]
        errors -= forecasts[:window]
        errors[np.isnan(errors)] = 0
        limit = _LARGEST_ERROR * np.sqrt(1 + noise)
        np.clip(errors, -limit, limit, out=errors)
        self._targets = forecasts[:window] + errors

        weighted = design[:window] * self._weights
        edges = np.linspace(0, window - 1, _FOLDS + 1).astype(int)
        folds = [slice(start, stop) for start, stop in pairwise(edges)]
        grams = np.array([weighted[rows].T @ design[rows] for rows in folds])
        crosses = np.array([weighted[rows].T @ errors[rows] for rows in folds])
        *left_out, whole = _shrunk(_without_each(grams), _without_each(crosses))
        for rows, change in zip(folds, left_out, strict=True):
            forecasts[rows] += design[rows] @ change
        forecasts[window - 1 :] += (design[window - 1 :, None, :] @ whole)[:, 0]
        self._misfit = self._squared_errors(design[:window], common + whole)

    def on_other_terms(self, terms: Mapping[str, Array], rows: slice) -> tuple[Array, Array]:
        """The same regression on `terms` instead, for comparison.

        Returns:
            Its (rows, 22) forecasts, and the (22,) size of its errors over that of this one's.
        """
        design, common = self._design(terms)
        known = design[: self._sample.window]
        weighted = (known * self._weights).T
        gram = weighted @ known
        coefficients = (
            common + _shrunk(gram[None], (weighted @ self._targets - gram @ common)[None])[0]
        )
        sizes = np.sqrt(self._squared_errors(known, coefficients) / self._misfit)
        return (design[rows, None, :] @ coefficients)[:, 0], sizes

    def _design(self, terms: Mapping[str, Array]) -> tuple[Array, Array]:
        whiten, common = common_prior(tuple(terms))
        columns = np.array([np.ones(len(self._sample)), *terms.values()]).T
        return self._sample.product(columns, whiten), common

    def _squared_errors(self, design: Array, coefficients: Array) -> Array:
        """(22,). A month of ordinary errors is added, as a young ticker has few of its own."""
        errors = self._targets - design @ coefficients
        return self._weights[:, 0] @ errors**2 + MONTH * ORDINARY_ERROR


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
