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
    break_start: Integers
    break_end: Integers
    midnight: Integers
    """The local midnight that ends the date."""
    usual_open: Integers
    usual_length: Integers
    """Trading time of a full day at that date."""
    usual_break: Mask
    scheduled: Mask
    half_day: Mask
    published: Mask
    """Whether the holidays of that date's year are known."""


class Schedule(NamedTuple):
    """A market's facts, and the function that builds its hours for an era."""

    name: str
    timezone: str
    days_per_year: int
    revision: str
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


def midnights(dates: pd.DatetimeIndex, zone: str) -> Integers:
    return _to_utc(dates, np.array([DAY]), zone)


def usual_times(dates: pd.DatetimeIndex, clocks: Integers, zone: str) -> NDArray:
    """Rows open, close, break start and break end, from clock times in the same rows."""
    return np.stack([_to_utc(dates, clock, zone) for clock in clocks])


def trading_time(times: Integers) -> Integers:
    return times[1] - times[0] - (times[3] - times[2])
