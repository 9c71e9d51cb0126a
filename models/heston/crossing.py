"""The crossing level: how far out stochastic volatility starts to add first-passage risk."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from ..arguments import Floats
from ..errors import ParameterError
from ..numerics.roots import last_upcrossing, root_near
from .leverage import hitting
from .transform import STATIONARY, Parameters, tail_near

Method = Literal["exact", "asymptotic"]
Solver = Callable[[Parameters, float], float]

_USUAL = 1.8  # standard deviations; slight fluctuations cross at the square root of 3
_FARTHEST = 30  # standard deviations; Wiener's probability underflows at 38
_BUMP = 0.02  # in the logarithm; wide enough to rise above the grid error under leverage


class CrossingGrowth(NamedTuple):
    """d level / d log beta (eq. 68), and the exponent d log level / d log days (eq. 69)."""

    per_log_beta: Floats
    time_exponent: Floats


def solver(method: str) -> Solver:
    """The function that gives the crossing level of an upper barrier by ``method``."""
    if method not in ("exact", "asymptotic"):
        raise ParameterError(f"method must be 'exact' or 'asymptotic', not {method!r}")
    return _exact if method == "exact" else _asymptotic


def growth_in_beta(level: Solver, model: Parameters, days: float) -> float:
    """d level / d log beta, at fixed reversion."""
    return _log_slope(lambda factor: level(model._replace(k=model.k * factor), days))


def growth_in_time(level: Solver, model: Parameters, days: float) -> float:
    """d log level / d log days."""
    return _log_slope(lambda factor: math.log(level(model, days * factor)))


def _log_slope(function: Callable[[float], float]) -> float:
    return (function(math.exp(_BUMP)) - function(math.exp(-_BUMP))) / (2 * _BUMP)


def _exact(model: Parameters, days: float) -> float:
    """Where the stationary hitting probability overtakes eq. 57 for good."""
    deviation = math.sqrt(model.m2 * days)
    # Below this the two curves differ by less than their rounding.
    if model.k * math.sqrt(min(days, 1 / model.alpha) / model.alpha) <= 1e-6 * deviation:
        return math.nan
    if model.rho == 0:  # a mixture of normals crosses the normal of its variance just once
        tail = tail_near(model, _USUAL * deviation, days, STATIONARY)
        root = root_near(
            lambda x: math.log(2 * tail(x * deviation) / math.erfc(x / math.sqrt(2))), _USUAL
        )
        if root > 0:
            return deviation * root

    def excess(x: Floats) -> Floats:
        heston = hitting(model, x * deviation, np.full(x.shape, days), np.full(x.shape, STATIONARY))
        return heston / special.erfc(x / math.sqrt(2)) - 1

    return deviation * last_upcrossing(excess, np.geomspace(0.02, _FARTHEST, 40))


def _asymptotic(model: Parameters, days: float) -> float:
    """The root of eq. 67, or NaN where the arctangent lies above the error function throughout."""
    deviation, beta = math.sqrt(model.m2 * days), model.k / model.alpha
    if deviation == 0 or beta <= deviation * math.sqrt(math.pi / 2):
        return math.nan

    def excess(x: Floats) -> Floats:
        return 2 / np.pi * np.arctan2(deviation, beta * x) - special.erfc(x / math.sqrt(2))

    return deviation * last_upcrossing(excess, np.geomspace(1e-5, _FARTHEST, 60))
