"""One kind of a ticker's prices, and the days that it gives before the kinds are joined."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask
from ..calendars import SECOND, Hours, get_calendar
from ..prices import Action
from ..staging.rows import Layout, Rows
from .quality import Log
from .table import DayTable

Columns = dict[str, NDArray]
Grid = tuple[int, Floats | None]
"""The number of returns in a typical day, and the relative variance of each."""

_PEAKEDNESS = 1.5  # Quarticity over squared variance, in the median of real markets' days.


class Series(NamedTuple):
    """Measured days of intraday prices, or daily rows in date order, with the source's actions."""

    layout: Layout
    measured: DayTable | Rows
    actions: Sequence[Action] = ()


class Basis(IntEnum):
    """What a day's variance rests on, from the most exact."""

    RV = 0
    HOURLY = 1
    RANGE = 2
    RETURNS = 3


@dataclass
class Days:
    """The trading days of one series, and what its checks found.

    `columns` has `day`, the prices `open`, `high`, `low` and `close`, and `variance` with its
    `basis` and `noise`. `ret` is the log return as traded, from the price `previous` on the day
    `since`. Intraday prices add the realized measures.
    """

    series: Series
    columns: Columns
    log: Log
    grid: Callable[[int], Grid]
    """As it stood on a day number."""


def with_returns(columns: Columns) -> Columns:
    """Add `previous`, `since` and `ret`. A day without a close is bridged by the next return."""
    close = columns["close"]
    before = previous_row(~np.isnan(close))
    previous = np.where(before >= 0, close[before], np.nan)
    since = columns["day"][np.maximum(before, 0)]
    return columns | {"previous": previous, "since": since, "ret": np.log(close) - np.log(previous)}


def previous_row(where: Mask) -> Integers:
    """For each row, the last earlier one in `where`, or -1."""
    rows = np.where(where, np.arange(len(where)), -1)
    return np.maximum.accumulate(np.append(-1, rows))[:-1]


def trailing_sum(values: NDArray, length: int) -> NDArray:
    """The sum of each value and the `length` - 1 before it."""
    totals = np.cumsum(values)
    totals[length:] -= totals[:-length].copy()
    return totals


def rv_noise(returns: NDArray | int) -> Floats:
    """The variance of the error in log RV: 2 IQ / (n IV^2) for n returns."""
    return 2 * _PEAKEDNESS / np.maximum(returns, 1)


def hours_of(layout: Layout, days: NDArray[np.integer], holidays: Sequence[date] = ()) -> Hours:
    """The hours of each of `days`, which are in order."""
    first, last = (int(days[0]), int(days[-1])) if len(days) else (0, -1)
    hours = get_calendar(layout.calendar, holidays).hours(first, last)
    rows = days - first
    return Hours._make(column[rows] for column in hours)


def grid_size(layout: Layout, days: NDArray[np.integer]) -> int:
    """The intervals in a full session at the time of the last of `days`."""
    lengths = hours_of(layout, days[-1:]).usual_length
    length = int(lengths[0]) if len(lengths) else 86_400 * SECOND
    return -(-length // (layout.interval_seconds * SECOND))
