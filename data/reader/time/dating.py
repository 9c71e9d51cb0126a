"""Which date a row belongs to: daily bars with a time of day, and night rows dated ahead."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from ....models.errors import InputError
from ...calendars import NO_TIME, Hours, TradingCalendar
from ..formats.tables import SAMPLE_ROWS, Request, Table
from ..rows import Rows
from .bar_length import intraday_steps
from .time_format import TimeColumns
from .zones import DAY, HOUR, Times, named_zone, to_utc, to_wall


def is_daily(
    table: Table, time: TimeColumns, stamps: Times, tickers: Sequence[str], *, date_only: bool
) -> bool:
    """Whether a ticker has one row a day, by the sample's `stamps` and `tickers`."""
    known = stamps != NO_TIME
    if not known.any():
        return False
    one_stamp = not np.ptp(stamps[known])
    if one_stamp and len(stamps) >= SAMPLE_ROWS:  # so many tickers that the sample shows no step
        block = next(table.blocks(Request(time.places)))
        stamps = time.format.parse([block.columns[place] for place in time.places]).times
        stamps = np.unique(stamps[stamps != NO_TIME])
        return not len(intraday_steps(stamps)) and (date_only or len(stamps) > 1)
    if one_stamp or date_only:
        return date_only or not (stamps[known] % DAY).any()
    labels = np.array(tickers or [""] * len(stamps))[known]
    order = np.lexsort((stamps[known], labels))
    steps = np.diff(stamps[known][order])[labels[order][1:] == labels[order][:-1]]
    steps = steps[steps > 0]
    return bool(np.count_nonzero(steps <= 12 * HOUR) < len(steps) / 4)


def bar_dates(
    columns: list[pa.Array], time: TimeColumns, calendar: TradingCalendar, stamp: str | None
) -> tuple[Times, bool]:
    """The dates of daily bars, and whether any was stamped with a time of day.

    A stamp at midnight is its date as written. Any other belongs to the session it falls in.
    """
    dates = time.format.parse(columns, keep_wall=True).times
    timed = np.flatnonzero((dates != NO_TIME) & (dates % DAY != 0))
    if not len(timed):
        return dates, False
    instants, zoned = time.format.parse([column.take(timed) for column in columns])
    instants = np.where(zoned, instants, to_utc(instants, time.zone))
    dates, exists = dates.copy(), instants != NO_TIME
    dates[timed] -= dates[timed] % DAY
    dates[timed[exists]] = calendar.dates_of(instants[exists] - (stamp == "end")) * DAY
    return dates, True


def on_calendar_dates(
    wall: Times, zone: tzinfo, calendar: TradingCalendar, stamp: str | None
) -> Times:
    """Wall times that carry their session's date, moved to the date on which they traded."""
    days, clock = np.divmod(wall, DAY)
    hours = calendar.hours(int(days.min()), int(days.max()))
    rows = days - days.min()
    resumes = np.where(
        hours.breaks[..., 1] - hours.breaks[..., 0] > DAY, hours.breaks[..., 1], hours.open[:, None]
    )
    opens, closes, mornings = (
        to_wall(t, zone)[rows] for t in (hours.open, hours.close, resumes.max(axis=1))
    )
    days_back = days - opens // DAY
    evening = clock - (stamp == "end") >= (opens % DAY + closes % DAY) // 2
    night = (days_back > 1) & (clock < mornings % DAY - HOUR // 2)
    return wall - DAY * np.where(evening, days_back, night * (days_back - 1))


def check_calendar_dates(rows: Rows, calendar: TradingCalendar, hours: Hours) -> None:
    """Raises InputError if an evening's rows seem to carry the date of the session they open."""
    if _steps_back_at_midnight(rows.time) or _evenings_precede_their_date(rows, calendar, hours):
        raise InputError(
            "its evening rows seem to be dated by trading days, not by the day on which they "
            "traded. If so, pass --dated-by session with the market's --calendar; if not, pass "
            "--dated-by calendar."
        )


def _steps_back_at_midnight(times: Times) -> bool:
    """`times` are in the order of the source."""
    steps = np.diff(times)
    forward = np.sign(np.sign(steps).sum())
    if np.mean(steps * forward < 0) > 0.2:
        return False  # the rows are in no order
    back = np.flatnonzero(abs(steps * forward + DAY) < HOUR)
    # Downloads that overlap by a day step back too, but to stamps that were seen before.
    later = times[back + (forward > 0)]
    ordered = np.sort(times) if len(back) else times
    repeats = np.searchsorted(ordered, later, "right") - np.searchsorted(ordered, later)
    days = np.ptp(times) / DAY
    once_a_day = np.count_nonzero(steps * forward < 0) < 2 * days + 2
    return bool(np.count_nonzero(repeats == 1) > days / 3 and once_a_day)


def _evenings_precede_their_date(rows: Rows, calendar: TradingCalendar, hours: Hours) -> bool:
    """Whether an evening's prices join the two days before it better than the days around it."""
    if (hours.open[1:] >= hours.midnight[:-1]).all():
        return False
    rows = rows[rows.fields["close"] > 0].in_order()
    close = rows.fields["close"]
    local_dates = to_wall(rows.time, named_zone(calendar.timezone)) // DAY
    evening = calendar.dates_of(rows.time) > local_dates
    starts = np.flatnonzero(~evening[:-1] & evening[1:]) + 1
    stops = np.flatnonzero(evening[:-1] & ~evening[1:]) + 1
    stops = stops[stops > starts[0]] if len(starts) else stops
    starts = starts[: len(stops)]
    if len(starts) < 5:
        return False
    first, before, last, after = close[starts], close[starts - 1], close[stops - 1], close[stops]
    as_dated = abs(first - before)[1:] + abs(after - last)[1:]
    day_earlier = abs(first[1:] - before[:-1]) + abs(after[:-1] - last[1:])
    return bool(np.mean(day_earlier < as_dated) > 0.75)
