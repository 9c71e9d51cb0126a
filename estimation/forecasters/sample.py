"""The daily series that a forecast may look at, and the causal filters run over them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import NDArray

from ...models.errors import InputError

Array = NDArray[np.floating]

MONTH = 22
"""Days in the longest HAR average; so also the days that the filters need to warm up."""

MINIMUM_OBSERVATIONS = 100
"""The shortest window that can be asked for, and the returns that a window of that length needs."""

FEWEST_DAYS = 20
"""Fewer usable days than this allow no forecast."""

_FIVE_MINUTE_NOISE = 0.05  # in log variance; the common coefficients already allow for this much


@dataclass(frozen=True)
class Sample:
    """Daily series of one length, NaN where unknown. The first `window` days set all parameters.

    A forecast is made at the close of each *origin*: `first_origin` and every later day. A block of
    a backtest starts at the window's last day; a report has the last day as its only origin.
    `ret`, `gap`, `low` and `high` are log prices relative to the previous close.
    """

    log_variance: Array
    ret: Array
    gap: Array
    low: Array
    high: Array
    window: int
    dates: np.ndarray | None = None  # datetime64[D]; None if the days have no dates
    first_origin: int | None = None  # None for the window's last day
    noise: Array | float = 0.0  # the variance of the error in `log_variance`, beyond 5-minute RV's
    quarticity: Array | None = None  # over the squared realized variance
    downside: Array | None = None  # the share of realized variance that came from falls
    proxy_correlation: Array | None = None  # on days borrowed from a proxy; NaN on the ticker's own

    @classmethod
    def from_days(
        cls, days: pd.DataFrame, window: int, first_origin: int | None = None
    ) -> "Sample":
        """Read `History.days`; only its `variance` column is required."""
        return cls.read(days).cut(slice(None), window, first_origin).checked()

    @classmethod
    def read(cls, days: pd.DataFrame) -> "Sample":
        """All of `days`, however few, to be `cut` into the samples of refits."""
        if "variance" not in days:
            raise InputError("the daily table has no 'variance' column; pass History.days")
        if not (days.index.is_monotonic_increasing and days.index.is_unique):
            raise InputError("the days must be in order, each once; sort them by date")

        def column(name: str) -> Array:
            values = days[name].to_numpy(float) if name in days else np.full(len(days), np.nan)
            if np.isinf(values).any():
                raise InputError(f"'{name}' holds an infinite value; mark unknown days with NaN")
            return values

        variance = column("variance")
        if (variance <= 0).any():
            raise InputError("'variance' must be positive; mark unusable days with NaN")
        ret, gap, low, high = map(column, ("ret", "gap", "low_return", "high_return"))
        noise = np.fmax(column("variance_noise") - _FIVE_MINUTE_NOISE, 0)
        shape = None, None
        if "quarticity" in days:
            rv = np.where(np.isnan(variance) | ~(column("rv") > 0), np.nan, column("rv"))
            shape = column("quarticity") / rv**2, column("semivariance_down") / rv
        series = np.log(variance), ret, gap, low, high
        borrowed = column("proxy_correlation") if "proxy_correlation" in days else None
        return cls(*series, len(days), dates_of(days), None, noise, *shape, borrowed)

    def checked(self) -> "Sample":
        """The sample, if its window allows a forecast."""
        usable = self.log_variance[: self.window]
        usable = usable[~np.isnan(usable)]
        if len(usable) < FEWEST_DAYS:
            raise InputError(
                f"a forecast needs at least {FEWEST_DAYS} usable days in its window and "
                f"has {len(usable)}; add history or lengthen the window"
            )
        if usable.min() == usable.max():
            raise InputError("the variance is the same on every day of the window; check the data")
        return self

    def cut(self, rows: slice, window: int, first_origin: int | None = None) -> "Sample":
        """The sample of `rows`, of which the first `window` set the parameters."""
        series = {name: values[rows] for name, values in self.series().items()}
        return replace(self, **series, window=window, first_origin=first_origin)

    def series(self) -> dict[str, Any]:
        """The fields that have a value for each day."""
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: values for name, values in found.items() if isinstance(values, np.ndarray)}

    def __len__(self) -> int:
        return len(self.log_variance)

    @property
    def origins(self) -> slice:
        return slice(self.window - 1 if self.first_origin is None else self.first_origin, None)

    @cached_property
    def weekday(self) -> np.ndarray | None:
        """0 is Monday."""
        return None if self.dates is None else (self.dates.astype(np.int64) + 3) % 7

    @cached_property
    def has_returns(self) -> bool:
        """Whether close-to-close returns are known, and with them the overnight risk."""
        moves = np.abs(self.ret[: self.window]) > 0
        usable = np.isfinite(self.log_variance[: self.window]).sum()
        return bool(moves.sum() >= min(MINIMUM_OBSERVATIONS, usable / 2))

    @cached_property
    def has_lows(self) -> bool:
        """Whether most days of the window have an intraday low."""
        return self.has_returns and bool(np.isfinite(self.low[: self.window]).mean() > 0.5)

    @cached_property
    def mean_realized_variance(self) -> float:
        return self.window_mean(np.exp(self.log_variance))

    @cached_property
    def return_variance(self) -> float:
        """Daily variance of close-to-close returns; of trading hours alone if they are unknown."""
        return self.window_mean(self.ret**2) if self.has_returns else self.mean_realized_variance

    @property
    def variance_ratio(self) -> float:
        """Close-to-close variance per unit of realized variance."""
        return self.return_variance / self.mean_realized_variance

    @cached_property
    def gap_share(self) -> float:
        """The overnight share of return variance: measured, else what realized variance lacks."""
        if self.has_returns and np.isfinite(self.gap[: self.window]).mean() > 0.5:
            overnight = self.window_mean(self.gap**2)
            return overnight / (overnight + self.mean_realized_variance)
        return max(0.0, 1 - 1 / self.variance_ratio)

    def window_mean(self, values: Array) -> float:
        return float(np.nanmean(values[: self.window]))

    def product(self, rows: Array, weights: Array) -> Array:
        """`rows @ weights`, with the days after the window one by one. BLAS rounds by shape, and
        later days must not change even the last bit of an earlier forecast."""
        later = (rows[self.window :, None, :] @ weights)[:, 0]
        return np.concatenate([rows[: self.window] @ weights, later])


def dates_of(days: pd.DataFrame) -> np.ndarray | None:
    """The index as datetime64[D], or None if it does not hold dates."""
    if not isinstance(days.index, pd.DatetimeIndex):
        return None
    return days.index.tz_localize(None).to_numpy().astype("M8[D]")


@njit(cache=True, nogil=True)
def smoothed(values: Array, carry: float, start: float) -> Array:
    """s[t] = carry * s[t-1] + (1 - carry) * values[t] from `start`; a NaN leaves s as it was."""
    level, levels = start, np.empty(len(values))
    for day, value in enumerate(values):
        if not np.isnan(value):
            level = carry * level + (1 - carry) * value
        levels[day] = level
    return levels


def previous(values: Array) -> Array:
    """Each day's value of the day before; NaN on the first."""
    return np.concatenate([np.full_like(values[:1], np.nan), values[:-1]])


def upcoming(values: Array, leads: int) -> Array:
    """(days, leads): the values of the days after each day; NaN past the end."""
    padded = np.concatenate([values[1:], np.full(leads, np.nan)])
    return np.lib.stride_tricks.sliding_window_view(padded, leads)
