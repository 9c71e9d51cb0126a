"""The closed forms of Masoliver and Perelló for the hitting probability, and where each holds.

With z = |level|, V the variance of the return (eq. 58), tau = reversion * days, v = variance /
reversion, and c = (theta tau + v) / beta, where v = 0 in the stationary case:

================  ======================================  ==================================
method            hitting probability                     equations
================  ======================================  ==================================
erf               erfc(z / sqrt(2 V))                     38, 40, 47, 60, with V of eq. 58
linear            1 - z sqrt(2 / pi V)                    45, less its extra sqrt(2)
gaussian_tail     sqrt(2 V / pi) exp(-z^2 / 2 V) / z      43, 63
arctan            (2 / pi) arctan(c / z)                  51, 64
phenomenological  the same, v damped by 1 - exp(-tau)     53, with its lost beta
power_tail        (2 / pi) c / z                          66, with its lost 2 / pi
================  ======================================  ==================================

The paper gives only limits (small beta, large beta). The masks here turn them into ranges within
which the relative error is under 10%, as measured against the exact integral.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arguments import Floats
from ..errors import ParameterError
from ..wiener import gaussian_argument
from .transform import STATIONARY, Parameters

Method = Literal["erf", "linear", "gaussian_tail", "arctan", "phenomenological", "power_tail"]
_Function = Callable[[Parameters, Floats, Floats, Floats], np.ndarray]


class Approximation(NamedTuple):
    """An approximate probability, and True where it is within 10% of the exact one."""

    probability: Floats
    valid: NDArray[np.bool_]


def return_variance(model: Parameters, days: Floats, variance: Floats) -> Floats:
    """Eq. 58, arranged so that it keeps its digits when reversion times days is tiny."""
    tau = model.alpha * days
    memory = -np.expm1(-tau)
    inflow = tau * memory - special.gammainc(2, tau)  # tau - memory
    start = np.where(variance == STATIONARY, model.m2, variance)
    return (model.m2 * inflow + start * memory) / model.alpha


def risk_ratio(model: Parameters, z: Floats, days: Floats, variance: Floats) -> Floats:
    """The power tail over the Gaussian tail. Eq. 71 as printed lacks 2 / (pi beta)."""
    spread = return_variance(model, days, variance)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        growth = np.exp(gaussian_argument(z, spread) ** 2)
        return np.sqrt(2 * spread / np.pi) * growth * model.alpha / model.k


def lookup(method: str) -> tuple[_Function, _Function]:
    """The formula and the validity mask of ``method``."""
    if method not in _METHODS:
        raise ParameterError(f"method must be one of {', '.join(_METHODS)}, not {method!r}")
    return _METHODS[method]


def _erf(model: Parameters, z: Floats, days: Floats, variance: Floats) -> Floats:
    return special.erfc(gaussian_argument(z, return_variance(model, days, variance)))


def _linear(model: Parameters, z: Floats, days: Floats, variance: Floats) -> Floats:
    x = gaussian_argument(z, return_variance(model, days, variance))
    return np.maximum(1 - 2 / math.sqrt(math.pi) * x, 0)


def _gaussian_tail(model: Parameters, z: Floats, days: Floats, variance: Floats) -> Floats:
    x = gaussian_argument(z, return_variance(model, days, variance))
    with np.errstate(divide="ignore", over="ignore"):
        return np.minimum(np.exp(-x * x) / (math.sqrt(math.pi) * x), 1)


def _cauchy_ratio(model: Parameters, z: Floats, days: Floats, variance: Floats) -> Floats:
    """c / z: for large beta the return is Cauchy with scale c."""
    supply = model.alpha * model.m2 * days + np.maximum(variance, 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.select([z == 0, (supply == 0) | (z == np.inf)], [np.inf, 0], supply / model.k / z)


def _arctan(model: Parameters, z: Floats, days: Floats, variance: Floats) -> Floats:
    return 2 / np.pi * np.arctan(_cauchy_ratio(model, z, days, variance))


def _phenomenological(model: Parameters, z: Floats, days: Floats, variance: Floats) -> Floats:
    return _arctan(model, z, days, -np.expm1(-model.alpha * days) * variance)


def _power_tail(model: Parameters, z: Floats, days: Floats, variance: Floats) -> Floats:
    return np.minimum(2 / np.pi * _cauchy_ratio(model, z, days, variance), 1)


def _erf_holds(model: Parameters, z: Floats, days: Floats, variance: Floats) -> np.ndarray:
    """The leading error is (Var I / V^2) x^4 / 8 at x deviations, I the integrated variance."""
    tau = model.alpha * days
    spread = return_variance(model, days, variance)
    response = np.where(variance == STATIONARY, np.minimum(tau / 2, 1), np.minimum(tau**2 / 3, 1))
    x = math.sqrt(2) * gaussian_argument(z, spread)
    with np.errstate(invalid="ignore", over="ignore"):
        return (model.k / model.alpha) ** 2 * response * (1 + x**4) <= 0.3 * spread


def _linear_holds(model: Parameters, z: Floats, days: Floats, variance: Floats) -> np.ndarray:
    near = z <= 0.5 * np.sqrt(return_variance(model, days, variance))
    return near & _erf_holds(model, z, days, variance)


def _gaussian_tail_holds(
    model: Parameters, z: Floats, days: Floats, variance: Floats
) -> np.ndarray:
    far = z >= 3.5 * np.sqrt(return_variance(model, days, variance))
    return far & _erf_holds(model, z, days, variance)


def _arctan_holds(model: Parameters, z: Floats, days: Floats, variance: Floats) -> np.ndarray:
    """The Cauchy law is cut off at beta min(tau, 1), and c and z must both lie well inside."""
    tau = model.alpha * days
    cutoff = model.k / model.alpha * np.minimum(tau, 1)
    scale = _cauchy_ratio(model, np.ones_like(z), days, variance)
    inside = np.maximum(z, scale) <= 0.02 * cutoff
    # Eq. 64 drops the stationary variance, which adds about theta log(beta / z) to theta tau.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        settled = 0.08 * tau >= np.log(model.k / model.alpha / np.maximum(z, scale))
    return inside & ((variance != STATIONARY) | settled)


def _phenomenological_holds(
    model: Parameters, z: Floats, days: Floats, variance: Floats
) -> np.ndarray:
    lost = variance * np.exp(-model.alpha * days)
    small = lost <= 0.05 * (model.alpha * model.m2 * days + np.maximum(variance, 0))
    return small & _arctan_holds(model, z, days, variance)


def _power_tail_holds(model: Parameters, z: Floats, days: Floats, variance: Floats) -> np.ndarray:
    far = _cauchy_ratio(model, z, days, variance) <= 0.25
    return far & _arctan_holds(model, z, days, variance)


_METHODS: dict[str, tuple[_Function, _Function]] = {
    "erf": (_erf, _erf_holds),
    "linear": (_linear, _linear_holds),
    "gaussian_tail": (_gaussian_tail, _gaussian_tail_holds),
    "arctan": (_arctan, _arctan_holds),
    "phenomenological": (_phenomenological, _phenomenological_holds),
    "power_tail": (_power_tail, _power_tail_holds),
}
