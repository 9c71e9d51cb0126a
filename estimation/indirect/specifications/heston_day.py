"""The Laplace transform of one day's realized variance under Heston's model.

The variance V is in units where its stationary law is Gamma(shape, 1), and RV is over its mean.
Given V = v at one end of the day, and to first order in RV's sampling error,

    E exp(-s RV) = exp(-A - B v) (1 + c0 + c1 v + c2 v^2).

A and B solve the Riccati equations of the time-of-day pattern, part by part. The polynomial is
s^2 times the sum of (weight V)^2 over the returns, which is large when V comes close to zero.
"""

import math

import numpy as np
from numba import njit

from ....models.arguments import Floats

_PARTS = 8
_NEGLIGIBLE = -25.0  # the log of a term


def day_parts(weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Stretches of constant weight, shorter where the day is busy.

    Returns their lengths, their weights per unit of time, and the sum of squared weights shared
    out among their edges.
    """
    times = np.linspace(0, 1, len(weights) + 1)
    shares, squares = np.r_[0, np.cumsum(weights)], np.r_[0, np.cumsum(weights**2)]
    edges = np.interp(np.linspace(0, 2, _PARTS + 1), times + shares, times)
    lengths = np.diff(edges)
    rates = np.diff(np.interp(edges, times, shares)) / lengths
    return lengths, rates, np.convolve(np.diff(np.interp(edges, times, squares)), [0.5, 0.5])


@njit(cache=True, nogil=True, error_model="numpy")
def add_transform(
    parts: tuple[Floats, Floats, Floats],
    points: Floats,
    grid: Floats,
    orders: Floats,
    log_norms: Floats,
    transform: Floats,
    sums: Floats,
) -> None:
    """For `points` of reversion, shape and a factor on the sampling error, and each s of `grid`.

    Sets `transform` (batch, s) to E exp(-s RV), unless that is negligible. Adds to `sums` (ends,
    batch, orders) its coefficients in the Laguerre polynomials of V at the close and, for a second
    end, at the open; `log_norms` scale them.
    """
    lengths, rates, squares = parts
    pull, drag, gain, kept = np.empty(_PARTS), np.empty(_PARTS), np.empty(_PARTS), np.empty(_PARTS)
    for row in range(len(points)):
        reversion, shape, damping = points[row, 0], points[row, 1], points[row, 2]
        for column in range(len(grid)):
            s = grid[column] / shape
            a = 0.0
            for part in range(_PARTS):
                rate = rates[part] * s
                root = math.sqrt(reversion * (reversion / 4 + rate))
                growth = reversion * rate / (root + reversion / 2)  # root - reversion / 2
                faded = -math.expm1(-2 * root * lengths[part])
                lost = faded / (2 * root)
                pull[part], drag[part], gain[part] = reversion * lost, growth * lost, rate * lost
                kept[part] = 1 - faded
                a += growth * lengths[part]
            if -shape * a < 2 * _NEGLIGIBLE:
                break

            for end in range(len(sums)):  # V is reversible: for the open, run the day backwards
                b = c0 = c1 = 0.0
                c2, scale = damping * s * s * squares[end * _PARTS], 1.0
                for step in range(_PARTS):
                    part = _PARTS - 1 - step if end else step
                    factor = 1 + pull[part] * b - drag[part]
                    inverse, scale = 1 / factor, scale * factor
                    bend, slope = pull[part] * inverse, kept[part] * inverse * inverse
                    b = ((1 - drag[part] - pull[part]) * b + gain[part]) * inverse
                    curved = (shape + 1) * bend * c2
                    c0 += shape * bend * (c1 + curved)
                    c1 = slope * (c1 + 2 * curved)
                    c2 = slope * slope * c2 + damping * s * s * squares[part + 1 - end]

                # Order n has the coefficient f w^n (k0 + k1 n + k2 n^2).
                log_f, log_w = -shape * (a + math.log(scale * (1 + b))), -math.log1p(1 / b)
                u = 1 / (1 + b)
                k0 = 1 + c0 + shape * u * (c1 + (shape + 1) * u * c2)
                k1 = c2 * (u * u - 1 / (b * b) - 2 * shape * u * u / b) - c1 * u / b
                k2 = c2 * u * u / (b * b)
                transform[row, column] = math.exp(log_f) * k0
                before = -math.inf
                for place in range(len(orders)):
                    n = orders[place]
                    log_term = log_norms[row, place] + log_f + n * log_w
                    if log_term > _NEGLIGIBLE:
                        sums[end, row, place] += math.exp(log_term) * (k0 + n * (k1 + n * k2))
                    elif log_term < before:  # past their peak, the terms only fall
                        break
                    before = log_term
