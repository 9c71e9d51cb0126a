"""Calendars with the same hours every week: 24/5, 24/7 and hours that the user gives."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..arrays import Integers
from .hours import (
    DAY,
    NO_TIME,
    SECOND,
    Hours,
    Schedule,
    break_count,
    era_dates,
    session_columns,
    trading_time,
    usual_times,
)

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_CUSTOM_HOURS = re.compile(
    r"(?P<clock>\d\d?:\d\d-\d\d?:\d\d(, ?\d\d?:\d\d-\d\d?:\d\d)*) (?P<zone>\S+)"
    r"( (?P<first>[A-Za-z]{3})-(?P<last>[A-Za-z]{3}))?"
)


_HOUR = 3600 * SECOND


def custom_schedule(name: str) -> Schedule:
    if name == "24/7":
        return _weekly(name, _CUSTOM_HOURS.fullmatch("0:00-24:00 UTC Mon-Sun"), 365)
    if name == "24/5":
        return _weekly(name, _CUSTOM_HOURS.fullmatch("0:00-24:00 UTC"), 260)
    return _weekly(name, _CUSTOM_HOURS.fullmatch(name), None)


def _weekly(name: str, spec: re.Match[str] | None, days_per_year: int | None) -> Schedule:
    """A calendar with the same hours every week and no known holidays."""
    if spec is None:
        raise InputError(
            f"Cannot read the trading hours {name!r}. Write them as '09:00-17:30 Europe/Berlin', "
            "or with breaks and weekdays as '09:00-11:30,12:30-15:00 Asia/Tokyo Mon-Fri'."
        )
    zone = _checked_zone(spec["zone"])
    clocks = _clocks(name, spec["clock"])
    weekdays = _weekdays(name, spec["first"] or "Mon", spec["last"] or "Fri")

    def build(era: int) -> Hours:
        dates = era_dates(era)
        scheduled = np.isin(dates.day_of_week, weekdays)
        times = _weekly_times(dates, clocks, zone, weekdays)
        return Hours(
            **session_columns(dates, times, zone),
            usual_open=times[0],
            usual_length=np.full(len(dates), trading_time(clocks)),
            usual_break=break_count(times),
            scheduled=scheduled,
            half_day=np.zeros(len(dates), dtype=bool),
            published=np.full(len(dates), name == "24/7"),
        )

    by_weekdays = 365 if len(weekdays) == 7 else round(252 * len(weekdays) / 5)
    return Schedule(name, zone, days_per_year or by_weekdays, "", 0, build)


def _weekly_times(
    dates: pd.DatetimeIndex, clocks: Integers, zone: str, weekdays: list[int]
) -> Integers:
    """A night session follows the previous day's trading, so Monday's is on Friday evening.

    The dates of the weekend are then empty: they open and close as that night session opens.
    """
    rows = np.repeat(clocks[:, None], len(dates), axis=1)
    night_end = _night_session_end(clocks)
    if night_end is not None:
        into_week = (dates.day_of_week.to_numpy(np.int64) - weekdays[0]) % 7
        night = (clocks <= night_end) & (clocks != NO_TIME)
        rows[np.ix_(night, into_week == 0)] -= (7 - len(weekdays)) * DAY
        weekend = into_week >= len(weekdays)
        rows[:, weekend] = clocks[0] - (into_week[weekend] - len(weekdays)) * DAY
    return usual_times(dates, rows, zone)


def _night_session_end(clocks: Integers) -> int | None:
    """Hours that open the evening before have a night session if it ends in a real break.

    Markets that pause for an hour or less, as Chicago's grains do, open their week on Sunday.
    """
    for start, end in clocks[2:].reshape(-1, 2):
        if clocks[0] < 0 and start <= 8 * _HOUR and end - start > _HOUR:
            return int(start)
    return None


def _checked_zone(zone: str) -> str:
    try:
        return ZoneInfo(zone).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"Unknown time zone {zone!r}. Use an IANA name such as Europe/Berlin."
        ) from None


def _clocks(name: str, text: str) -> Integers:
    """Open, close, and each break's start and end, from the closing date's first moment."""
    minutes: list[int] = []
    for hour, minute in re.findall(r"(\d+):(\d+)", text):
        value = int(hour) * 60 + int(minute)
        if int(minute) > 59 or value > 1440:
            raise InputError(f"{hour}:{minute} in the trading hours {name!r} is not a time of day.")
        while minutes and value <= minutes[-1]:
            value += 1440
        minutes.append(value)
    if minutes[-1] - minutes[0] > 1440:
        raise InputError(f"The trading hours {name!r} span over a day. Give the times in order.")
    times = (np.array(minutes) - (1440 if minutes[-1] > 1440 else 0)) * 60 * SECOND
    pause = times[1:-1] if len(times) > 2 else [NO_TIME, NO_TIME]
    return np.array([times[0], times[-1], *pause], dtype=np.int64)


def _weekdays(name: str, first: str, last: str) -> list[int]:
    if not {first.lower(), last.lower()} <= set(_WEEKDAYS):
        raise InputError(f"Unknown weekday in the trading hours {name!r}. Write, say, Sun-Thu.")
    start, end = _WEEKDAYS.index(first.lower()), _WEEKDAYS.index(last.lower())
    return [(start + step) % 7 for step in range((end - start) % 7 + 1)]
