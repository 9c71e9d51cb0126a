"""Sums over tickers' tables, which are stored in one or two bytes a number to save memory."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numba import njit

from ...forecasters.sample import Array


def widened(table: np.ndarray) -> Array:
    """As float32. numpy's own conversion from float16 is several times slower."""
    return _values(table.dtype).take(table.view(f"u{table.itemsize}"))


def weighted_rows(tables: Sequence[np.ndarray], rows: np.ndarray, weights: Array) -> Array:
    """The sum over i of `weights[i] * tables[i][rows[i]]`, as float32."""
    total = np.zeros((rows.shape[1], tables[0].shape[1]), np.float32)
    for table, own, weight in zip(tables, rows, weights.astype(np.float32), strict=True):
        _add_rows(total, table.view(f"u{table.itemsize}"), _values(table.dtype), own, weight)
    return total


@cache
def _values(dtype: np.dtype) -> Array:
    """The number that each bit pattern stands for."""
    codes = np.arange(256**dtype.itemsize).astype(f"u{dtype.itemsize}")
    with np.errstate(invalid="ignore"):
        return codes.view(dtype).astype(np.float32)


@njit(cache=True, nogil=True)
def _add_rows(
    total: Array, codes: np.ndarray, values: Array, rows: np.ndarray, weight: np.float32
) -> None:
    for date in range(len(rows)):
        target, source = total[date], codes[rows[date]]
        for lead in range(len(target)):
            target[lead] += weight * values[source[lead]]
