"""Tests of a series of quantile forecasts, one a day, each looking `horizon` days ahead.

Forecasts that overlap share their breaches, so they hold less evidence than independent ones. The
tests divide their statistics by `inflation`, which measures how much less.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, chdtrc, gammaincc, xlogy

from ..forecasters.sample import Array
from .losses import pinball

Breaches = NDArray[np.bool_]

_YELLOW_FROM, _RED_FROM = 0.95, 0.9999  # Basel Committee (1996)
BASEL_DAYS = 250


def overlap_inflation(breached: Breaches, horizon: int) -> float:
    """The variance of the number of breaches, over what independent days would give.

    Right forecasts `horizon` or more days apart are independent, so this lies between 1 and
    `horizon`, and only shorter lags count: longer clusters must still fail the tests. One run of
    `horizon` breaches is added as a prior, which keeps the estimate high while breaches are few.
    """
    centred = breached - breached.mean()
    variance = centred @ centred
    covariance = sum(centred[lag:] @ centred[:-lag] for lag in range(1, horizon))
    return float(
        np.clip((variance + 2 * covariance + horizon**2) / (variance + horizon), 1, horizon)
    )


def kupiec_statistic(breached: Breaches, probability: float) -> float:
    """The likelihood ratio for a breach rate of `probability` (Kupiec, 1995)."""
    counts = np.bincount(breached, minlength=2)
    return _likelihood_ratio(counts, len(breached) * np.array([1 - probability, probability]))


def independence_statistic(breached: Breaches, horizon: int) -> float:
    """The likelihood ratio for breaches being independent (Christoffersen, 1998).

    Each forecast is paired with the first that does not overlap it, `horizon` days later.
    """
    pairs = np.bincount(2 * breached[:-horizon] + breached[horizon:], minlength=4).reshape(2, 2)
    expected = np.outer(pairs.sum(axis=1), pairs.sum(axis=0)) / max(pairs.sum(), 1)
    return _likelihood_ratio(pairs, expected)


def chi_square_pvalue(statistic: float, freedom: int, inflation: float) -> float:
    return float(chdtrc(freedom, statistic / inflation))


def shortfall_pvalue(loss: Array, var: Array, es: Array, inflation: float) -> float:
    """One-sided: is the expected shortfall too small? 1 without a breach.

    After McNeil and Frey (2000). If ES is right, a breach's excess over VaR, divided by ES - VaR,
    has mean 1. Their sum is compared with a Gamma law, which is exact for an exponential tail and
    so serves from the first breach on; more scatter than that widens it.
    """
    breached = loss > var
    if not breached.any():
        return 1.0
    excess = (loss - var)[breached] / np.maximum((es - var)[breached], 1e-100)
    dispersion = inflation * max(1.0, excess.var() / excess.mean() ** 2)
    return float(gammaincc(len(excess) / dispersion, excess.sum() / dispersion))


def traffic_light(breached: Breaches, probability: float, inflation: float) -> str:
    """The Basel zone, from the chance that a right model has no more breaches than this."""
    days, breaches = len(breached) / inflation, breached.sum() / inflation
    if breaches <= days * probability:
        return "green"
    chance = betainc(days - breaches, breaches + 1, 1 - probability) if breaches < days else 1.0
    return "green" if chance < _YELLOW_FROM else "yellow" if chance < _RED_FROM else "red"


def pinball_loss(outcome: Array, forecast: Array, tail: float) -> float:
    """The mean loss that the true upper `tail` quantile minimises."""
    return float(pinball(outcome, forecast, tail).mean())


def _likelihood_ratio(counts: np.ndarray, expected: Array) -> float:
    return max(2 * float((xlogy(counts, counts) - xlogy(counts, expected)).sum()), 0.0)
