"""Exact tails of the Heston return, by inverting its moment generating function M = exp(K).

For z > 0 and any upward contour between 0 and the first singularity of M,

    P(X > z) = 1 / (2 pi i) * integral of (M(s) - 1) exp(-s z) ds / s.

Without leverage twice this is the hitting probability, eqs. 29 and 56 of Masoliver and Perelló.
Their real-axis integrals oscillate and cancel. Here the contour is a hyperbola that opens to the
right, on which the trapezoid rule converges geometrically. Its vertex climbs a ladder of rungs
towards the saddle point as z grows, which keeps *relative* accuracy in the far tail. Levels on one
rung share the values of M, and no result depends on which other levels were asked for.
"""

import cmath
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arguments import Floats

STATIONARY = -1.0
"""Stands for a variance that is drawn from its stationary law."""

INSTANT = 1e-50
"""Days in which nothing moves; the contour of a shorter horizon would overflow."""

PROBABILITY, RATE, EXCESS = range(3)
"""What to invert: P(X > z), its derivative in time, or E[max(X - z, 0)]."""

_DIGITS = 36.0  # terms and quadrature errors below exp(-36) of the result are dropped
_WIDEST_ANGLE = 0.66  # M is Gaussian-like, so it decays only within pi / 4 of the vertical
_UNDERFLOW = -745.0
_TAYLOR = np.array([1 / math.factorial(n) for n in range(17, -1, -1)])


class Parameters(NamedTuple):
    """The model in the papers' symbols, in a form that compiled code accepts."""

    alpha: float
    m2: float
    k: float
    rho: float


def upper_tail(
    model: Parameters,
    distance: Floats,
    days: Floats,
    variance: Floats,
    quantity: int = PROBABILITY,
    opposite: Floats | None = None,
) -> Floats:
    """The ``quantity`` at each ``distance`` >= 0; flat arrays of one length, zero where days is 0.

    With ``opposite``, the distance to a second barrier below, all its mirror images are summed:
    without leverage that is half the probability of leaving the band at the top.
    """
    if opposite is None:
        opposite = np.full(distance.shape, np.inf)
    order = np.lexsort((distance, variance, days))
    result = np.empty(distance.shape)
    result[order] = _sorted_tails(
        model, distance[order], days[order], variance[order], opposite[order], quantity
    )
    return result


def tail_near(
    model: Parameters, distance: float, days: float, variance: float
) -> Callable[[float], float]:
    """P(X > z) for z from half of ``distance`` up, on the one contour that suits ``distance``.

    A root search then pays for a single contour. Where the result would have lost more than three
    digits to cancellation, it is NaN.
    """
    rows, foot, height = _contour_near(model, distance, days, variance)

    def tail(z: float) -> float:
        share = _trapezoid(rows, foot, z, math.inf)
        return math.exp(height - foot * z) * share if share > 1e-3 else math.nan

    return tail


@njit(cache=True, nogil=True)
def _exp_remainder(u: complex) -> complex:
    """(exp(u) - 1 - u) / u, accurate near 0."""
    if abs(u.real) + abs(u.imag) > 0.3:
        return (cmath.exp(u) - 1) / u - 1
    total = 0j
    for n in range(13, 1, -1):
        total = (1 + total) * u * (1 / n)
    return total


@njit(cache=True, nogil=True)
def _log_remainder(x: complex) -> complex:
    """(x - log(1 + x)) / x, accurate near 0."""
    if abs(x.real) + abs(x.imag) > 0.1:
        return 1 - cmath.log(1 + x) / x
    total = 0j
    for n in range(17, 1, -1):
        total = x * (1 / n - total)
    return total


@njit(cache=True, nogil=True)
def _cumulant(model: Parameters, s: complex, t: float, v: float) -> tuple[complex, complex]:
    """K(s) = log E exp(s X(t)) and dK/dt, arranged so that nothing is divided by k."""
    alpha, m2, k, rho = model
    pull = alpha - rho * k * s
    delta = cmath.sqrt((pull - k * s) * (pull + k * s))
    shortfall = -t * _exp_remainder(-delta * t)
    span = t - shortfall if abs(delta) * t < 1 else (1 - cmath.exp(-delta * t)) / delta
    limit = s * s / (pull + delta)
    x = k * k * limit * span / 2
    slope = s * s * span / (2 * (1 + x))
    slope_rate = s * s * cmath.exp(-delta * t) / (2 * (1 + x) ** 2)
    constant = alpha * m2 * limit * (shortfall + span * _log_remainder(x))
    if v != STATIONARY:
        return constant + v * slope, alpha * m2 * slope + v * slope_rate
    y = -slope * k * k / (2 * alpha)
    return (
        constant + m2 * slope * (1 - _log_remainder(y)),
        m2 * (alpha * slope + slope_rate / (1 + y)),
    )


@njit(cache=True, nogil=True)
def _real_cumulant(model: Parameters, s: float, t: float, v: float) -> float:
    """K on the real axis; infinite once the moment has exploded."""
    alpha, _, k, rho = model
    pull = alpha - rho * k * s
    square = (pull - k * s) * (pull + k * s)
    if v == STATIONARY:
        pull -= (k * s) ** 2 / (2 * alpha)
    root = max(math.sqrt(abs(square)), 1e-150)
    if square < 0:
        exploded = root * t / 2 >= math.atan2(root, -pull)
    else:
        exploded = root + pull * math.tanh(root * t / 2) <= 0
    return math.inf if exploded else _cumulant(model, complex(s), t, v)[0].real


@njit(cache=True, nogil=True)
def _rung(
    model: Parameters, foot: float, height: float, step: float, t: float, v: float
) -> tuple[float, float]:
    """Halve ``step`` until K is finite and nearly straight for two steps; return it and K there."""
    while True:
        middle = _real_cumulant(model, foot + step, t, v)
        end = _real_cumulant(model, foot + 2 * step, t, v)
        if (end < math.inf and end - 2 * middle + height <= 2) or foot + step == foot:
            return step, middle
        step /= 2


@njit(cache=True, nogil=True)
def _contour(
    model: Parameters,
    rung: tuple[float, float, float],
    z: float,
    t: float,
    v: float,
    quantity: int,
) -> NDArray[np.complex128]:
    """Rows of (s, weight, log size of the weight), as many as ``z`` and larger distances need."""
    foot, height, step = rung
    # Leverage tilts M far out, which narrows the sector where it decays on the thin side.
    angle = min(_WIDEST_ANGLE, 0.85 * math.acos(max(-model.rho, 0.0))) / 2
    spacing = 2 * math.pi * angle / _DIGITS
    scale = step / math.sin(2 * angle)
    reach = math.acosh(1 + 2 * _DIGITS / (scale * math.sin(angle) * z))
    rows = np.empty((int((reach + 2) / spacing), 3), np.complex128)
    for j in range(len(rows)):
        point = complex(angle, j * spacing)
        s = foot + scale * cmath.sin(point)
        cumulant, rate = _cumulant(model, s, t, v)
        if quantity == RATE:
            weight = rate * cmath.exp(cumulant - height)
        elif abs(cumulant) < 1:
            weight = cumulant * (1 + _exp_remainder(cumulant)) * math.exp(-height)
        else:
            weight = cmath.exp(cumulant - height) - math.exp(-height)
        weight *= scale * cmath.cos(point) * spacing / (math.pi * s)
        if quantity == EXCESS:
            weight /= s
        size = max(cumulant.real, 0.0) - height
        rows[j, 0], rows[j, 1], rows[j, 2] = s - foot, weight / 2 if j == 0 else weight, size
        if size - (s.real - foot) * z < -_DIGITS:
            return rows[: j + 1]
    return rows


@njit(cache=True, nogil=True)
def _trapezoid(rows: NDArray[np.complex128], foot: float, z: float, opposite: float) -> float:
    count = 1
    while count < len(rows) and rows[count - 1, 2].real - rows[count - 1, 0].real * z >= -_DIGITS:
        count += 1
    real, imaginary = _exponentials(rows[:count, 0], -z)
    total = 0.0
    for j in range(count):
        weight = rows[j, 1]
        if opposite < math.inf:
            twice = -2 * (foot + rows[j, 0])
            weight *= _expm1(twice * opposite) / _expm1(twice * (z + opposite))
        total += weight.real * real[j] - weight.imag * imaginary[j]
    return total


@njit(cache=True, nogil=True, fastmath={"contract"})
def _exponentials(rising: NDArray[np.complex128], factor: float) -> tuple[Floats, Floats]:
    """The two parts of exp(factor * rising), by scaling and squaring.

    A grid of levels spends its time here, and these loops vectorize where exp, sin and cos do not.
    """
    count = len(rising)
    halvings = max(math.frexp(abs(factor * rising[-1]))[1], 0)
    factor /= 2.0**halvings
    real, imaginary = np.empty(count), np.empty(count)
    for j in range(count):
        real[j], imaginary[j] = factor * rising[j].real, factor * rising[j].imag
    for j in range(count):
        x, y, a, b = real[j], imaginary[j], 0.0, 0.0
        for n in range(len(_TAYLOR)):
            a, b = a * x - b * y + _TAYLOR[n], a * y + b * x
        real[j], imaginary[j] = a, b
    for _ in range(halvings):
        for j in range(count):
            a, b = real[j], imaginary[j]
            real[j], imaginary[j] = a * a - b * b, 2 * a * b
    return real, imaginary


@njit(cache=True, nogil=True)
def _expm1(u: complex) -> complex:
    return u * (1 + _exp_remainder(u)) if abs(u) < 1 else cmath.exp(u) - 1


@njit(cache=True, nogil=True)
def _spread(model: Parameters, t: float, v: float) -> float:
    """The variance of X(t), from K near 0."""
    unit = max(model.m2, v) * t
    return _cumulant(model, 1e-30j / math.sqrt(unit), t, v)[0].real * -2e60 * unit


@njit(cache=True, nogil=True)
def _climb(
    model: Parameters, rung: tuple[float, float, float, float], z: float, t: float, v: float
) -> tuple[float, float, float, float]:
    """From ``rung`` (its foot, K there, its step, K a step further), the one that suits ``z``."""
    foot, height, step, top = rung
    while step * z - (top - height) > 1 and height - foot * z > _UNDERFLOW:
        foot, height = foot + step, top
        step, top = _rung(model, foot, height, 2 * step, t, v)
    return foot, height, step, top


@njit(cache=True, nogil=True)
def _contour_near(
    model: Parameters, z: float, t: float, v: float
) -> tuple[NDArray[np.complex128], float, float]:
    step, top = _rung(model, 0.0, 0.0, 1.2 / math.sqrt(_spread(model, t, v)), t, v)
    foot, height, step, _ = _climb(model, (0.0, 0.0, step, top), z, t, v)
    quantity: Any = np.int64(PROBABILITY)  # a literal would have `_contour` compiled a second time
    return _contour(model, (foot, height, step), z / 2, t, v, quantity), foot, height


@njit(cache=True, nogil=True)
def _sorted_tails(
    model: Parameters,
    distance: Floats,
    days: Floats,
    variance: Floats,
    opposite: Floats,
    quantity: int,
) -> Floats:
    result = np.zeros(len(distance))
    foot = height = step = top = smallest = 0.0
    rows = np.empty((0, 3), np.complex128)
    for i in range(len(distance)):
        t, v = days[i], variance[i]
        if t < INSTANT or distance[i] == math.inf:
            continue
        if i == 0 or t != days[i - 1] or v != variance[i - 1]:
            spread = _spread(model, t, v)
            foot = height = 0.0
            step, top = _rung(model, foot, height, 1.2 / math.sqrt(spread), t, v)
            smallest = 1e-17 * spread * step  # nearer than this, the tail no longer changes
            rows = rows[:0]
        z = max(distance[i], smallest)
        below = foot
        foot, height, step, top = _climb(model, (foot, height, step, top), z, t, v)
        if foot != below:
            rows = rows[:0]
        if height - foot * z > _UNDERFLOW:
            if len(rows) == 0:
                rows = _contour(model, (foot, height, step), z, t, v, quantity)
            result[i] = math.exp(height - foot * z) * _trapezoid(rows, foot, z, opposite[i])
    return result
