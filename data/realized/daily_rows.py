"""The days of daily bars and of daily RV, whose dates stand whatever the calendar."""

from functools import partial

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..calendars import DAY, SECOND, Hours
from ..staging.rows import Layout, Rows
from .quality import Log, count
from .ranges import range_variance
from .series import (
    Basis,
    Days,
    Grid,
    Series,
    grid_size,
    hours_of,
    previous_row,
    rv_noise,
    trailing_sum,
    with_returns,
)

_ROUNDING = 1e-3  # A vendor's close may lie this far outside its range, in logs.
_WILD = np.log(1.8)  # Of a high or low from both the open and the close, on an otherwise calm day.
_WILD_MULTIPLE = 15.0
_HABIT_DAYS = 20
_ALL_DAY = 22 * DAY // 24


def daily_value_days(series: Series, rows: Rows) -> Days:
    log = Log()
    days, (rv, ret) = _one_row_a_day(rows, log)
    usable = np.isfinite(rv) & (rv > 0)
    log.add_where(days, ~usable, "invalid_rv", "excluded", lambda row: f"rv is {rv[row]:g}.")
    log.add_where(days, np.isinf(ret), "invalid_ret", "return_removed", "ret is infinite.")
    # One repeat may be chance, in rounded figures.
    stale = np.zeros(len(days), dtype=bool)
    stale[2:] = usable[2:] & (rv[2:] == rv[1:-1]) & (rv[2:] == rv[:-2])
    log.add_where(days, stale, "stale", "excluded", "rv is that of the two days before.")
    lengths = hours_of(series.layout, days).usual_length
    columns = {
        "day": days,
        "since": np.append(days[:1], days[:-1]),
        "rv": rv,
        "ret": np.where(np.isinf(ret), np.nan, ret),
        "variance": np.where(usable & ~stale, rv, np.nan),
        "basis": np.full(len(days), Basis.RV, np.int8),
        "noise": rv_noise(lengths // (series.layout.interval_seconds * SECOND)),
    }
    return Days(series, columns, log, partial(_grid, series.layout, days))


def daily_bar_days(series: Series, rows: Rows) -> Days:
    """Days with a range get their variance here. The others wait for their total returns."""
    log = Log()
    days, prices = _one_row_a_day(rows, log)
    priced = np.isfinite(prices[3]) & (prices[3] > 0)
    detail = "The close is missing, zero or negative. The next return spans this day."
    log.add_where(days, ~priced, "invalid_price", "left_out", detail)
    padded = _padded(series.layout, days, prices)
    if padded.any():
        detail = f"{count(padded.sum(), 'row')} on closed days only repeat the last close."
        log.add(None, "padded_days", "left_out", detail)
    if not (kept := priced & ~padded).all():
        days, prices = days[kept], tuple(column[kept] for column in prices)
    close, hours = prices[3], hours_of(series.layout, days)
    opens, high, low = _sound_prices(days, prices, hours, log)
    variance, noise = range_variance(opens, high, low, close)

    stuck = _stuck(days, opens, high, low, close, log)
    variance[stuck] = np.nan
    short = hours.half_day & hours.scheduled & (variance > 0)
    variance[short] *= hours.usual_length[short] / (hours.close - hours.open)[short]
    log.add_where(days, short, "half_day", "scaled", "The session was short.")
    columns = {
        "day": days,
        "open": opens,
        "high": high,
        "low": low,
        "close": close,
        "variance": variance,
        "basis": np.where(np.isnan(high) & ~stuck, Basis.RETURNS, Basis.RANGE).astype(np.int8),
        "noise": noise,
    }
    return Days(series, with_returns(columns), log, partial(_grid, series.layout, days))


def _padded(layout: Layout, days: Integers, prices: tuple[Floats, ...]) -> Mask:
    """Rows that an export has filled in for days without a session."""
    _, high, low, close = prices
    padded = np.diff(close, prepend=np.nan) == 0
    if not padded.any():
        return padded
    own_range = (high > low) & ((high != np.roll(high, 1)) | (low != np.roll(low, 1)))
    return padded & ~own_range & ~hours_of(layout, days).scheduled


def _grid(layout: Layout, days: Integers, last_day: int) -> Grid:
    return grid_size(layout, days[days <= last_day]), None


def _one_row_a_day(rows: Rows, log: Log) -> tuple[Integers, tuple[Floats, ...]]:
    days = rows.time // DAY
    last_of_day = np.diff(days, append=days[-1:] + 1) > 0
    if last_of_day.all():
        return days, rows.values
    detail = "The date has rows that disagree; the last one is used."
    for day in np.unique(days[~last_of_day]):
        log.add(day, "conflicting_duplicates", "removed", detail)
    return days[last_of_day], rows[last_of_day].values


def _sound_prices(
    days: Integers, prices: tuple[Floats, ...], hours: Hours, log: Log
) -> tuple[Floats, Floats, Floats]:
    """Open, high and low, with NaN for those that are missing, made up or impossible."""
    close = prices[3]
    opens, high, low = (np.where(np.isfinite(p) & (p > 0), p, np.nan) for p in prices[:3])
    previous = np.append(np.nan, close[:-1])[: len(close)]
    # Old data fills an unknown high and low with the close, and an unknown open with a close.
    filled = (high == close) & (low == close)
    # Other sources take them from the open and close, which hides four fifths of the variance.
    made_up = _habitual((high == np.maximum(opens, close)) & (low == np.minimum(opens, close)))
    copied = _habitual((opens == previous) & (hours.usual_length < _ALL_DAY))
    copied |= _habitual(opens == close) | (filled & (opens == close))
    copied |= (opens == previous) & ((opens > high) | (opens < low))
    log.add_runs(days, copied & ~filled, "copied_open", "removed", "The open copies a close")
    opens[copied] = np.nan

    slack = np.exp(_ROUNDING)
    impossible = (high < low) | (close > high * slack) | (close < low / slack)
    detail = "The high and low do not enclose the close. Only the close is used."
    log.add_where(days, impossible, "bad_bar", "removed", detail)
    stray = ~impossible & ((opens > high * slack) | (opens < low / slack))
    log.add_where(days, stray, "bad_bar", "removed", "The open lies outside the day's range.")
    opens[impossible | stray] = np.nan
    wild = ~impossible & _wild(high, low, close, previous)
    detail = "The high or low is far from every price around it. Only the close is used."
    log.add_where(days, wild, "bad_range", "removed", detail)
    opens[wild] = np.nan
    no_open = (prices[0] <= 0) & (high > low)
    log.add_runs(days, no_open, "invalid_price", "removed", "The open is zero or negative")

    absent = np.isnan(high) | np.isnan(low) | filled | made_up
    if not np.isnan(prices[1]).all():
        log.add_runs(days, absent, "no_range", "kept", "There is no valid high and low")
    blind = absent | impossible | wild
    high = np.where(blind, np.nan, np.fmax(np.maximum(high, close), opens))
    low = np.where(blind, np.nan, np.fmin(np.minimum(low, close), opens))
    return opens, high, low


def _habitual(seen: Mask) -> Mask:
    """The days of `seen` on which it has been so for most of the last days."""
    if not seen.any():
        return seen
    length = np.clip(np.arange(len(seen)) + 1, 3, _HABIT_DAYS)
    return seen & (2 * trailing_sum(seen, _HABIT_DAYS) > length)


def _wild(high: Floats, low: Floats, close: Floats, previous: Floats) -> Mask:
    """Bars with a high or low like a slipped decimal point: vast, and alone in its week."""
    reach = np.fmax(np.log(high / np.fmax(close, previous)), np.log(np.fmin(close, previous) / low))
    wild = reach > _WILD
    for row in np.flatnonzero(wild).tolist():
        week = slice(max(row - 5, 0), row + 1)
        moves = np.abs(np.log(close[week] / previous[week]))
        wild[row] = reach[row] > _WILD_MULTIPLE * np.nanmax(moves, initial=0.0)
    return wild


def _stuck(
    days: Integers, opens: Floats, high: Floats, low: Floats, close: Floats, log: Log
) -> Mask:
    """Days on which nothing traded, as far as a bar can show."""
    same = np.append(False, close[1:] == close[:-1])[: len(close)]
    if not same.any():
        return same
    ranged = ~np.isnan(high)
    repeated = same & (high == np.roll(high, 1)) & (low == np.roll(low, 1))
    repeated &= (opens == np.roll(opens, 1)) | np.isnan(opens)
    log.add_where(days, repeated, "repeated_day", "excluded", "The bar is that of the day before.")
    # Closes alone repeat by chance now and then, but seldom twice running or half of the time.
    last_moved = previous_row(~same)
    again = np.arange(len(days)) - last_moved > 1
    flat = same & ~ranged & (ranged[last_moved] | again | _habitual(same))
    log.add_where(days, flat, "flat_day", "excluded", "The price is that of the day before.")
    return repeated | flat
