"""Losses of forecasts, day by day. The true forecast has the lowest expected loss under each."""

import numpy as np
from numpy.typing import ArrayLike

from ..forecasters.sample import Array


def pinball(outcome: ArrayLike, forecast: ArrayLike, tail: float) -> Array:
    """The loss of a forecast `q` of the upper `tail` quantile: (y - q) (1{y > q} - tail)."""
    error = np.asarray(outcome, float) - np.asarray(forecast, float)
    return error * ((error > 0) - tail)


def fissler_ziegel(loss: ArrayLike, var: ArrayLike, es: ArrayLike, tail: float) -> Array:
    """The joint loss of VaR and ES, in the form whose differences have no unit (FZ0).

        max(loss - VaR, 0) / (tail ES) + VaR / ES + log ES - 1

    Losses are positive. The result is NaN where `es` is not positive. It can be negative, so
    compare methods by differences and not by ratios.
    """
    loss, var, es = (np.asarray(values, float) for values in (loss, var, es))
    es = np.where(es > 0, es, np.nan)
    return (np.maximum(loss - var, 0) / tail + var) / es + np.log(es) - 1


def qlike(variance: ArrayLike, forecast: ArrayLike) -> Array:
    """The loss of a forecast of the mean variance: r - log r - 1, with r = variance / forecast.

    Unbiased noise in the realized `variance` does not change which forecast is best.
    """
    ratio = np.asarray(variance, float) / np.asarray(forecast, float)
    return ratio - np.log(ratio) - 1
