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
    """(leads, paths): the day picked at lead i adds `revisions[j > 0, day]` to lead i + j."""
    leads, paths = picks.shape
    totals = np.zeros((leads, paths), np.float32)
    for later in range(1, leads):
        by_day = revisions[later]
        for lead in range(leads - later):
            total, drawn = totals[lead + later], picks[lead]
            for path in range(paths):
                total[path] += by_day[drawn[path]]
    return totals


def bridge_extreme(start: Array, end: Array, variance: Array, draw: Array, side: int) -> Array:
    """The minimum (`side` -1) or maximum (1) of Brownian bridges, from exponential draws."""
    return (start + end + side * np.sqrt((end - start) ** 2 + 2 * variance * draw)) / 2


@njit(cache=True, nogil=True, inline="always")
def _copy(source: Array, target: Array, size: int) -> None:
    for i in range(size):  # slice assignment is several times slower
        target[i] = source[i]


def descending_order(samples: Array) -> np.ndarray:
    """The columns of each row from largest to smallest, judged in single precision.

    Each value's column rides in the spare bits of a double: sorting is twice as fast as argsort.
    """
    keys = np.negative(samples, dtype=np.float32).astype(np.float64, order="C")
    bits = keys.view(np.int64)
    bits |= np.arange(samples.shape[1])
    keys.sort(axis=1)
    bits &= 2**29 - 1
    return bits


@njit(cache=True, nogil=True)
def weighted_knots(
    samples: Array, order: np.ndarray, weights: Array, probabilities: Array
) -> tuple[Array, Array]:
    """Each row's values exceeded with `probabilities`, and its mean excess over the first.

    A sample stands at the middle of its weight, and quantiles are linear in between.
    """
    knots, excess = np.empty((len(samples), len(probabilities))), np.empty((len(samples), 1))
    for row in range(len(samples)):
        values, knot = samples[row], 0
        above, last_place, last_value = 0.0, 0.0, float(values[order[row, 0]])
        for column in order[row]:
            place, value = above + weights[column] / 2, float(values[column])
            while knot < len(probabilities) and probabilities[knot] <= place:
                share = (probabilities[knot] - last_place) / (place - last_place)
                knots[row, knot] = last_value + share * (value - last_value)
                knot += 1
            above, last_place, last_value = above + weights[column], place, value
        knots[row, knot:] = last_value
        total = 0.0
        for column in order[row]:
            if values[column] <= knots[row, 0]:
                break
            total += weights[column] * (values[column] - knots[row, 0])
        # Resampled days repeat; parting equal knots keeps the curve invertible.
        gap = 1e-9 * (knots[row, 0] - knots[row, -1])
        excess[row, 0] = total / probabilities[0] + gap + 1e-300
        for knot in range(len(probabilities)):
            knots[row, knot] -= gap * knot
    return knots, excess


@njit(cache=True, nogil=True)
def exceedances(
    probabilities: Array, knots: Array, scale: Array, shape: float, values: Array
) -> Array:
    """P(X > value) under each row's `TailLaw`; `values` has one row, or one for each law."""
    out = np.empty((max(len(knots), len(values)), values.shape[1]))
    for row in range(len(out)):
        law = min(row, len(knots) - 1)
        for column in range(values.shape[1]):
            value, upper = values[min(row, len(values) - 1), column], 1
            if value >= knots[law, 0]:
                base = 1 + shape * (value - knots[law, 0]) / scale[law, 0]
                out[row, column] = probabilities[0] * base ** (-1 / shape) if base > 0 else 0.0
                continue
            while upper < len(probabilities) - 1 and knots[law, upper] > value:
                upper += 1
            high, low = knots[law, upper - 1], knots[law, upper]
            share = (high - max(value, low)) / max(high - low, 1e-100)
            step = probabilities[upper] - probabilities[upper - 1]
            out[row, column] = probabilities[upper - 1] + share * step
    return out


@njit(cache=True, nogil=True)
def quantiles(
    probabilities: Array, knots: Array, scale: Array, shape: float, tails: Array
) -> tuple[Array, Array]:
    """Each row's `TailLaw` quantiles, and the means beyond them: (rows, tails) each."""
    values, means = np.empty((len(knots), len(tails))), np.empty((len(knots), len(tails)))
    for row in range(len(knots)):
        for column, tail in enumerate(tails):
            start = min(tail, probabilities[0])
            excess = scale[row, 0] * np.expm1(shape * np.log(probabilities[0] / start)) / shape
            value = knots[row, 0] + excess
            total, knot = start * (value + (scale[row, 0] + shape * excess) / (1 - shape)), 1
            while start < tail and knot < len(probabilities):
                end = min(tail, probabilities[knot])
                share = (end - start) / (probabilities[knot] - start)
                following = value + share * (knots[row, knot] - value)
                total += (end - start) * (value + following) / 2
                start, value, knot = end, following, knot + 1
            values[row, column], means[row, column] = value, total / tail
    return values, means
