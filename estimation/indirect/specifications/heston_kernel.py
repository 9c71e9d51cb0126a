"""Heston's variance by Andersen's (2008) quadratic-exponential scheme.

Exact draws use rejection, so they jump when a parameter moves. This scheme takes one normal a step
whatever the parameters, and keeps its accuracy when Feller's condition fails.
"""

import math

import numpy as np
from numba import njit

from ....models.arguments import Floats

_SWITCH = 1.5  # the squared coefficient of variation above which the step is exponential


@njit(cache=True, nogil=True, error_model="numpy")
def realized_variance(
    reversion: Floats,
    shape: Floats,
    starts: Floats,
    weights: Floats,
    days: int,
    rng: np.random.Generator,
) -> Floats:
    """(points, paths, days) for variances with the stationary law Gamma(shape, 1)."""
    (points, paths), steps = starts.shape, len(weights)
    rv = np.empty((points, paths, days))
    variance, after, total = starts.copy(), np.empty(paths), np.empty(paths)
    for day in range(days):
        normals, shocks = rng.standard_normal((steps, paths)), rng.standard_normal((steps, paths))
        for point in range(points):
            pull = -math.expm1(-reversion[point] / steps)
            now = variance[point]
            total[:] = 0
            for step in range(steps):
                _advance(now, pull, shape[point], normals[step], after)
                for path in range(paths):
                    mean = (now[path] + after[path]) / 2
                    total[path] += weights[step] * mean * shocks[step, path] ** 2
                    now[path] = after[path]
            rv[point, :, day] = total
    return rv


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _advance(now: Floats, pull: float, shape: float, normals: Floats, after: Floats) -> None:
    # The common case has a loop of its own, free of branches, so that it is vectorised.
    for path in range(len(now)):
        mean = now[path] + pull * (shape - now[path])
        spread = pull * (2 * now[path] * (1 - pull) + shape * pull)
        centre = math.sqrt(max(mean**2 - spread / 2, 0.0))
        after[path] = (math.sqrt(centre) + math.sqrt(max(mean - centre, 0.0)) * normals[path]) ** 2
    if shape * _SWITCH >= 1:
        return
    for path in range(len(now)):
        mean = now[path] + pull * (shape - now[path])
        spread = pull * (2 * now[path] * (1 - pull) + shape * pull)
        if spread > _SWITCH * mean**2:
            positive = 2 * mean**2 / (spread + mean**2)
            tail = math.erfc(normals[path] / math.sqrt(2)) / 2
            after[path] = max(math.log(positive / tail), 0.0) * mean / positive
