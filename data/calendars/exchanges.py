"""The hours and holidays that exchange_calendars publishes."""

import difflib
from datetime import date
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from ...models.errors import InputError
from .hours import (
    LAST_DAY,
    NO_TIME,
    Hours,
    Schedule,
    break_count,
    day_number,
    era_dates,
    nanoseconds,
    session_columns,
    trading_time,
    usual_times,
)
from .kept import kept_hours

_TIMES = ["open", "close", "break_start", "break_end"]
_AUCTION_MINUTES = {
    1: "XCSE XHEL XJSE XKLS XKRX XSHG XSTO XTAI XTKS XWAR",
    3: "XDUB XSWX",
    6: "XAMS XBRU XBUD XETR XLIS XLON XMAD XMIL XMOS XOSL XPAR XPRA XWBO",
    7: "XSES",
    11: "XBKK XHKG XIDX XIST XSAU XTAE",
    13: "XASX",
    16: "XNZE",
}
"""How long after the published close the closing auction has printed.

Markets that go on trading after the bell, as those of the US do, are not listed.
"""
_LOST_HOLIDAYS = 5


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
    factory = exchange_classes()[code]

    def published(era: int) -> Hours:
        dates = era_dates(era)
        return kept_hours(code, str(factory.tz), dates, lambda: _exchange_hours(factory, dates))

    present = published(0)
    known_until = _lapse_of_holidays(present)

    def build(era: int) -> Hours:
        hours = published(era) if era else present
        return hours._replace(published=hours.published & (hours.day < known_until))

    decade = (present.day >= _new_year(2015)) & (present.day < _new_year(2025))
    days_per_year = round(365.25 * float(present.scheduled[decade & present.published].mean()))
    auction = next((m for m, codes in _AUCTION_MINUTES.items() if code in codes.split()), 0)
    revision = version("exchange_calendars")
    return Schedule(code, str(factory.tz), days_per_year, revision, 60 * auction, build)


def exchange_classes() -> dict[str, Any]:
    """Each exchange's class, which tells its years and hours without the cost of building it."""
    from exchange_calendars.calendar_utils import global_calendar_dispatcher

    return global_calendar_dispatcher._calendar_factories


def _new_year(year: int) -> int:
    return day_number(date(year, 1, 1))


def _lapse_of_holidays(hours: Hours) -> int:
    """The day from which the years have more sessions than before, or the last day of all.

    Some calendars list their movable holidays year by year, and carry on when the list ends.
    """
    years = range(2020, 2035)
    starts = np.searchsorted(hours.day, [_new_year(year) for year in years])
    sessions = np.add.reduceat(hours.scheduled.astype(int), starts)
    for n in range(5, len(years) - 2):
        if min(sessions[n], sessions[n:].mean()) > sessions[:5].mean() + _LOST_HOLIDAYS:
            return _new_year(years[n])
    return day_number(LAST_DAY) + 1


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
    usual_open, usual_length, usual_break = times[0].copy(), trading_time(times), break_count(times)

    listed = np.isin(days, sessions)
    times[:, listed] = published_times[:, np.isin(sessions, days)]
    published = np.asarray((dates >= earliest) & (dates <= latest))
    counts = np.bincount(calendar.sessions[-250:].day_of_week, minlength=7)
    usual_weekday = (counts > counts.max() / 2)[dates.day_of_week]
    return Hours(
        **session_columns(dates, times, zone),
        usual_open=usual_open,
        usual_length=usual_length,
        usual_break=usual_break,
        scheduled=np.where(published, listed, usual_weekday),
        half_day=trading_time(times) < usual_length,
        published=published,
    )
