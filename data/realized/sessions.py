"""Which rows belong to which date, and which of them lie in its trading hours."""

from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..calendars import DAY, SECOND, Hours, get_calendar
from ..staging.rows import Layout, Rows

_RANDOM_END = 60 * SECOND


class Sessions(NamedTuple):
    """The dates that have rows, with the range of rows of each date and of its trading hours."""

    hours: Hours
    date_starts: Integers
    date_stops: Integers
    starts: Integers
    stops: Integers


def _date_ends(layout: Layout, first: int, last: int) -> tuple[Hours, Integers]:
    """Hours, and the stamp at which each date ends: midnight, or the next one's earlier open."""
    hours = get_calendar(layout.calendar).hours(first, last + 1)
    ends = np.minimum(hours.midnight[:-1], hours.open[1:])
    hours = Hours._make(column[:-1] for column in hours)
    return hours, np.maximum(ends, hours.close + _after_close(layout))


def _after_close(layout: Layout) -> int:
    """Rows stamped less than this after the close may count: a last bar, or a closing auction."""
    auction = get_calendar(layout.calendar).auction_seconds * SECOND
    # An auction ends at a random moment, and the bar that holds its print may start only then.
    return auction + max(layout.bar, _RANDOM_END) + 1 if auction else max(layout.bar, 1)


def date_of(layout: Layout, stamp: int) -> int:
    """The day number of the date that `stamp` belongs to."""
    return int(dates_of(layout, np.array([stamp]))[0])


def dates_of(layout: Layout, stamps: Integers) -> Integers:
    """The day numbers of the dates that `stamps` belong to."""
    if layout.daily or not len(stamps):
        return stamps // DAY
    hours, ends = _date_ends(layout, int(stamps.min()) // DAY - 3, int(stamps.max()) // DAY + 4)
    return hours.day[np.searchsorted(ends, stamps, side="right")]


def first_stamp(layout: Layout, day: int) -> int:
    """No row before this stamp bears on `day` or on a later date."""
    hours, ends = _date_ends(layout, day - 1, day)
    return int(min(ends[0], hours.open[1]))


def first_unfinished_stamp(layout: Layout, now: int) -> int:
    """Rows from this stamp on belong to dates whose session had not closed by `now`."""
    hours, ends = _date_ends(layout, now // DAY - 3, now // DAY + 4)
    closed = np.flatnonzero(hours.close <= now)[-1]
    return int((hours.day[closed] + 1) * DAY if layout.daily else ends[closed])


def split_by_date(rows: Rows, layout: Layout, first: int, last: int) -> Sessions:
    """The dates from `first` to `last` on which `rows`, in time order, have a price."""
    hours, ends = _date_ends(layout, first - 1, last)
    edges = np.searchsorted(rows.time, ends)
    # A date does not exist by the first trade of the next alone, struck as the two sessions meet.
    meeting = hours.close[1:] + 1 == ends[1:]
    own_stops = np.where(meeting, np.searchsorted(rows.time, hours.close[1:]), edges[1:])
    present = np.flatnonzero(own_stops > edges[:-1])
    hours = Hours._make(column[present + 1] for column in hours)
    date_starts, date_stops = edges[present], edges[present + 1]

    # A bar that ends at the open was traded before it; a lone price at the open is the open.
    starts = np.searchsorted(rows.time, hours.open)
    after_open = np.searchsorted(rows.time, hours.open, side="right")
    if layout.kind == "bars":
        has_open = ~np.isnan(rows.values[0][np.minimum(starts, len(rows) - 1)])
        starts = np.where(has_open, after_open, starts)
    stops = np.searchsorted(rows.time, hours.close + max(layout.bar, 1))
    # Prices just after the close are its auction only if trading ends with them.
    auction = np.searchsorted(rows.time, hours.close + _after_close(layout))
    stops = np.where((auction == date_stops) & (stops > starts), auction, stops)
    return Sessions(hours, date_starts, date_stops, starts, stops)
