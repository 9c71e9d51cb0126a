"""The hours of a range of dates as arrays, and the helpers that build them."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Integers, Mask

SECOND = 10**9
DAY = 86_400 * SECOND
NO_TIME = np.iinfo(np.int64).min
"""NaT as an integer."""
FIRST_DAY, LAST_DAY = date(1715, 1, 1), date(2234, 12, 31)

_EPOCH = date(1970, 1, 1)
# Hours are built for fixed spans of years, so that they never depend on today's date.
_ERA_START, _ERA_YEARS = 1995, 40


class Hours(NamedTuple):
    """One entry for each date of a range. Times are UTC nanoseconds, or `NO_TIME`."""

    day: Integers
    """Days since 1970-01-01."""
    open: Integers
    close: Integers
    breaks: Integers
    """Shape (dates, breaks, 2): the start and end of each break. At least one is listed."""
    midnight: Integers
    """The local midnight that ends the date."""
    usual_open: Integers
    usual_length: Integers
    """Trading time of a full day at that date."""
    usual_break: Integers
    """The number of breaks in a full day."""
    scheduled: Mask
    half_day: Mask
    published: Mask
    """Whether the holidays of that date's year are known."""

    @property
    def break_start(self) -> Integers:
        """Of the first break."""
        return self.breaks[:, 0, 0]

    @property
    def break_end(self) -> Integers:
        return self.breaks[:, 0, 1]


class Schedule(NamedTuple):
    """A market's facts, and the function that builds its hours for an era."""

    name: str
    timezone: str
    days_per_year: int
    revision: str
    auction_seconds: int
    build: Callable[[int], Hours]


def day_number(day: date) -> int:
    """Days since 1970-01-01."""
    return day.toordinal() - _EPOCH.toordinal()


def day_date(number: int) -> date:
    """The inverse of `day_number`."""
    return _EPOCH + timedelta(days=int(number))


def era_of(day: int) -> int:
    return (day_date(day).year - _ERA_START) // _ERA_YEARS


def era_dates(era: int) -> pd.DatetimeIndex:
    year = _ERA_START + era * _ERA_YEARS
    return pd.date_range(date(year, 1, 1), date(year + _ERA_YEARS - 1, 12, 31), unit="ns")


def nanoseconds(times: pd.Index | pd.Series) -> Integers:
    return pd.DatetimeIndex(times).as_unit("ns").to_numpy("M8[ns]").view(np.int64)


def _to_utc(dates: pd.DatetimeIndex, clock: Integers, zone: str) -> Integers:
    """Local clock times, as nanoseconds from each date's midnight, in UTC."""
    local = pd.DatetimeIndex(dates.to_numpy() + clock.view("m8[ns]"))
    summer = np.ones(len(dates), dtype=bool)
    return nanoseconds(local.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward"))


def usual_times(dates: pd.DatetimeIndex, clocks: Integers, zone: str) -> NDArray:
    """Rows open, close, and each break's start and end, from clock times in the same rows."""
    return np.stack([_to_utc(dates, clock, zone) for clock in clocks])


def trading_time(times: Integers) -> Integers:
    """From the open to the close, less the breaks; `times` has the rows of `usual_times`."""
    return times[1] - times[0] - (times[3::2] - times[2::2]).sum(axis=0)


def break_count(times: Integers) -> Integers:
    return np.count_nonzero(times[2::2] != NO_TIME, axis=0)


def session_columns(dates: pd.DatetimeIndex, times: Integers, zone: str) -> dict[str, Integers]:
    """The fields of `Hours` up to `midnight`, from the rows of `usual_times`."""
    return {
        "day": nanoseconds(dates) // DAY,
        "open": times[0],
        "close": times[1],
        "breaks": times[2:].T.reshape(len(dates), -1, 2),
        "midnight": _to_utc(dates, np.array([DAY]), zone),
    }
