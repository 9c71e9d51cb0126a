"""Checks on the daily series that a user hands to an estimator."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..models.arguments import Floats
from ..models.errors import InputError

MINIMUM_DAYS = 250
"""The fewest days with a realized variance that `fit` and `fit_har` accept."""

_LEAST_SPREAD = 1e-6  # of log RV; below it only rounding is left to regress
_PRICE_STEP = 0.05  # the median daily move of the most volatile prices
_LARGEST_SMOOTH_VARIANCE = 0.002


@dataclass(frozen=True)
class UsableDays:
    """The days that have a realized variance, oldest first."""

    log_rv: Floats
    positions: NDArray[np.intp]
    """Each day's row in the series as given, so that missing days still count as time."""
    index: pd.Index


def usable_days(rv: pd.Series | ArrayLike) -> UsableDays:
    """Check daily realized variances. NaN marks a missing day; any other bad value is an error."""
    values, index = _numbers("rv", rv)
    if not (index.is_monotonic_increasing and index.is_unique):
        raise InputError("rv must have one row a day, oldest first: sort it and drop repeated days")
    bad = np.flatnonzero((values <= 0) | np.isinf(values))
    if len(bad):
        raise InputError(
            f"rv must be positive and finite, but is {values[bad[0]]:g} at {index[bad[0]]} "
            f"({len(bad)} such in all): pass variances, not their logs, and NaN for unusable days"
        )
    positions = np.flatnonzero(~np.isnan(values))
    if len(positions) < MINIMUM_DAYS:
        raise InputError(
            f"only {len(positions)} usable days of realized variance, and estimation needs "
            f"{MINIMUM_DAYS}: add older prices"
        )
    log_rv = np.log(values[positions])
    if log_rv.std() < _LEAST_SPREAD:
        raise InputError("rv is the same every day, so there is nothing to fit: check the prices")
    if _look_like_prices(log_rv):
        raise InputError(
            f"rv looks like prices (from {values[positions[0]]:g} to {values[positions[-1]]:g}, in "
            "small steps), and must be daily realized variances, such as 0.0001 for 1% a day: pass "
            "History.days['variance'], or give the prices to volar.risk"
        )
    return UsableDays(log_rv, positions, index[positions])


def _look_like_prices(log_rv: Floats) -> bool:
    """Sampling error alone moves RV by about 15% a day, unless it rests on hundreds of returns.

    A series that is smoother than that passes only if it has the size of a variance.
    """
    step = np.median(np.abs(np.diff(log_rv)))
    return bool(step < _PRICE_STEP and np.median(log_rv) > np.log(_LARGEST_SMOOTH_VARIANCE))


def aligned_returns(returns: pd.Series | ArrayLike, rv: pd.Series | ArrayLike) -> Floats:
    """One return for each row of `rv`, matched by date where both have dates, else NaN."""
    if isinstance(returns, pd.Series) and isinstance(rv, pd.Series):
        if not returns.index.is_unique:
            raise InputError("returns must have one row a day: drop repeated days")
        if not returns.index.equals(rv.index):
            if returns.index.intersection(rv.index).empty:
                raise InputError("returns and rv have no day in common: index both by date")
            returns = returns.reindex(rv.index)
    values, _ = _numbers("returns", returns)
    if len(values) != np.size(rv):
        raise InputError(f"returns has {len(values)} days and rv {np.size(rv)}: pass the same days")
    if np.isinf(values).any():
        raise InputError("returns must be finite: pass NaN for a day without one")
    return values


def _numbers(name: str, series: pd.Series | ArrayLike) -> tuple[Floats, pd.Index]:
    try:
        values = np.asarray(series, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a series of numbers, one a day: {error}") from error
    if values.ndim != 1:
        raise InputError(f"{name} has shape {values.shape}: pass one column, with one number a day")
    return values, series.index if isinstance(series, pd.Series) else pd.RangeIndex(len(values))
