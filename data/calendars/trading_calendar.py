"""A market's calendar by name."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..arrays import Integers
from .custom import custom_schedule
from .exchanges import exchange_schedule
from .hours import DAY, FIRST_DAY, LAST_DAY, SECOND, Hours, Schedule, day_date, day_number, era_of

_TIMES = ["open", "close", "break_start", "break_end"]
_LONGEST_HOLIDAY = 10
"""Sessions. The Spring Festival and Eid close their markets for up to eight."""
_ROUND_THE_CLOCK = 22 * 3600 * SECOND


@dataclass(frozen=True)
class TradingCalendar:
    """A market's hours. A session that crosses midnight carries the date on which it closes."""

    name: str
    timezone: str
    days_per_year: int
    revision: str = ""
    """The release of the holiday data, for the keys of caches."""
    auction_seconds: int = 0
    """How long after the close the closing auction can print. That price is the day's close."""
    holidays: tuple[date, ...] = ()
    """Closed days that the user adds. A year that has some counts as known."""

    def hours(self, first: int, last: int) -> Hours:
        """The hours of every date from day number `first` to `last`, trading or not."""
        if first < day_number(FIRST_DAY) or last > day_number(LAST_DAY):
            raise InputError(
                f"Dates must lie between {FIRST_DAY} and {LAST_DAY}. Check the stamps."
            )
        start, stop = era_of(first), era_of(max(first, last))
        eras = [_era_hours(self.name, era) for era in range(start, stop + 1)]
        whole = eras[0] if len(eras) == 1 else map(np.concatenate, zip(*eras, strict=True))
        origin = eras[0].day[0]
        rows = slice(first - origin, max(first, last + 1) - origin)
        hours = Hours._make(column[rows] for column in whole)
        if not self.holidays:
            return hours
        closed = np.array(self.holidays, "M8[D]")
        listed_year = np.isin(hours.day.astype("M8[D]").astype("M8[Y]"), closed.astype("M8[Y]"))
        return hours._replace(
            scheduled=hours.scheduled & ~np.isin(hours.day, closed.view(np.int64)),
            published=hours.published | listed_year,
        )

    def sessions(self, first: date, last: date) -> pd.DataFrame:
        """Scheduled sessions by date: open, close, break_start, break_end (UTC) and half_day."""
        hours = self.hours(day_number(first), day_number(last))
        keep = hours.scheduled
        times = {
            name: pd.DatetimeIndex(getattr(hours, name)[keep].view("M8[ns]"), tz="UTC")
            for name in _TIMES
        }
        index = pd.DatetimeIndex((hours.day[keep] * DAY).view("M8[ns]"), name="date")
        return pd.DataFrame({**times, "half_day": hours.half_day[keep]}, index=index)

    def last_closed_session(self, now: pd.Timestamp) -> date:
        """The latest scheduled session that had closed by `now` (UTC if it has no zone)."""
        today = now.value // DAY
        hours = self.hours(today - 200, today + 1)
        return day_date(hours.day[hours.scheduled & (hours.close <= now.value)][-1])

    def next_sessions(self, after: date, count: int) -> Integers:
        """The day numbers of the first `count` scheduled sessions after a date."""
        first = day_number(after) + 1
        hours = self.hours(first, first + 7 * count + 200)
        return hours.day[hours.scheduled][:count]

    def closes(self, days: Integers) -> Integers:
        """The closing time of each day number, in UTC nanoseconds."""
        if not len(days):
            return np.zeros(0, np.int64)
        return self.hours(int(days.min()), int(days.max())).close[days - days.min()]

    def dates_of(self, times: Integers) -> Integers:
        """The day number of each UTC time. A date ends at midnight, or as the next one opens."""
        if not len(times):
            return np.zeros(0, np.int64)
        hours = self.hours(int(times.min() // DAY) - 2, int(times.max() // DAY) + 8)
        ends = np.minimum(hours.midnight[:-1], hours.open[1:])
        return hours.day[np.searchsorted(ends, times, side="right")]

    def knows(self, day: date) -> bool:
        """Whether the holidays of that date's year are known."""
        return bool(self.hours(day_number(day), day_number(day)).published[0])

    def missed_sessions(self, after: date, through: date) -> int:
        """The sessions after one date and up to another on which the market must have traded.

        Where its holidays are unknown, as many days are excused as a long holiday can last.
        """
        hours = self.hours(day_number(after) + 1, day_number(through))
        doubtful = hours.scheduled & ~hours.published & (hours.usual_length < _ROUND_THE_CLOCK)
        return int(hours.scheduled.sum() - min(doubtful.sum(), _LONGEST_HOLIDAY))


def get_calendar(name: str, holidays: Iterable[date] = ()) -> TradingCalendar:
    """The calendar of an exchange code ("XNYS"), "24/5", "24/7" or custom hours.

    Custom hours are "09:00-17:30 Europe/Berlin", Monday to Friday. They may have breaks
    ("09:00-11:30,12:30-15:00 Asia/Tokyo"), cross midnight ("18:00-17:00 America/New_York"), begin
    with a night session ("21:00-23:00,09:00-15:00 Asia/Shanghai") and name their weekdays
    ("10:00-15:00 Asia/Riyadh Sun-Thu"). `holidays` are closed days that the calendar lacks.
    """
    facts = _schedule(" ".join(name.split()))[:5]
    return TradingCalendar(*facts, holidays=tuple(sorted(set(holidays))))


@cache
def _schedule(name: str) -> Schedule:
    custom = ":" in name or name in ("24/5", "24/7")
    return custom_schedule(name) if custom else exchange_schedule(name)


@cache
def _era_hours(name: str, era: int) -> Hours:
    return _schedule(name).build(era)
