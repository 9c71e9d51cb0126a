"""What is known of each day from its own prices: the costly part, and the one the store caches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MEASURES = (
    "rv",
    "bipower",
    "medrv",
    "semivariance_down",
    "semivariance_up",
    "quarticity",
    "subsampled",
    "kernel",
    "jump_z",
)
PRICES = ("open", "high", "low", "close")
_COUNTS = (
    "day",  # Days since 1970-01-01.
    "rows",  # Raw rows in trading hours.
    "outside",  # Raw rows of a day that has none in trading hours.
    "one_stamp",  # 1 if those rows are several and share a stamp.
    "closed",  # 1 if the date has a row at or after its close.
    "lost_close",  # 1 if the cleaning took the day's last prices for errors.
    # Rows that the cleaning set aside, and bars whose open, high or low it did not believe.
    "invalid",
    "conflicts",
    "wrong",
    "spikes",
    "extremes",
    # A slot is one interval of the grid.
    "slots",
    "usual_slots",  # Those of a full day.
    "slot_offset",  # Slots lost to a late open.
    "n_returns",  # Slots that have a price.
    "moves",  # Slots in which the price changed.
    "first_slot",
    "last_slot",
    "longest_hole",
    "longest_still",  # Most slots in a row that have a price, and the same one.
    "still_at_close",
    "bins",  # Length of the day's entry in `DayTable.shares`.
    "ticks",  # The span of the grid's prices over its smallest move, at most `MANY_TICKS`.
    "points",  # Length of the day's entry in `DayTable.levels`.
)
_SIZES = (
    "largest_return",
    "bar_ranges",  # For bars of an hour or more: the variance that their ranges give.
    "roll",  # The log of the factor that put the prices before a roll on the new contract's level.
)
RECORD = np.dtype(
    [(name, np.float64) for name in (*MEASURES, *PRICES, *_SIZES)]
    + [(name, np.int32) for name in _COUNTS],
    align=True,
)
HOURLY_SECONDS = 3600
MANY_TICKS = 100
_PATH_SECONDS = 300
MAX_BINS = 400
"""On a finer grid, several slots share a bin of the time-of-day pattern."""


@dataclass(frozen=True)
class DayTable:
    """One `RECORD` for each date that has any price, oldest first."""

    records: NDArray[np.void]
    shares: NDArray[np.float32]
    """Day after day, each bin's share of that day's realized variance."""
    levels: NDArray[np.float32]
    """Day after day, the log price over the open, from the open on in steps of `path_seconds`."""

    def before(self, day: int) -> "DayTable":
        records = self.records[: np.searchsorted(self.records["day"], day)]
        return DayTable(
            records, self.shares[: records["bins"].sum()], self.levels[: records["points"].sum()]
        )


NO_DAYS = DayTable(np.empty(0, RECORD), np.empty(0, np.float32), np.empty(0, np.float32))


def join(tables: Sequence[DayTable]) -> DayTable:
    # As raw bytes, since numpy copies structured arrays one field at a time.
    records = np.concatenate([table.records.view(np.uint8) for table in tables]).view(RECORD)
    shares = np.concatenate([table.shares for table in tables])
    return DayTable(records, shares, np.concatenate([table.levels for table in tables]))


def path_seconds(interval_seconds: int) -> int:
    """The step of a day's path: the first multiple of the grid's that is five minutes or more."""
    return -(-_PATH_SECONDS // interval_seconds) * interval_seconds


def slots_per_bin(slots: NDArray[np.integer] | int) -> NDArray[np.integer]:
    return -(np.negative(slots) // MAX_BINS)
