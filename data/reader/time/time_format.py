"""Everything needed to read the chosen time columns: their form, date order and zone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from ...calendars import NO_TIME, TradingCalendar
from ..columns.numbers import detect_decimal
from ..columns.time_columns import Places, column_form, spread
from ..columns.vocabulary import meaning, plain, stamp_in_name
from ..formats.tables import Request, Table
from ..options import ReadOptions
from .clocks import ClockFormat, bare_clock
from .dates import settle_order
from .stamps import StampFormat
from .zones import DAY, SECOND, Times, is_zone_label, named_zone, to_utc, zone_in_name

_METATRADER_COLUMNS = {"tickvolume", "realvolume", "volumereal", "timemsc"}
_REMARKS = {
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
    "epoch": "epoch",
    "serial": "day numbers",
}


@dataclass(frozen=True)
class TimeColumns:
    """One stamp column, or a date and a time, perhaps followed by a column of zones."""

    places: Places
    format: StampFormat
    zone: tzinfo
    """The zone of stamps that carry none."""
    zone_stated: bool
    """Whether the user or the column's name gave that zone."""
    stamp: str | None
    """The end of the bar that the column's name announces."""
    description: str


def time_columns(
    table: Table, places: Places, options: ReadOptions, calendar: TradingCalendar
) -> TimeColumns:
    """Raises InputError if the order of the dates is ambiguous."""
    names = [table.names[place] for place in places]
    label = " and ".join(map(table.label, places))
    stated = options.tz or zone_in_name(" ".join(names))
    first, *clock = (table.sample[place] for place in places)
    form = column_form(first, dated=True) or "stamp"
    zone = named_zone(stated or calendar.timezone)
    format = StampFormat(
        "date" if clock and form != "serial" else form,
        zone,
        decimal=detect_decimal(spread(first), table.separator),
        clock=(bare_clock(*clock) if clock else None) or ClockFormat(),
        region_given=options.tz is not None,
    )
    if format.form == "epoch" and _counts_local_time(table, places[0], format, calendar):
        zone = named_zone(stated or "UTC")
        format = replace(format, local=zone, local_epochs=True)
    if clock or form == "stamp":
        places += _zone_column(table)
    if format.form in ("stamp", "date"):
        order = options.date_order or settle_order(_day_texts(table, places, format))
        format = replace(format, date_order=order)
    remark = _REMARKS.get(format.date_order or format.form)
    if format.form == "epoch" and options.tz and not format.local_epochs:
        remark = "epoch, which is in UTC whatever --tz says"
    stamp = next(filter(None, map(stamp_in_name, names)), None)
    description = f"{label} ({remark})" if remark else label
    return TimeColumns(places, format, zone, bool(stated), stamp, description)


def _counts_local_time(
    table: Table, place: int, format: StampFormat, calendar: TradingCalendar
) -> bool:
    """Epochs are in UTC, except MetaTrader's, and those that fit the hours only in `--tz`."""
    if _METATRADER_COLUMNS.intersection(map(plain, table.names)):
        return True
    if not format.region_given or calendar.name in ("24/5", "24/7"):
        return False
    # The sample may lack a weekend, which is all that a round-the-clock market shows.
    times = format.parse([next(table.blocks(Request([place]))).columns[place]]).times
    as_utc, as_local = (
        _share_in_session(t, calendar) for t in (times, to_utc(times, format.local))
    )
    return as_local > 0.97 and 1 - as_utc > max(0.005, 4 * (1 - as_local))


def _share_in_session(times: Times, calendar: TradingCalendar) -> float:
    times = times[times != NO_TIME]
    if not len(times):
        return 0.0
    hours = calendar.hours(int(times.min() // DAY) - 2, int(times.max() // DAY) + 4)
    session = np.searchsorted(hours.open, times, side="right") - 1
    in_hours = times <= hours.close[session] + calendar.auction_seconds * SECOND
    return float(np.mean(in_hours & hours.scheduled[session]))


def _zone_column(table: Table) -> Places:
    for place, name in enumerate(table.names):
        cells = spread(table.sample[place]) if meaning(name).role == "zone" else []
        if cells and all(map(is_zone_label, cells)):
            return (place,)
    return ()


def _day_texts(table: Table, places: Places, format: StampFormat) -> Iterator[list[str]]:
    """The sample's dates, and then those of the whole table, for as long as they are asked for."""
    yield format.day_texts([pa.array(table.sample[place]) for place in places])
    for block in table.blocks(Request(places)):
        if len(block.lines):
            yield format.day_texts([block.columns[place] for place in places])
