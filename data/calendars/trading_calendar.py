"""A market's calendar by name."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from ...models.errors import InputError
from .custom import custom_schedule
from .exchanges import exchange_schedule
from .hours import DAY, FIRST_DAY, LAST_DAY, Hours, Schedule, day_date, day_number, era_of

_TIMES = ["open", "close", "break_start", "break_end"]


@dataclass(frozen=True)
class TradingCalendar:
    """A market's hours. A session that crosses midnight carries the date on which it closes."""

    name: str
    timezone: str
    days_per_year: int
    revision: str = ""
    """The release of the holiday data, for the keys of caches."""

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
        return Hours._make(column[rows] for column in whole)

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


def get_calendar(name: str) -> TradingCalendar:
    """The calendar of an exchange code ("XNYS"), "24/5", "24/7" or custom hours.

    Custom hours are "09:00-17:30 Europe/Berlin", Monday to Friday. They may have a break
    ("09:00-11:30,12:30-15:00 Asia/Tokyo"), cross midnight ("18:00-17:00 America/New_York") and
    name their weekdays ("10:00-15:00 Asia/Riyadh Sun-Thu").
    """
    return TradingCalendar(*_schedule(" ".join(name.split()))[:4])


@cache
def _schedule(name: str) -> Schedule:
    custom = ":" in name or name in ("24/5", "24/7")
    return custom_schedule(name) if custom else exchange_schedule(name)


@cache
def _era_hours(name: str, era: int) -> Hours:
    return _schedule(name).build(era)
