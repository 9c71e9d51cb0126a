"""Root finding over distances that span many orders of magnitude."""

import math
from collections.abc import Callable

import numpy as np

from ..arguments import Floats

_PROBE = 1e-4  # in log distance


def distance_at(tail: Callable[[Floats], Floats], probability: float, guess: float) -> float:
    """The distance at which a decreasing ``tail`` equals ``probability``; 0 if it starts below."""

    def excesses(log_distance: Floats) -> Floats:
        return np.log(np.maximum(tail(np.exp(log_distance)), 5e-324)) - math.log(probability)

    def excess(log_distance: float) -> float:
        return float(excesses(np.array([log_distance]))[0])

    # Three close distances cost about as much as one, so Halley's method is the quick way.
    point = math.log(guess)
    for _ in range(6):
        before, value, after = excesses(point + _PROBE * np.array([-1.0, 0.0, 1.0])).tolist()
        slope, bend = (after - before) / (2 * _PROBE), (after - 2 * value + before) / _PROBE**2
        if slope > -1e-3:
            break
        step = -value / slope / max(1 - value * bend / (2 * slope**2), 0.5)
        point += min(max(step, -1), 1)
        if abs(step) < 1e-6:
            return math.exp(point)

    low = high = float(np.log(guess))
    while excess(high) > 0:
        low, high = high, high + 1
    while excess(low) <= 0:
        if low < np.log(guess) - 70:
            return 0.0
        low, high = low - 2, low
    return float(np.exp(root_between(excess, low, high)))


def root_near(function: Callable[[float], float], guess: float) -> float:
    """The root of a nearly straight ``function`` by secants, to about 13 digits.

    NaN if the search leaves the range from half of ``guess`` to twice it, or meets a NaN.
    """
    before, point = guess, 1.05 * guess
    earlier = function(before)
    for _ in range(12):
        value = function(point)
        if value == earlier:
            break
        step = value * (point - before) / (earlier - value)
        before, earlier, point = point, value, point + step
        if not guess / 2 <= point <= 2 * guess:
            break
        if abs(step) < 1e-9 * guess:
            return point
    return math.nan


def last_upcrossing(function: Callable[[Floats], Floats], grid: Floats) -> float:
    """The last root on ``grid`` at which ``function`` turns positive, or NaN if there is none."""
    values = function(grid)
    rising = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    if not rising.size:
        return np.nan
    low, high = grid[rising[-1] : rising[-1] + 2]
    return root_between(lambda x: float(function(np.array([x]))[0]), low, high)


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    """The root in a bracket, to about 13 digits."""
    from scipy.optimize import brentq  # slow to import

    root, _ = brentq(function, low, high, xtol=1e-13 * (high - low), full_output=True)
    return root
