"""Yahoo's earnings calendar, as rows of an events table."""

from datetime import date, timedelta

import pandas as pd

from ...calendars import day_number, get_calendar
from ..request import FeedRequest, now
from ..transport import Caller
from . import client

_HOUR = 3600 * 10**9
_DECLARE = "Put its earnings dates in the events file instead."
_REMEDIES = {401: _DECLARE, 403: _DECLARE, 404: _DECLARE}


def fetch_events(request: FeedRequest) -> pd.DataFrame | None:
    """A stock's earnings dates, past and coming. None for other instruments, or without dates."""
    # The calendar is on another host than the prices, and its refusals must not pause those.
    call = Caller("yahoo's earnings calendar", request, _REMEDIES, attempts=2)
    listing = client.listings.get(request.symbol)
    if listing is None:
        listing = call(client.chart, request.symbol, "1d", now() - timedelta(days=5)).listing
    if listing.instrument != "EQUITY":
        return None
    calendar = listing.calendar_for(request)
    found: dict[date, str] = {}
    for time in call(client.earnings_times, request.symbol):
        day, when = _placed(time, calendar)
        found[day] = when if found.get(day, when) == when else ""
    if not found:
        return None
    days, whens = zip(*sorted(found.items()), strict=True)
    columns = {"date": pd.DatetimeIndex(days).as_unit("ns"), "kind": "earnings", "when": whens}
    return pd.DataFrame({"ticker": request.ticker, **columns, "value": float("nan")})


def _placed(time: pd.Timestamp, calendar_name: str) -> tuple[date, str]:
    """The local date of an announcement, and its place in the session ("" if unknown)."""
    for zone in ("UTC", "America/New_York"):
        # Yahoo writes a date without a known time as midnight in one of these zones.
        if time.tz_convert(zone).hour == 0:
            return time.tz_convert(zone).date(), ""
    calendar = get_calendar(calendar_name)
    day = time.tz_convert(calendar.timezone).date()
    hours = calendar.hours(day_number(day), day_number(day))
    if time.value < hours.open[0]:
        return day, "before_open"
    if time.value >= hours.close[0]:
        return day, "after_close"
    # Yahoo drops the minutes, so a time in the last hour may stand for one after the close.
    return day, "in_session" if time.value + _HOUR < hours.close[0] else ""
