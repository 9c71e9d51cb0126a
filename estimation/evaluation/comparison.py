"""Whether one method's losses are lower than another's by more than chance."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from ...models.errors import InputError
from ..forecasters.sample import Array


class DieboldMariano(NamedTuple):
    statistic: float
    """Negative when the first method has the lower loss."""
    pvalue: float
    """Two-sided."""


def diebold_mariano(loss: ArrayLike, rival: ArrayLike, horizon: int = 1) -> DieboldMariano:
    """Test that two methods have the same expected loss (Diebold and Mariano, 1995).

    The statistic is the mean difference over its Newey-West standard error, and is referred to
    Student's t. It is NaN if the days are too few to estimate that error.

    Args:
        loss, rival: Each method's loss on the same days, in order.
        horizon: The days that each forecast covers. Forecasts that overlap share their errors.
    """
    difference = _checked(np.column_stack([loss, rival])) @ [1.0, -1.0]
    days = len(difference)
    span = dependence_days(days, horizon)
    if days < 4 * span:
        return DieboldMariano(math.nan, math.nan)
    mean = float(difference.mean())
    # Bartlett's weights come from the squares of moving sums.
    sums = np.convolve(difference - mean, np.ones(span))
    error = math.sqrt(sums @ sums / span) / days
    if error == 0:
        return DieboldMariano(math.copysign(math.inf, mean) if mean else 0.0, float(mean == 0))
    return DieboldMariano(mean / error, float(2 * stdtr(days / span, -abs(mean / error))))


def model_confidence_set(
    losses: ArrayLike, horizon: int = 1, *, draws: int = 1000, seed: int = 0
) -> Array:
    """Each method's p-value for being among the best (Hansen, Lunde and Nason, 2011).

    The 90% confidence set holds the methods whose p-value is at least 0.1. Methods are dropped
    one at a time, by the largest t statistic of any pair, whose law comes from a circular block
    bootstrap. The p-values are NaN if the days are too few for it.

    Args:
        losses: Of shape (days, methods), with the days in order.
        horizon: The days that each forecast covers.
    """
    losses = _checked(losses)
    days, methods = losses.shape
    span = dependence_days(days, horizon)
    if days < 4 * span:
        return np.full(methods, np.nan)
    means = losses.mean(axis=0)
    errors = _bootstrap_means(losses - means, span, draws, np.random.default_rng(seed))
    pair_errors = errors[:, :, None] - errors[:, None, :]
    scale = np.maximum(np.sqrt((pair_errors**2).mean(axis=0)), 1e-150)
    observed, simulated = (means[:, None] - means) / scale, pair_errors / scale
    pvalues, left, highest = np.ones(methods), np.arange(methods), 0.0
    while len(left) > 1:
        excess = observed[np.ix_(left, left)].max(axis=1)
        by_chance = simulated[:, left[:, None], left].max(axis=(1, 2))
        highest = max(highest, float((by_chance >= excess.max()).mean()))
        pvalues[left[excess.argmax()]] = highest
        left = np.delete(left, excess.argmax())
    return pvalues


def dependence_days(days: int, horizon: int) -> int:
    """The length of a bootstrap block, and one more than the lags of the Newey-West error."""
    return max(math.ceil(days ** (1 / 3)), 3 * horizon - 2)


def _bootstrap_means(centred: Array, span: int, draws: int, rng: np.random.Generator) -> Array:
    days = len(centred)
    running = np.cumsum(np.concatenate([centred, centred[:span]]), axis=0)
    block_means = (running[span:] - running[:days]) / span
    starts = rng.integers(days, size=(draws, round(days / span)))
    return np.column_stack([column[starts].mean(axis=1) for column in block_means.T.copy()])


def _checked(losses: ArrayLike) -> Array:
    losses = np.asarray(losses, float)
    if losses.ndim != 2 or not np.isfinite(losses).all():
        raise InputError(
            "losses must be finite, with a row for each day and a column for each method; "
            "leave out the days on which a method made no forecast"
        )
    return losses
