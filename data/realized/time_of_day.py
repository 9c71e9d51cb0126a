"""How variance spreads over a ticker's day, and so how much of it a short day has seen."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..arrays import Floats, Mask
from .series import trailing_sum
from .table import DayTable, slots_per_bin

RECENT_DAYS = 250
WHOLE = 0.95
"""A day whose prices span this part of the usual time is whole."""
_HABIT_DAYS = 20
_EVEN_DAYS = 3  # The weight of an even pattern, which decides while there are few whole days.


def usual_span(span: Floats) -> Floats:
    """The part of the session that the ticker's longer days have spanned, up to each day.

    It is below 1 for a source that never has all the hours of its calendar. Scaling those days up
    would invent variance for hours of which nothing is known.
    """
    known, whole = (trailing_sum(span >= least, RECENT_DAYS) for least in (0, WHOLE))
    if ((known < _HABIT_DAYS) | (whole > 0.1 * known + 1)).all():
        return np.ones(len(span))
    recent = pd.Series(span).rolling(RECENT_DAYS, min_periods=_HABIT_DAYS).quantile(0.9)
    habit = recent.to_numpy()
    return np.where(habit < WHOLE, habit, 1.0)


def ends_unfinished(table: DayTable) -> bool:
    """Whether the last day's prices stop sooner than the ticker's do, as if saved in mid-session.

    Some stop early by habit: currencies on Fridays, or a stock that seldom trades.
    """
    records = table.records[-RECENT_DAYS:]
    if not len(records) or records["closed"][-1] or not records["slots"][-1]:
        return False
    records = records[records["slots"] > 0]
    *earlier, last = (records["last_slot"] + 1) / records["slots"]
    habit = np.quantile(earlier, 0.1) if len(earlier) >= _HABIT_DAYS else 1.0
    return bool(last < WHOLE * habit)


def covered_share(table: DayTable, whole: Mask, short: Mask, last_slots: NDArray) -> Floats:
    """For `short` days, the share of variance that earlier `whole` days had in the same hours.

    1 for all other days.
    """
    records = table.records
    covered = np.ones(len(records))
    for slots in np.unique(records["usual_slots"][short]).tolist():
        rows = np.flatnonzero(short & (records["usual_slots"] == slots))
        models = np.flatnonzero(whole & (records["slots"] == slots))
        shares = _shares(table, models, slots)
        totals = np.zeros((len(models) + 1, shares.shape[1]))
        np.cumsum(shares, axis=0, out=totals[1:])
        known = np.searchsorted(models, rows)
        pattern = totals[known] - totals[np.maximum(known - RECENT_DAYS, 0)]
        pattern += _EVEN_DAYS / shares.shape[1]
        offset, width = records["slot_offset"][rows, None], slots_per_bin(slots)
        start = (records["first_slot"][rows, None] + offset) / width
        stop = (last_slots[rows, None] + 1 + offset) / width
        edges = np.arange(shares.shape[1])
        inside = np.clip(np.minimum(stop, edges + 1) - np.maximum(start, edges), 0, 1)
        covered[rows] = (pattern * inside).sum(axis=1) / pattern.sum(axis=1)
    return covered


def recent_pattern(table: DayTable, whole: Mask, returns_per_day: int) -> Floats | None:
    """The relative variance of each of a day's returns, with mean 1. None from too few days."""
    rows = np.flatnonzero(whole)[-RECENT_DAYS:]
    if len(rows) < _HABIT_DAYS:
        return None
    slots = table.records["slots"][rows]
    commonest = int(np.bincount(slots).argmax())
    shares = _shares(table, rows[slots == commonest], commonest).mean(axis=0)
    total = np.append(0.0, np.cumsum(shares[shares > 0]))  # A lunch break has no return.
    points = np.linspace(0, len(total) - 1, returns_per_day + 1)
    pattern = np.diff(np.interp(points, np.arange(len(total)), total))
    return pattern / pattern.mean()


def _shares(table: DayTable, rows: NDArray[np.intp], slots: int) -> Floats:
    """Shape (rows, bins), for days that all have `slots` slots and some variance."""
    bins = table.records["bins"]
    starts = (np.cumsum(bins) - bins)[rows]
    width = -(-slots // int(slots_per_bin(slots)))
    if not len(rows):
        return np.empty((0, width))
    return sliding_window_view(table.shares, width)[starts].astype(np.float64)
