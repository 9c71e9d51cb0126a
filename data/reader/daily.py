"""A table with one row a date to Prices. Its rows are few, so each ticker is read whole."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..arrays import Floats, Integers, Mask
from ..calendars import DAY, day_date, get_calendar
from ..prices import Finding, Prices
from .actions import day_actions, rolls
from .columns.daily_units import check_units
from .columns.plan import Plan
from .columns.price_columns import Series
from .description import describe
from .extraction import Extractor
from .formats.tables import NoTableError, Table
from .mixing import check_sign
from .options import AssumedCalendar, ReadOptions
from .rows import Rows

_LONGEST_USUAL_STEP = 4 * DAY
_WEEKEND_SHARE = 0.1
_MISMATCHES = ((0.2, 5), (0.01, 20))
"""A log distance between the columns of a bar, and the days in a row that rule out chance."""


def daily_batches(
    table: Table, plan: Plan, options: ReadOptions, source: str, only: str | None
) -> Iterator[Prices]:
    """One batch a ticker, in date order. The ticker is empty where the table does not name it."""
    extractor = Extractor(table, plan, options, only=only)
    pieces: dict[str, list[Rows]] = defaultdict(list)
    found: dict[str, Series] = {}
    for block in table.blocks(plan.request):
        for ticker, series, rows in extractor.read(block):
            found[ticker] = series
            pieces[ticker].append(rows)
    extractor.set_aside.check()
    if not found:
        raise NoTableError("no row holds both a date and a price. Export the prices again.")
    common = tuple(extractor.findings(source))
    for ticker, series in found.items():
        rows = Rows.joined(pieces.pop(ticker)).in_order()
        days = rows[np.append(np.diff(rows.time) > 0, True)]
        actions, findings = day_actions(days, plan.practice)
        findings += common
        traded = _without_repeats(days)
        calendar = _calendar(traded, options)
        try:
            if series.content == "daily":
                columns, notice = _variances(rows, days)
            else:
                columns, notice = _bars(rows, days), ""
                _check_spacing(days)
                _check_week(traded, calendar, timed=extractor.any_times_of_day)
            actions += rolls(days, get_calendar(calendar), intraday=False)
        except InputError as error:
            raise InputError(f"{ticker}: {error}" if len(found) > 1 else str(error)) from None
        if notice:
            findings += (Finding(None, "units", "noted", f"{source}: {notice}."),)
        content = {"daily": "realized variance", "bars": "bars"}.get(series.content, "closes")
        remarks = [
            notice,
            "every day trades, so the calendar is 24/7" * (calendar != options.calendar),
            extractor.set_aside.summary(),
        ]
        yield Prices(
            ticker=ticker,
            kind="daily" if series.content == "daily" else "daily_bars",
            frame=pd.DataFrame({"date": rows.time.view("M8[ns]"), **columns}, copy=False),
            calendar=str(calendar),
            source=source,
            description=describe(table, plan, series, f"daily {content}", remarks),
            findings=findings,
            actions=actions,
        )


def _variances(rows: Rows, days: Rows) -> tuple[dict[str, Floats], str]:
    """The columns of daily values, and perhaps a notice on their units."""
    returns = rows.fields.get("ret", np.full(len(rows), np.nan))
    if "close" in rows.fields:
        check_sign(days)
        close = np.where(days.fields["close"] > 0, days.fields["close"], np.nan)
        returns = np.diff(np.log(close), prepend=np.nan)[np.searchsorted(days.time, rows.time)]
    columns = {"rv": rows.fields["rv"], "ret": returns}
    return columns, check_units(Rows(rows.time, columns))


def _bars(rows: Rows, days: Rows) -> dict[str, Floats]:
    disputed = (np.diff(rows.time) == 0) & (np.diff(rows.fields["close"]) != 0)
    if disputed.sum() > 2 + len(days) / 5:
        raise InputError(
            f"it has several prices a day, as on {day_date(rows.time[1:][disputed][0] // DAY)}, "
            "but reads as daily bars. If the rows are of several instruments, name their column "
            "with --ticker-column. If they have a time of day, name it as in --time-column "
            "Date,Time, and keep daily and intraday prices in separate files."
        )
    check_sign(days)
    _check_columns_agree(days)
    absent = np.full(len(rows), np.nan)
    return {name: rows.fields.get(name, absent) for name in ("open", "high", "low", "close")}


def _check_columns_agree(days: Rows) -> None:
    """Raises InputError if some columns are adjusted for a split or dividend, and others not."""
    logs = {
        name: np.log(np.where(days.fields[name] > 0, days.fields[name], np.nan))
        for name in ("open", "high", "low", "close")
        if name in days.fields
    }
    close = logs.pop("close")
    for name, values in logs.items():
        for sign in (1, -1):
            impossible = (name, sign) in (("high", -1), ("low", 1))
            for distance, count in _MISMATCHES[: 1 + impossible]:
                apart = sign * (values - close) > distance
                if (start := _first_run(apart, count)) is not None:
                    raise InputError(
                        f"from {day_date(days.time[start] // DAY)} its {name} is "
                        f"{np.exp(values - close)[start]:.3g} times its close, day after day: "
                        "only some columns are adjusted for a split or for dividends. Export all "
                        "of them adjusted, or none."
                    )


def _first_run(marked: Mask, length: int) -> int | None:
    """Where `length` marked rows in a row first begin."""
    rows = np.flatnonzero(marked)
    starts = rows[: 1 - length][rows[length - 1 :] - rows[: 1 - length] == length - 1]
    return int(starts[0]) if len(starts) else None


def _without_repeats(days: Rows) -> Rows:
    """Some exports fill closed days with the last close. Only a change shows trading."""
    if "close" not in days.fields:
        return days
    return days[np.diff(days.fields["close"], prepend=np.nan) != 0]


def _weekdays(days: Rows) -> Integers:
    """The number of rows on each day of the week, from Monday."""
    return np.bincount((days.time // DAY + 3) % 7, minlength=7)


def _calendar(days: Rows, options: ReadOptions) -> str:
    """Daily rows need no hours, so a market that trades every day need not be named."""
    counts = _weekdays(days)
    every_day = counts.min() > 0.6 * counts.max()
    return (
        "24/7" if every_day and isinstance(options.calendar, AssumedCalendar) else options.calendar
    )


def _check_spacing(days: Rows) -> None:
    """Raises InputError on weekly or monthly bars."""
    if len(days) > 5 and np.quantile(np.diff(days.time), 0.25) > _LONGEST_USUAL_STEP:
        raise InputError(
            f"its prices are {np.median(np.diff(days.time)) / DAY:.0f} days apart, and a day's "
            "risk needs at least one a day. Export daily bars."
        )


def _check_week(days: Rows, name: str, *, timed: bool) -> None:
    """Raises InputError on a week that is not the calendar's."""
    if len(days) < 10 or not (timed or isinstance(name, AssumedCalendar)):
        return
    calendar, numbers = get_calendar(name), days.time // DAY
    if _weekdays(days)[5:].sum() <= _WEEKEND_SHARE * len(days):
        return
    closed = ~calendar.hours(numbers[0], numbers[-1]).scheduled[numbers - numbers[0]]
    if closed.mean() <= _WEEKEND_SHARE:
        return
    if timed:
        remedy = (
            "Name the market with --calendar, such as XASX or '17:00-17:00 America/New_York'; "
            "add --stamp end if each bar is stamped at its close."
        )
    else:
        remedy = "Name the market with --calendar, such as XSAU, XTAE or 24/5."
    raise InputError(
        f"{closed.mean():.0%} of its dates are no sessions of {calendar.name}. {remedy}"
    )
