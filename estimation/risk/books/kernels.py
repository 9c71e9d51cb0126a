"""Sums over tickers' tables, which are stored in one or two bytes a number to save memory."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numba import njit

from ...forecasters.sample import Array
from .prices import DayPaths


def widened(table: np.ndarray) -> Array:
    """As float32. numpy's own conversion from float16 is several times slower."""
    return _values(table.dtype).take(table.view(f"u{table.itemsize}"))


def weighted_moments(tables: Sequence[np.ndarray], rows: np.ndarray, weights: Array) -> Array:
    """(2, dates, leads): the sums over i of `weights[i]` times `tables[i][rows[i]]`, and times its
    square."""
    totals = np.zeros((2, rows.shape[1], tables[0].shape[1]), np.float32)
    for table, own, weight in zip(tables, rows, weights.astype(np.float32), strict=True):
        _add_rows(totals, table.view(f"u{table.itemsize}"), _values(table.dtype), own, weight)
    return totals


def add_paths(steps: Array, paths: DayPaths, rows: np.ndarray, weights: Array) -> Array:
    """Add `weights` times the steps of `paths[rows]` in trading hours to `steps` (dates, slots).

    Returns:
        (2, dates): how far each weighted path's low lies below its close, and its realized
        volatility.
    """
    codes, values = paths.since_open.view(np.uint16), _values(paths.since_open.dtype)
    return _add_paths(steps, codes, values, paths.gaps, paths.open_slots, rows, weights)


@cache
def _values(dtype: np.dtype) -> Array:
    """The number that each bit pattern stands for."""
    codes = np.arange(256**dtype.itemsize).astype(f"u{dtype.itemsize}")
    with np.errstate(invalid="ignore"):
        return codes.view(dtype).astype(np.float32)


@njit(cache=True, nogil=True)
def _add_rows(
    totals: Array, codes: np.ndarray, values: Array, rows: np.ndarray, weight: np.float32
) -> None:
    for date in range(len(rows)):
        first, second, source = totals[0, date], totals[1, date], codes[rows[date]]
        for lead in range(len(first)):
            value = values[source[lead]]
            first[lead] += weight * value
            second[lead] += weight * value * value


@njit(cache=True, nogil=True)
def _add_paths(
    steps: Array,
    codes: np.ndarray,
    values: Array,
    gaps: Array,
    open_slots: np.ndarray,
    rows: np.ndarray,
    weights: Array,
) -> Array:
    figures = np.zeros((2, len(rows)))
    for date, row in enumerate(rows):
        weight = weights[date]
        if weight == 0:
            continue
        last, variance, lowest = 0.0, 0.0, -weight * gaps[row]
        for slot in range(open_slots[row], codes.shape[1]):
            level = weight * values[codes[row, slot]]
            steps[date, slot] += level - last
            variance += (level - last) ** 2
            lowest, last = min(lowest, level), level
        figures[0, date], figures[1, date] = last - lowest, np.sqrt(variance)
    return figures
