"""What a book needs of one ticker's prices: its daily returns, and its recent paths by day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...forecasters.sample import Array
from .dates import Days


@dataclass(frozen=True)
class DayPaths:
    """Each day's log price on a clock that all tickers share.

    Slot k of a date is k steps after that date's 00:00 UTC, and negative the evening before.
    """

    days: Days
    first_slot: int
    since_open: Array  # (days, slots): 0 until the open, and constant after the close
    gaps: Array  # (days,): the open over the previous close
    open_slots: NDArray[np.integer]  # (days,), counted from `first_slot`

    @property
    def last_slot(self) -> int:
        return self.first_slot + self.since_open.shape[1] - 1

    def since_close(self, rows: NDArray[np.integer]) -> Array:
        """(..., slots): the log price over the previous close, which stands until the open."""
        opened = np.arange(self.since_open.shape[1]) >= self.open_slots[rows, None]
        return self.since_open[rows] + opened * self.gaps[rows, None]


@dataclass(frozen=True)
class PriceRecord:
    """A ticker's whole history of daily moves, in log price over the previous close."""

    days: Days
    returns: Array  # NaN where unknown
    ranges: Array  # (2, latest days): the low and the high, NaN where unknown
    paths: DayPaths | None
    closing_hour: float  # UTC
    next_session: int  # the day after its last on which it should trade
