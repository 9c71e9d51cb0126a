"""Variance from open, high, low and close, and from closes alone.

With h = log(high / low) and c = log(close / open), Garman and Klass's estimate of a bar's variance
is h^2 / 2 - (2 log 2 - 1) c^2, and Parkinson's, which needs no open, is h^2 / (4 log 2).

Both are right on average, and so on the level of realized variance, but far noisier.
"""

import math

import numpy as np
import pandas as pd

from ..arrays import Floats

# The variance of the error in each estimate's logarithm.
RANGE_NOISE, HIGH_LOW_NOISE, RETURNS_NOISE = 0.25, 0.3, 4.9
_FLOOR, _DECAY = 0.01, 0.05


def garman_klass(opens: Floats, highs: Floats, lows: Floats, closes: Floats) -> Floats:
    return np.log(highs / lows) ** 2 / 2 - (2 * math.log(2) - 1) * np.log(closes / opens) ** 2


def range_variance(
    opens: Floats, highs: Floats, lows: Floats, closes: Floats
) -> tuple[Floats, Floats]:
    """Each day's variance, and its noise. The opens may be NaN."""
    variance, blind = garman_klass(opens, highs, lows, closes), np.isnan(opens)
    variance[blind] = np.log(highs[blind] / lows[blind]) ** 2 / (4 * math.log(2))
    return np.where(variance > 0, variance, np.nan), np.where(blind, HIGH_LOW_NOISE, RANGE_NOISE)


def returns_variance(returns: Floats) -> Floats:
    """The squared returns. A floor of 1% of their recent mean keeps the logarithms finite."""
    squares = returns**2
    recent = pd.Series(squares).ewm(alpha=_DECAY, ignore_na=True).mean().to_numpy()
    return np.where(recent > 0, np.maximum(squares, _FLOOR * recent), np.nan)
