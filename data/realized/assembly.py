"""From a ticker's measured series to its history."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..calendars import DAY, LAST_DAY, TradingCalendar, day_number, get_calendar
from ..prices import Finding
from ..staging.rows import Rows
from .daily_rows import daily_bar_days, daily_value_days
from .history import History
from .intraday_days import intraday_days
from .joining import fill_from_returns, join_series
from .options import MeasureOptions
from .path import intraday_path
from .quality import Log, texts
from .returns import add_returns
from .series import Basis, Columns, Days, Series
from .stuck import warn_if_stuck, without_near_zeros
from .table import MEASURES

_NUMBERS = (*MEASURES[1:], "high", "low", "close", "variance", "gap", "low_return", "high_return")
_BASES = [basis.name.lower() for basis in Basis]
_MANY_UNSCHEDULED = 0.1


def assemble(
    ticker: str,
    series: Sequence[Series],
    options: MeasureOptions,
    findings: Iterable[Finding] = (),
    currency: str | None = None,
) -> History:
    """The history of one ticker, in which each day uses the best of its `series`.

    `findings` are those of the sources. Actions after the last day are ignored.
    """
    return history_of(ticker, days_of(series, options, finished=False), options, findings, currency)


def days_of(series: Iterable[Series], options: MeasureOptions, *, finished: bool) -> list[Days]:
    """The checked days of each series, the finest first.

    With `finished`, a last day whose intraday prices break off is left out.
    """
    return [_days(one, options, finished) for one in sorted(series, key=_coarseness)]


def history_of(
    ticker: str,
    parts: Sequence[Days],
    options: MeasureOptions,
    findings: Iterable[Finding],
    currency: str | None,
) -> History:
    """The second step of `assemble`. It uses `parts` up."""
    parts = [part for part in parts if len(part.columns["day"]) or len(part.log)] or parts[:1]
    finest = next((part for part in parts if len(part.columns["day"])), parts[0])
    layout = finest.series.layout
    calendar = get_calendar(layout.calendar, options.holidays)
    log = Log()
    joined = join_series(parts, log)
    columns = joined.columns
    wrong = add_returns(joined, parts, calendar, options, log)
    columns["variance"] = without_near_zeros(columns["day"], columns["variance"], log)
    fill_from_returns(columns, wrong, log)
    warn_if_stuck(columns, log)
    _log_calendar_fit(calendar, columns, log)
    if options.measure != "rv" and layout.daily:
        used = "rv" if layout.kind == "daily" else "the range"
        detail = f"{layout.content.capitalize()} have no {options.measure}; {used} is used."
        log.add(None, "measure", "ignored", detail)
    returns_per_day, pattern = finest.grid(day_number(LAST_DAY))
    return History(
        ticker=ticker,
        calendar=calendar.name,
        days_per_year=calendar.days_per_year,
        kind=layout.kind,
        returns_per_day=returns_per_day,
        pattern=pattern,
        simulated=layout.simulated,
        quality=log.table(findings),
        days=_frame(columns, log),
        currency=currency,
        path=intraday_path(parts, columns),
        holidays=tuple(options.holidays),
        _grids=tuple((int(day), part.grid) for part in parts for day in part.columns["day"][:1]),
    )


def _coarseness(series: Series) -> tuple[int, bool, int]:
    layout = series.layout
    seconds = 86_400 if layout.kind == "daily_bars" else layout.interval_seconds
    return seconds, layout.daily, layout.bar_seconds


def _days(series: Series, options: MeasureOptions, finished: bool) -> Days:
    if not isinstance(series.measured, Rows):
        return intraday_days(series, series.measured, options, finished=finished)
    build = daily_value_days if series.layout.kind == "daily" else daily_bar_days
    return build(series, series.measured)


def _log_calendar_fit(calendar: TradingCalendar, columns: Columns, log: Log) -> None:
    if not len(days := columns["day"]):
        return
    scheduled = calendar.hours(int(days[0]), int(days[-1])).scheduled[days - days[0]]
    if (unscheduled := int((~scheduled).sum())) > max(1, _MANY_UNSCHEDULED * len(days)):
        detail = (
            f"{unscheduled:,} of {len(days):,} days are no sessions of {calendar.name}, whose "
            f"hours and {calendar.days_per_year} days a year are used. Check --calendar."
        )
        log.add(None, "calendar", "warning", detail)


def _frame(columns: Columns, log: Log) -> pd.DataFrame:
    days = columns["day"]
    unknown = np.full(len(days), np.nan)
    counts = columns.get("n_returns", unknown)
    return pd.DataFrame(
        {
            "rv": columns.get("rv", unknown).copy(),
            "ret": columns["ret"],
            "n_returns": pd.arrays.IntegerArray(np.fmax(counts, 0).astype(int), np.isnan(counts)),
            "flags": log.flags(days),
            **{name: columns.get(name, unknown).copy() for name in _NUMBERS},
            "basis": texts(_BASES, columns["basis"]),
            "variance_noise": np.where(columns["variance"] > 0, columns["noise"], np.nan),
        },
        index=pd.DatetimeIndex((days * DAY).view("M8[ns]"), name="date"),
        copy=False,
    )
