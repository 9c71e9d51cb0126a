"""Numerical inversion of Laplace transforms, with relative accuracy in the tails."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

Complexes = NDArray[np.complexfloating]

_DAMPING = 12.0  # aliasing falls as exp(-2 damping) and rounding grows as exp(damping)
_AVERAGED = 30
_EULER = special.bdtrc(np.arange(_AVERAGED), _AVERAGED, 0.5)
_SADDLE_SCAN = np.geomspace(1, 4000, 100)


def invert(
    log_transform: Callable[[Complexes], Complexes], time: float, terms: int, decay: float = 0.0
) -> float:
    """f(``time``) for a positive f, from the logarithm of its transform; about 9 digits.

    The Bromwich integral is a trapezoid sum of ``terms`` whose alternating tail is averaged (Abate
    and Whitt's Euler method). The line passes right of the saddle point and of -``decay``, the
    rightmost singularity, so that the terms are never much larger than the result.
    """
    scan = _SADDLE_SCAN / time - decay
    saddle = scan[np.argmin(scan * time + log_transform(scan + 0j).real)]
    index = np.arange(terms + _AVERAGED)
    abscissa = saddle + _DAMPING / time
    logs = log_transform(abscissa + 1j * math.pi / time * index)
    weights = np.r_[0.5, np.ones(terms - 1), _EULER] * (-1.0) ** index
    total = (weights * np.exp(logs - logs[0].real).real).sum()
    return float(total * math.exp(abscissa * time + logs[0].real - math.log(time)))
