"""Raw prices as plain arrays, and the facts that say how to read them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...models.errors import InputError
from ..arrays import Floats, Integers
from ..calendars import DAY, FIRST_DAY, LAST_DAY, SECOND, day_number, get_calendar
from ..prices import Kind, Prices

COLUMNS: dict[Kind, tuple[str, ...]] = {
    "bars": ("time", "open", "high", "low", "close"),
    "ticks": ("time", "close"),
    "daily": ("date", "rv", "ret"),
    "daily_bars": ("date", "open", "high", "low", "close"),
}


@dataclass(frozen=True, slots=True)
class Rows:
    """Stamps in UTC nanoseconds, and the other columns of their kind in the order of `COLUMNS`."""

    time: Integers
    values: tuple[Floats, ...]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: slice | NDArray) -> "Rows":
        return Rows(self.time[which], tuple(column[which] for column in self.values))

    @property
    def columns(self) -> tuple[NDArray, ...]:
        return (self.time, *self.values)

    def between(self, start: int, stop: int) -> "Rows":
        """The rows stamped in [start, stop); they must be in time order."""
        return self[slice(*np.searchsorted(self.time, (start, stop)))]


def concatenate(pieces: Sequence[Rows]) -> Rows:
    if len(pieces) == 1:
        return pieces[0]
    time, *values = map(np.concatenate, zip(*(piece.columns for piece in pieces), strict=True))
    return Rows(time, tuple(values))


def rows_of(batch: Prices) -> Rows:
    """The batch's columns, without a copy where their types allow."""
    stamp, *names = COLUMNS[batch.kind]
    time = pd.DatetimeIndex(batch.frame[stamp]).as_unit("ns").to_numpy("M8[ns]").view(np.int64)
    # Hours are looked up some days to either side of a stamp.
    earliest, latest = (day_number(FIRST_DAY) + 7) * DAY, (day_number(LAST_DAY) - 7) * DAY
    if time.min() < earliest or time.max() > latest:
        raise InputError(
            f"{batch.source} has stamps that are missing or outside the years {FIRST_DAY.year} to "
            f"{LAST_DAY.year}. Correct or remove those rows."
        )
    return Rows(time, tuple(batch.frame[name].to_numpy(np.float64) for name in names))


@dataclass(frozen=True)
class Layout:
    """What all the prices of one series have in common. A ticker may have several series."""

    kind: Kind
    calendar: str
    bar_seconds: int
    interval_seconds: int
    simulated: bool

    @classmethod
    def of(cls, batch: Prices) -> "Layout":
        calendar = get_calendar(batch.calendar).name
        seconds = int(batch.bar_seconds), int(batch.interval_seconds)
        if seconds[1] < max(seconds[0], 1):
            raise InputError(
                f"{batch.source} has bars of {seconds[0]} seconds, which cannot fill a grid of "
                f"{seconds[1]} seconds. Give a longer --interval."
            )
        return cls(batch.kind, calendar, *seconds, bool(batch.simulated))

    @property
    def daily(self) -> bool:
        """Whether rows are stamped with dates, and not with times."""
        return self.kind in ("daily", "daily_bars")

    @property
    def series(self) -> str:
        return series_name(self.kind, self.bar_seconds)

    @property
    def bar(self) -> int:
        """A bar's length in nanoseconds."""
        return self.bar_seconds * SECOND

    @property
    def period(self) -> int:
        """Nanoseconds of prices that are merged and stored together: tens of thousands of bars.

        This is part of the store's format, since a ticker's files are cut at its multiples.
        """
        return DAY * (4096 if self.daily else min(256, max(1, self.bar_seconds // 2)))

    def followed_by(self, later: "Layout", ticker: str, source: str) -> "Layout":
        """The layout once `source` is added. Only the interval may change: no price needs it."""
        check_together(ticker, [self, later], source)
        return replace(self, interval_seconds=later.interval_seconds)

    @property
    def content(self) -> str:
        """The kind of prices, in words."""
        minutes, seconds = divmod(self.bar_seconds, 60)
        length = f"{self.bar_seconds}-second" if seconds else f"{minutes}-minute"
        names = {"bars": f"{length} bars", "daily": "daily values", "daily_bars": "daily bars"}
        return ("simulated " if self.simulated else "") + names.get(self.kind, self.kind)


def series_name(kind: Kind, bar_seconds: int) -> str:
    """A name for a kind of prices, fit for a file's. A ticker has at most one series of each."""
    return f"bars_{int(bar_seconds)}" if kind == "bars" else kind


def check_together(ticker: str, layouts: Sequence[Layout], source: str) -> None:
    """Raise InputError unless the series, of which `source` has the last, can be one history."""
    for earlier, later in pairwise(layouts):
        if later.simulated != earlier.simulated:
            raise InputError(
                f"{ticker} holds {earlier.content}, but {source} has {later.content}. They cannot "
                "be mixed: give one of them another name with --ticker, or use another --home."
            )
        if later.calendar != earlier.calendar:
            raise InputError(
                f"{ticker} is on the calendar {earlier.calendar}, but {source} was read on "
                f"{later.calendar}. Pass --calendar '{earlier.calendar}', or another --ticker."
            )
