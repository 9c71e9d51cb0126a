"""What a user can tell the reader. Each field is the command-line option of the same name."""

import codecs
import re
from dataclasses import dataclass

from ...models.errors import InputError
from .time.zones import named_zone

_CHOICES = {
    "stamp": ("start", "end"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "adjusted": ("none", "splits", "all"),
    "dated_by": ("calendar", "session"),
}
_INTERVAL = re.compile(r"(\d+(?:\.\d+)?) ?(?:(s|secs?|seconds?)|(m|mins?|minutes?)|h|hrs?|hours?)")
_LONGEST_INTERVAL_SECONDS = 12 * 3600


class AssumedCalendar(str):
    """The name of a calendar that nobody chose for these prices, so they must show that it fits."""

    __slots__ = ()


_NEW_YORK = AssumedCalendar("XNYS")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a source, as plain strings. None leaves the choice to the reader."""

    ticker: str | None = None
    """Name of the instrument, or the one to take from a file of many. Default: a ticker column,
    else the file's name."""
    calendar: str = _NEW_YORK
    """Trading hours: an exchange code, 24/5, 24/7, or hours such as "09:00-17:30 Europe/Berlin".
    Default: XNYS, unless the prices keep the hours of another market, which stops the reading."""
    tz: str | None = None
    """Zone of stamps that carry none, such as UTC, Asia/Tokyo, +03:00 or America/New_York+7.
    Default: a zone in the time column's name, else the calendar's."""
    stamp: str | None = None
    """Whether a bar is stamped at its "start" or its "end". Default: detected."""
    interval: str | None = None
    """Step of the realized-variance grid, such as 5min or 1h. Default: 5min, or the bars' own
    length up to 1h."""
    price_column: str | None = None
    """Name or number (from 1) of the price column. Default: the close, the trade price or the
    middle of bid and ask."""
    time_column: str | None = None
    """Name or number of the time column; "Date,Time" for two. Default: detected."""
    ticker_column: str | None = None
    """Name or number of the column that tells instruments apart, or "none". Default: detected."""
    date_order: str | None = None
    """Order of dates such as 01/02/2024: "dmy", "mdy" or "ymd". Default: detected."""
    decimal: str | None = None
    """The decimal mark, "." or ",". Default: detected."""
    encoding: str | None = None
    """Encoding of a text file without a byte-order mark, such as cp1251. Default: detected."""
    adjusted: str | None = None
    """Which of the source's own splits and dividends its prices are adjusted for: "none",
    "splits" or "all". Default: what its adjusted close or its prices on those days show."""
    dated_by: str | None = None
    """Give "session" if the rows of an evening carry the date of the session that they open.
    Default: "calendar", the date on which they traded."""

    def __post_init__(self) -> None:
        if self.calendar is None:
            object.__setattr__(self, "calendar", _NEW_YORK)
        for field, choices in _CHOICES.items():
            value = getattr(self, field)
            if value is not None and value not in choices:
                allowed = " or ".join(map(repr, choices))
                raise InputError(f"--{field.replace('_', '-')} must be {allowed}, not {value!r}.")
        if self.ticker is not None and not self.ticker.strip():
            raise InputError("--ticker is empty. Give a name, or leave the option out.")
        if self.tz is not None:
            named_zone(self.tz)
        if self.interval is not None:
            interval_seconds(self.interval)
        if self.encoding is not None:
            _check_encoding(self.encoding)


def _check_encoding(name: str) -> None:
    try:
        "a".encode(codecs.lookup(name).name)  # also refuses codecs that are not for text
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {name!r} is not known. Use a name such as utf-8, cp1252 or cp1251."
        ) from None


def interval_seconds(text: str) -> int:
    """Seconds in an interval as users type it: 30s, 5min, 1h."""
    match = _INTERVAL.fullmatch(text.strip().lower())
    seconds = float(match[1]) * (1 if match[2] else 60 if match[3] else 3600) if match else 0.0
    if not (1 <= seconds <= _LONGEST_INTERVAL_SECONDS and seconds.is_integer()):
        raise InputError(
            f"--interval {text!r} is not a step from 1s to 12h. Write it as 30s, 5min or 1h."
        )
    return int(seconds)


def interval_text(seconds: int) -> str:
    """The inverse of `interval_seconds`."""
    if seconds % 3600 == 0:
        return f"{seconds // 3600}h"
    return f"{seconds // 60}min" if seconds % 60 == 0 else f"{seconds}s"
