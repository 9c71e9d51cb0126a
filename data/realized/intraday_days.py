"""The days of intraday prices, from the table of their measures."""

from functools import partial

import numpy as np

from ..arrays import Mask
from ..calendars import Hours, get_calendar
from ..staging.rows import Layout
from .checks import judge
from .levels import running_offsets
from .options import MeasureOptions
from .quality import Log, count
from .ranges import RANGE_NOISE
from .series import Basis, Days, Grid, Series, grid_size, hours_of, rv_noise, with_returns
from .table import HOURLY_SECONDS, MEASURES, PRICES, DayTable
from .time_of_day import RECENT_DAYS, ends_unfinished, recent_pattern

UNFINISHED = "The prices break off before the close. The day waits for the rest or a later day."

_TAKEN = (*MEASURES, *PRICES, "n_returns", "largest_return", "roll", "lost_close", "points")
_BAR_RANGE_NOISE = 2 * RANGE_NOISE  # Over the number of bars, of which the first weighs most.
_NOISE_OVER_RV = {"bipower": 1.3, "medrv": 1.5}  # Their asymptotic variances over that of RV.


def intraday_days(
    series: Series, table: DayTable, options: MeasureOptions, *, finished: bool
) -> Days:
    """With `finished`, a last day whose prices break off is left out."""
    log, layout = Log(), series.layout
    if finished and ends_unfinished(table):
        last = int(table.records["day"][-1])
        log.add(last, "unfinished_day", "left_out", UNFINISHED)
        table = table.before(last)
    records = table.records
    hours = hours_of(layout, records["day"], options.holidays)
    verdict = judge(table, layout, hours, options.measure, log)
    _log_unpublished(layout.calendar, hours, verdict.listed, log)

    variance = verdict.variance
    noise = rv_noise(records["n_returns"]) * _NOISE_OVER_RV.get(options.measure, 1.0)
    # A few hourly returns say no more than a daily range. The bars' own ranges say much more.
    if options.measure == "rv" and (ranged := (records["bar_ranges"] > 0) & (variance > 0)).any():
        rv, ranges = records["rv"][ranged], records["bar_ranges"][ranged]
        # Where trades are few, a range misses the extremes. The returns show by how much.
        variance[ranged] *= ranges / rv * np.exp(running_offsets(rv, ranges, RANGE_NOISE))
        noise[ranged] = _BAR_RANGE_NOISE / records["n_returns"][ranged]
    basis = Basis.HOURLY if layout.interval_seconds >= HOURLY_SECONDS else Basis.RV
    listed = np.flatnonzero(verdict.listed)
    columns = {name: records[name][listed] for name in _TAKEN} | {
        "day": records["day"][listed].astype(np.int64),
        "variance": variance[listed],
        "basis": np.full(len(listed), basis, np.int8),
        "noise": noise[listed],
        "partial": ~(verdict.whole | (hours.half_day & (variance > 0)))[listed],
        "path_start": (np.cumsum(records["points"]) - records["points"])[listed],
        "opening": hours.open[listed],
        "closing": hours.close[listed],
    }
    return Days(series, with_returns(columns), log, partial(_grid, layout, table, verdict.whole))


def _grid(layout: Layout, table: DayTable, whole: Mask, last_day: int) -> Grid:
    days = table.records["day"]
    whole = whole & (days <= last_day)
    typical = table.records["n_returns"][whole][-RECENT_DAYS:]
    size = round(np.median(typical)) if len(typical) else grid_size(layout, days[days <= last_day])
    return size, recent_pattern(table, whole, size)


def last_finished_day(series: Series) -> int | None:
    """The day number of the last day that an intraday series gives a history, if any."""
    assert isinstance(series.measured, DayTable)
    days = intraday_days(series, series.measured, MeasureOptions(), finished=True).columns["day"]
    return int(days[-1]) if len(days) else None


def _log_unpublished(name: str, hours: Hours, listed: Mask, log: Log) -> None:
    unpublished = int((listed & ~hours.published).sum())
    if unpublished and get_calendar(name).revision:
        detail = (
            f"The published years of {name} lack {count(unpublished, 'day')}, for which "
            "its usual hours are assumed. A newer exchange_calendars may have them."
        )
        log.add(None, "beyond_calendar", "kept", detail)
