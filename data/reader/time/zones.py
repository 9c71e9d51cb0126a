"""Time zones: their names, and local clock times to UTC across daylight-saving changes.

Times are int64 nanoseconds since 1970. A "wall" time is what a local clock showed.
"""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ....models.errors import InputError
from ...arrays import Integers
from ...calendars import DAY, NO_TIME, SECOND

Times = Integers

MINUTE = 60 * SECOND
HOUR = 60 * MINUTE

COMMON_ZONES = (
    "UTC", "America/New_York", "America/Chicago", "America/Los_Angeles", "Europe/London",
    "Europe/Berlin", "Europe/Athens", "Europe/Moscow", "Asia/Kolkata", "Asia/Shanghai",
    "Asia/Tokyo", "Australia/Sydney", "Etc/GMT+5", "America/New_York+7",
)  # fmt: skip

_OFFSET = re.compile(r"(?:GMT|UTC)? ?([+-])(\d{1,2})(?::?([0-5]\d))?(?::00)?", re.IGNORECASE)
_HOURS_EAST = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2,
    "MESZ": 2, "EET": 2, "SAST": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9,
    "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3, "EDT": -4, "EST": -5,
    "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}  # fmt: skip
_REGIONS = {
    "ET": "America/New_York",
    "EASTERN": "America/New_York",
    "CT": "America/Chicago",
    "PT": "America/Los_Angeles",
}
_AMBIGUOUS = "IST"  # India, Ireland or Israel


_SHIFTED = re.compile(r"(\w+/\S+?) ?([+-]\d{1,2})")


@dataclass(frozen=True)
class ShiftedZone(tzinfo):
    """A clock that is always some hours ahead of a region's, as brokers' servers are."""

    region: ZoneInfo
    hours: int

    def __str__(self) -> str:
        return f"{self.region}{self.hours:+}"

    def utcoffset(self, dt: datetime | None) -> timedelta | None:
        shift = timedelta(hours=self.hours)
        offset = dt and self.region.utcoffset(dt.replace(tzinfo=None) - shift)
        return None if offset is None else offset + shift

    def dst(self, dt: datetime | None) -> None:
        return None

    def tzname(self, dt: datetime | None) -> str:
        return str(self)


@cache
def _database_names() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones()}


def _find_zone(name: str) -> tzinfo | None:
    key = name.strip().upper()
    if key in ("Z", "UTC", "GMT"):
        return UTC
    if (offset := _OFFSET.fullmatch(key)) and int(offset[2]) <= 14:
        east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(east if offset[1] == "+" else -east)
    if known := _REGIONS.get(key) or _database_names().get(key):
        return ZoneInfo(known)
    return timezone(timedelta(hours=_HOURS_EAST[key]), key) if key in _HOURS_EAST else None


def named_zone(name: str) -> tzinfo:
    """The zone that `--tz` names. GMT+3 is three hours east; Etc/GMT+3, by its standard, west."""
    if zone := _find_zone(name):
        return zone
    shifted = _SHIFTED.fullmatch(name.strip())
    if (
        shifted
        and isinstance(zone := _find_zone(shifted[1]), ZoneInfo)
        and abs(int(shifted[2])) < 15
    ):
        return ShiftedZone(zone, int(shifted[2]))
    raise InputError(
        f"--tz {name!r} is not a time zone. Use a name such as UTC, America/New_York or "
        "Asia/Kolkata, an offset such as +03:00, or both, as in America/New_York+7."
    )


def zone_in_name(column: str) -> str | None:
    """The zone in a column name such as "Gmt time", "time_utc" or "Time (UTC+3)"."""
    column = column.replace("[G]", " GMT")  # Reuters' mark
    pattern = r"(?:GMT|UTC) ?[+-][\d:]+|[A-Z]+/[A-Z_]+|[A-Z]{2,}"
    words: list[str] = re.findall(
        pattern, re.sub(r"(?<=[a-z])(?=UTC|GMT|Utc)", " ", column).upper()
    )
    for word in words:
        # Over a whole column EST and the like are loose names for a region's time.
        loose = {"EST": "ET", "EDT": "ET", "CEST": "CET"}.get(word, word)
        if ("/" in loose or loose[:3] in ("UTC", "GMT", "CET", "EET") or loose in _REGIONS) and (
            _find_zone(loose)
        ):
            return _REGIONS.get(loose, loose)
    return None


def is_zone_label(label: str) -> bool:
    return label.upper() == _AMBIGUOUS or _find_zone(label) is not None


def labelled_zone(label: str, day: date, local: tzinfo, *, loosely: bool) -> tzinfo:
    """The zone of a stamp that ends in `label`. The local zone settles IST, CST and the like.

    `loosely` takes a name that is out of season, such as EST in July, for the local time.
    """
    key = label.upper()
    midnight = datetime(day.year, day.month, day.day, tzinfo=local)
    in_season = key in (midnight.tzname(), (midnight + timedelta(days=1)).tzname())
    for month in (1, 7):
        moment = datetime(day.year, month, 15, tzinfo=local)
        if moment.tzname() == key:
            if loosely and not in_season and key.isalpha() and key != "GMT":
                return local
            return timezone(moment.utcoffset() or timedelta())
    if key in _HOURS_EAST:
        return timezone(timedelta(hours=_HOURS_EAST[key]))
    if zone := _find_zone(label):
        return zone
    raise InputError(
        f"the zone {label!r} is ambiguous. Name the region with --tz, such as --tz Asia/Kolkata."
    )


def to_wall(times: Times, zone: tzinfo) -> Times:
    if isinstance(zone, ShiftedZone):
        return _later(to_wall(times, zone.region), zone.hours)
    index = pd.DatetimeIndex(times.view("M8[ns]"), tz=UTC)
    return index.tz_convert(zone).tz_localize(None).to_numpy().view(np.int64)


def to_utc(wall: Times, zone: tzinfo, *, second_pass: bool = False) -> Times:
    """UTC times; NO_TIME in an hour that the clocks skipped.

    In an hour that they repeated, `second_pass` chooses the later instant.
    """
    if isinstance(zone, ShiftedZone):
        wall, zone = _later(wall, -zone.hours), zone.region
    index = pd.DatetimeIndex(wall.view("M8[ns]"))
    summer = np.full(len(wall), not second_pass)
    local = index.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    return local.tz_convert(None).to_numpy().view(np.int64).copy()


def _later(times: Times, hours: int) -> Times:
    return np.where(times == NO_TIME, NO_TIME, times + hours * HOUR)


class LocalClock:
    """Converts one ticker's wall times, batch after batch, in the order of the file.

    When clocks go back an hour occurs twice, and only the order of the rows tells its two
    passes apart: the second begins where the stamps step back.
    """

    def __init__(self, zone: tzinfo, *, unique_stamps: bool) -> None:
        self._zone = zone
        self._unique_stamps = unique_stamps
        self._newest_first: bool | None = None
        self._previous = 0
        self._stepped_back = False

    def to_utc(self, wall: Times) -> Times:
        """UTC times; NO_TIME where the wall time did not exist."""
        if self._newest_first is None and wall[0] != wall[-1]:
            steps = np.sign(np.diff(wall[:1000])).sum()
            self._newest_first = bool(steps < 0 if steps else wall[-1] < wall[0])
        # One offset a day serves all but the days around a change, and is ten times faster.
        day = wall // DAY
        first = day.min()
        day -= first
        midnights = np.arange(first - 1, first + day.max() + 3) * DAY
        offsets = to_wall(midnights, self._zone) - midnights
        times = wall - offsets[1:][day]
        changing = offsets[:-3] != offsets[3:]
        if changing.any():
            near = np.flatnonzero(changing[day])
            times[near] = self._around_change(wall[near])
        return times

    def _around_change(self, wall: Times) -> Times:
        times, later = to_utc(wall, self._zone), to_utc(wall, self._zone, second_pass=True)
        for row in np.flatnonzero(times != later):
            step = (wall[row] - self._previous) * (-1 if self._newest_first else 1)
            self._previous = wall[row]
            if abs(step) > DAY:
                self._stepped_back = False
            elif step < 0:
                self._stepped_back = not self._stepped_back
            repeated = self._stepped_back or (step == 0 and self._unique_stamps)
            if repeated != bool(self._newest_first):
                times[row] = later[row]
        return times
