"""The hours and holidays that exchange_calendars publishes."""

import difflib
from datetime import date
from functools import cache
from importlib.metadata import version

import numpy as np
import pandas as pd

from ...models.errors import InputError
from .hours import (
    DAY,
    NO_TIME,
    Hours,
    Schedule,
    day_number,
    era_dates,
    midnights,
    nanoseconds,
    trading_time,
    usual_times,
)

_TIMES = ["open", "close", "break_start", "break_end"]


@cache
def exchange_schedule(name: str) -> Schedule:
    import exchange_calendars

    known = {code.upper(): code for code in exchange_calendars.get_calendar_names()}
    if name.upper() not in known:
        close = (
            ["XBOM"]
            if name.upper() in ("NSE", "XNSE")  # The two Indian exchanges keep the same days.
            else difflib.get_close_matches(name.upper(), known, n=1)
        )
        raise InputError(
            f"Unknown calendar {name!r}. {f'Did you mean {close[0]}? ' if close else ''}"
            "Give --calendar an exchange code (XNYS, XLON, XTKS, ...), 24/5, 24/7, "
            "or hours such as '09:00-17:30 Europe/Berlin'."
        )
    code = exchange_calendars.resolve_alias(known[name.upper()])
    if code != name:
        return exchange_schedule(code)
    # The span of years must be known before a calendar is built, and only its class tells it.
    factories = exchange_calendars.calendar_utils.global_calendar_dispatcher._calendar_factories
    factory = factories[code]

    @cache
    def build(era: int) -> Hours:
        return _exchange_hours(factory, era_dates(era))

    hours = build(0)
    decade = (hours.day >= day_number(date(2015, 1, 1))) & (
        hours.day < day_number(date(2025, 1, 1))
    )
    days_per_year = round(365.25 * float(hours.scheduled[decade & hours.published].mean()))
    return Schedule(code, str(factory.tz), days_per_year, version("exchange_calendars"), build)


def _exchange_hours(factory: type, dates: pd.DatetimeIndex) -> Hours:
    """The published schedule within `dates`, and the nearest usual hours on all other dates."""
    earliest = factory.bound_min() or pd.Timestamp("1900-01-01")
    latest = factory.bound_max() or pd.Timestamp("2200-01-01")
    year = pd.Timedelta(days=365)
    start = min(max(dates[0], earliest), latest - year)
    end = max(min(dates[-1], latest), earliest + year)
    calendar = factory(start=start, end=end)
    zone = str(calendar.tz)
    sessions, days = nanoseconds(calendar.sessions), nanoseconds(dates)
    published_times = np.stack([nanoseconds(calendar.schedule[name]) for name in _TIMES])

    regular = ~calendar.sessions.isin(calendar.early_closes.union(calendar.late_opens))
    local = np.stack(
        [
            nanoseconds(calendar.schedule[name].dt.tz_convert(zone).dt.tz_localize(None))
            for name in _TIMES
        ]
    )
    clocks = np.where(local == NO_TIME, NO_TIME, local - sessions)[:, regular]
    previous = np.maximum(np.searchsorted(sessions[regular], days, side="right") - 1, 0)
    times = usual_times(dates, clocks[:, previous], zone)
    usual_open, usual_length, usual_break = (
        times[0].copy(),
        trading_time(times),
        times[2] != NO_TIME,
    )

    listed = np.isin(days, sessions)
    times[:, listed] = published_times[:, np.isin(sessions, days)]
    published = np.asarray((dates >= earliest) & (dates <= latest))
    counts = np.bincount(calendar.sessions[-250:].day_of_week, minlength=7)
    usual_weekday = (counts > counts.max() / 2)[dates.day_of_week]
    scheduled = np.where(published, listed, usual_weekday)
    half_day = trading_time(times) < usual_length
    usual = midnights(dates, zone), usual_open, usual_length, usual_break
    return Hours._make((days // DAY, *times, *usual, scheduled, half_day, published))
