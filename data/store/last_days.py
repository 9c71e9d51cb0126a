"""The first and last day of each series, kept in the manifest so that a look needs no calendar."""

from dataclasses import replace

from ..calendars import day_date, get_calendar
from ..realized.intraday_days import UNFINISHED, last_finished_day
from ..realized.sessions import date_of
from .day_cache import measured_series
from .folder import Folder
from .manifest import Manifest


def with_days(
    folder: Folder, manifest: Manifest, before: Manifest | None, notices: list[str]
) -> Manifest:
    """`manifest`, with the first and the last finished day of each series that has changed."""
    series = dict(manifest.series)
    for name, one in manifest.priced.items():
        if before is not None and before.series.get(name) is one:
            continue
        first, last = (date_of(one.layout, stamp) for stamp in one.span)
        hours = get_calendar(one.layout.calendar).hours(last, last)
        if not (one.layout.daily or (hours.scheduled[0] and one.span[1] >= hours.close[0])):
            measured = measured_series(folder, manifest, intraday_only=True)
            own = [series for series in measured if series.layout == one.layout]
            finished = last_finished_day(own[0]) if own else None
            if hours.scheduled[0] and finished != last:
                notices.append(f"{day_date(last)} is unfinished. {UNFINISHED}")
            last = last if finished is None else finished
        series[name] = replace(one, days=(first, last))
    return replace(manifest, series=series)
