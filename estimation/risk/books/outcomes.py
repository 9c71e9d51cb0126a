"""What positions held from a close went on to lose."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...forecasters.sample import Array
from .dates import Days, book_days, rows_on
from .filling import Mask
from .positions import Positions
from .prices import DayPaths, PriceRecord

_CHUNK_CELLS = 2000  # starts times leads at a time, which bounds the memory


class BookOutcomes(NamedTuple):
    """Each (starts,). The losses are NaN until every ticker held has prices for the horizon."""

    first_days: Days  # -1 until the horizon has begun
    loss: Array
    worst_loss: Array  # at any moment; at any close where `on_lows` is False
    on_lows: Mask


def book_outcomes(
    records: Sequence[PriceRecord], positions: Positions, sizes: Array, starts: Days, horizon: int
) -> BookOutcomes:
    """The outcomes of `sizes` (starts, positions), each row held from the close of its start."""
    days = book_days([record.days for record in records])
    firsts = np.searchsorted(days, starts, "right")
    loss, worst = np.full((2, len(starts)), np.nan)
    on_lows = np.zeros(len(starts), bool)
    passed, step = np.flatnonzero(firsts + horizon <= len(days)), max(_CHUNK_CELLS // horizon, 1)
    for chunk in range(0, len(passed), step):
        rows = passed[chunk : chunk + step]
        dates = np.column_stack([starts[rows], days[firsts[rows, None] + np.arange(horizon)]])
        loss[rows], worst[rows], on_lows[rows] = _outcomes(records, positions, sizes[rows], dates)
    return BookOutcomes(np.append(days, -1)[firsts], loss, worst, on_lows)


def _outcomes(
    records: Sequence[PriceRecord], positions: Positions, sizes: Array, dates: Days
) -> tuple[Array, Array, Mask]:
    """`dates` (starts, 1 + horizon) holds each start and then its horizon's days."""
    moves = np.array([_moves(record, dates) for record in records])
    unit = positions.resized(np.ones(len(positions.sizes)))
    held = sizes.T[:, :, None]
    by_position = np.where(held != 0, held * unit.gains(moves), 0)
    gains = by_position.sum(axis=0)

    # What each ticker's next move is worth at each close.
    exposures = np.zeros(moves.shape)
    exposures[positions.rows] = held + by_position
    abroad = by_position + held * ~positions.margined[:, None, None]
    exposures[positions.rate_rows] += np.tensordot(positions.rate_signs.T, abroad, 1)
    lows, seen = _intraday_lows(records, np.nan_to_num(exposures[:, :, :-1]), dates[:, 1:])
    on_lows = np.asarray(seen.all(axis=1))
    lowest = np.minimum(gains[:, 1:], np.where(on_lows[:, None], gains[:, :-1] + lows, np.inf))
    return -gains[:, -1], np.maximum(-lowest.min(axis=1), 0), on_lows


def _moves(record: PriceRecord, dates: Days) -> Array:
    """The log move from the first of each row of `dates` to each of them."""
    rows = np.searchsorted(record.days, dates, "right")
    span = slice(rows.min(), rows.max())
    returns, rows = record.returns[span], rows - span.start
    totals = np.append(0, np.cumsum(np.nan_to_num(returns), dtype=float))[rows]
    unknown = np.append(0, np.cumsum(np.isnan(returns)))[rows]
    missing = (unknown > unknown[:, :1]) | (dates >= record.next_session)
    return np.where(missing | (dates[:, :1] < record.days[0]), np.nan, totals - totals[:, :1])


def _intraday_lows(
    records: Sequence[PriceRecord], exposures: Array, dates: Days
) -> tuple[Array, Mask]:
    """Each day's lowest gain since the previous close, and whether it is known."""
    lows, seen = np.zeros(dates.shape), np.ones(dates.shape, bool)
    moving = [
        (e != 0) & (rows_on(r.days, dates) >= 0) for r, e in zip(records, exposures, strict=True)
    ]
    alone = np.sum(moving, axis=0) == 1
    grids = [record.paths for record in records if record.paths]
    book = _SlotSums(grids, dates.shape) if grids else None
    for record, exposure, moves in zip(records, exposures, moving, strict=True):
        if (moves & alone).any():  # one ticker's own low is finer than any grid
            rows = rows_on(record.days[len(record.days) - record.ranges.shape[1] :], dates)
            worst = np.where(rows >= 0, record.ranges[(exposure < 0).astype(int), rows], np.nan)
            lows = np.where(moves & alone, exposure * np.expm1(worst), lows)
        if book and record.paths and moves.any():
            rows = rows_on(record.paths.days, dates)
            weights = (exposure * (rows >= 0)).astype(np.float32)[..., None]
            used, places = np.unique(rows, return_inverse=True)
            book.add(record.paths, weights * np.expm1(record.paths.since_close(used))[places])
            moves = moves & (rows < 0)
        seen &= ~moves | alone
    if book:
        lows = np.where(alone, lows, book.total.min(axis=-1))
    return lows, seen & np.isfinite(lows)


class _SlotSums:
    """A sum of tickers' paths (rows, slots) whose sessions need not overlap."""

    def __init__(self, paths: list[DayPaths], rows: tuple[int, ...]) -> None:
        self._first = min(each.first_slot for each in paths)
        slots = max(each.last_slot for each in paths) - self._first + 1
        self._within, self._closes = np.zeros((2, *rows, slots + 1), np.float32)

    def add(self, paths: DayPaths, values: Array) -> None:
        start, stop = paths.first_slot - self._first, paths.last_slot - self._first + 1
        self._within[..., start:stop] += values
        self._closes[..., stop] += values[..., -1]

    @property
    def total(self) -> Array:
        return self._within + np.cumsum(self._closes, axis=-1)
