"""The loops over simulated paths, compiled. Each origin's result depends on that origin alone."""

import numpy as np
from numba import njit

from ..forecasters.sample import Array

_BLOCK = 256  # paths at a time, so that they stay in the processor's cache for every origin
_ORIGINS = 32  # at a time, which bounds the memory


def origin_chunks(origins: int) -> list[slice]:
    return [slice(start, start + _ORIGINS) for start in range(0, origins, _ORIGINS)]


@njit(cache=True, nogil=True)
def walk_losses(scales: Array, close: Array, low: Array, horizons: np.ndarray) -> Array:
    """(horizons, 3, origins, paths): the loss at the end, the worst one, the worst at a close."""
    paths = close.shape[1]
    out = np.empty((len(horizons), 3, len(scales), paths), np.float32)
    state = np.empty((3, _BLOCK), np.float32)
    loss, worst, worst_close = state[0], state[1], state[2]
    for start in range(0, paths, _BLOCK):
        size = min(_BLOCK, paths - start)
        for origin in range(len(scales)):
            state[:] = 0
            done = 0
            for lead in range(horizons[-1]):
                scale, closes, lows = scales[origin, lead], close[lead, start:], low[lead, start:]
                for i in range(size):
                    dip, end = loss[i] - scale * lows[i], loss[i] - scale * closes[i]
                    loss[i] = end
                    worst[i] = max(worst[i], dip)
                    worst_close[i] = max(worst_close[i], end)
                if lead + 1 == horizons[done]:
                    for kind in range(3):
                        _copy(state[kind], out[done, kind, origin, start:], size)
                    done += 1
    return out


@njit(cache=True, nogil=True)
def running_maxima(means: Array, errors: Array, horizons: np.ndarray) -> Array:
    """(horizons, origins, paths): the highest of `means[origin] + errors` so far."""
    paths = errors.shape[1]
    out = np.empty((len(horizons), len(means), paths), np.float32)
    highest = np.empty(_BLOCK, np.float32)
    for start in range(0, paths, _BLOCK):
        size = min(_BLOCK, paths - start)
        for origin in range(len(means)):
            highest[:] = -np.inf
            done = 0
            for lead in range(horizons[-1]):
                mean, row = means[origin, lead], errors[lead, start:]
                for i in range(size):
                    highest[i] = max(highest[i], mean + row[i])
                if lead + 1 == horizons[done]:
                    _copy(highest, out[done, origin, start:], size)
                    done += 1
    return out


@njit(cache=True, nogil=True)
def sum_revisions(revisions: Array, picks: np.ndarray) -> Array:
    """(leads, paths): the day picked at lead i adds `revisions[day, j]` to lead i + j."""
    leads, paths = picks.shape
    totals = np.zeros((leads, paths), np.float32)
    for later in range(leads):
        by_day = revisions[:, later].astype(np.float32)
        for lead in range(leads - later):
            total, drawn = totals[lead + later], picks[lead]
            for path in range(paths):
                total[path] += by_day[drawn[path]]
    return totals


@njit(cache=True, nogil=True)
def bridge_extreme(start: Array, end: Array, variance: Array, draw: Array, side: int) -> Array:
    """The minimum (`side` -1) or maximum (1) of Brownian bridges, from exponential draws."""
    out, half, sign = np.empty_like(end), np.float32(0.5), np.float32(side)
    for lead in range(end.shape[0]):
        for path in range(end.shape[1]):
            a, b, spread = (
                start[lead, path],
                end[lead, path],
                variance[lead, path] * draw[lead, path],
            )
            out[lead, path] = half * (a + b + sign * np.sqrt((b - a) * (b - a) + spread + spread))
    return out


@njit(cache=True, nogil=True, inline="always")
def _copy(source: Array, target: Array, size: int) -> None:
    for i in range(size):  # slice assignment is several times slower
        target[i] = source[i]


def sorted_rows(samples: Array) -> Array:
    """As `np.sort`, whose AVX-512 code is several times slower than this on AMD's Zen 4."""
    if samples.dtype != np.float32:
        return np.sort(samples, axis=1)
    bits = np.array(samples, order="C").view(np.uint32)
    _radix_sort(bits)
    return bits.view(np.float32)


@njit(cache=True, nogil=True)
def _radix_sort(bits: np.ndarray) -> None:
    """Each row of 32-bit floats in place, by three digits of 11 bits."""
    sign, digit = np.uint32(0x8000_0000), np.uint32(0x7FF)
    spare, starts = np.empty(bits.shape[1], np.uint32), np.empty((3, 2048), np.uint32)
    for number in range(len(bits)):
        row = bits[number]
        starts[:] = 0
        for i in range(len(row)):
            # These keys rise with the floats: negative ones are inverted, others get the top bit.
            key = spare[i] = np.uint32(row[i] ^ ((np.uint32(0) - (row[i] >> 31)) | sign))
            for place in range(3):
                starts[place, (key >> 11 * place) & digit] += 1
        source, target = spare, row
        for place in range(3):
            start, total = starts[place], np.uint32(0)
            for value in range(2048):
                start[value], total = total, np.uint32(total + start[value])
            for key in source:
                bucket = np.uint32((key >> 11 * place) & digit)
                target[start[bucket]] = key
                start[bucket] += 1
            source, target = target, source
        for i in range(len(row)):
            row[i] ^= ((row[i] >> 31) - np.uint32(1)) | sign
