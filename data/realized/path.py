"""The course of each day's price, from which a book's worst moment of the day is found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..calendars import DAY, SECOND
from .series import Columns, Days
from .table import DayTable, path_seconds


@dataclass(frozen=True, eq=False, repr=False)
class IntradayPath:
    """Log prices over the previous close, on the days that have usable intraday prices.

    Point k of day i is at the UTC time min(`open`[i] + k `step`[i], `close`[i]), in nanoseconds.
    The first point is the open. The last is the close, and equals the day's `ret`. Through a
    break or a lack of prices, the last price stands.
    """

    day: Integers
    """Days since 1970-01-01."""
    open: Integers
    close: Integers
    step: Integers
    points: Integers
    _starts: Integers
    _levels: NDArray[np.float32]
    _returns: Floats

    def __len__(self) -> int:
        return len(self.day)

    def __repr__(self) -> str:
        return f"IntradayPath({len(self):,} days)"

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex((self.day * DAY).view("M8[ns]"), name="date")

    def values(self, rows: slice | NDArray = slice(None)) -> NDArray[np.float32]:
        """Shape (days, most points), for all days or some `rows`. Short days repeat their close."""
        points = self.points[rows]
        return self._taken(rows, np.arange(points.max(initial=0)))

    def at(self, times: Integers, rows: slice | NDArray = slice(None)) -> NDArray[np.float32]:
        """The last value at or before `times` (UTC nanoseconds, a row a day); 0 before the open."""
        elapsed = times - self.open[rows, None]
        ended = times >= self.close[rows, None]
        places = np.where(ended, self.points[rows, None], elapsed // self.step[rows, None])
        return np.where(elapsed < 0, np.float32(0), self._taken(rows, np.maximum(places, 0)))

    def _taken(self, rows: slice | NDArray, places: NDArray) -> NDArray[np.float32]:
        starts, last = self._starts[rows, None], self.points[rows, None] - 1
        shift = (self._returns[rows, None] - self._levels[starts + last]).astype(np.float32)
        return self._levels[starts + np.minimum(places, last)] + shift


def intraday_path(parts: Sequence[Days], columns: Columns) -> IntradayPath | None:
    """Each day's path from the finest of `parts` that is usable on it."""
    wanted = ~np.isnan(columns["ret"])
    pieces, levels, offset = [], [], 0
    for part in parts:
        if not isinstance(table := part.series.measured, DayTable):
            continue
        own = part.columns
        rows = np.searchsorted(columns["day"], own["day"])
        taken = np.flatnonzero(wanted[rows] & (own["variance"] > 0))
        wanted[rows[taken]] = False
        step = np.full(len(taken), path_seconds(part.series.layout.interval_seconds) * SECOND)
        times = own["opening"][taken], own["closing"][taken], step
        pieces.append(
            (rows[taken], *times, own["points"][taken], own["path_start"][taken] + offset)
        )
        levels.append(table.levels)
        offset += len(table.levels)
    if not pieces or not (table := np.concatenate(pieces, axis=1)).size:
        return None
    rows, opening, closing, step, points, starts = table[:, np.argsort(table[0])]
    every_level = levels[0] if len(levels) == 1 else np.concatenate(levels)
    days, returns = columns["day"][rows], columns["ret"][rows]
    return IntradayPath(days, opening, closing, step, points, starts, every_level, returns)
