"""Realized variance simulated from Heston's model, smoothly in its parameters."""

import math

import numpy as np
from numba import njit

from ....models.arguments import Floats
from ....models.heston.paths import andersen_step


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
                andersen_step(now, pull, shape[point], normals[step], after)
                for path in range(paths):
                    mean = (now[path] + after[path]) / 2
                    total[path] += weights[step] * mean * shocks[step, path] ** 2
                    now[path] = after[path]
            rv[point, :, day] = total
    return rv
