"""Simulation of the Heston model that stays exact in the variance when Feller's condition fails."""

import math

import numpy as np
from numba import njit

from ..arguments import Floats
from .transform import STATIONARY, Parameters

_CONSTANT = 1e24  # with more degrees of freedom, the variance's noise is lost in rounding
_SWITCH = 1.5  # the squared coefficient of variation above which the step is exponential


@njit(cache=True, nogil=True)
def draw_paths(
    model: Parameters, start: float, dt: float, steps: int, paths: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Log returns and variances, each of shape (paths, steps + 1).

    The variance moves by its exact noncentral chi-square law. The return takes its regression on
    that move, plus Gaussian noise, so its mean, variance and leverage are exact at any step size.
    """
    alpha, m2, k, rho = model
    random = k * k * _CONSTANT > 4 * alpha * m2
    decay, memory = math.exp(-alpha * dt), -math.expm1(-alpha * dt) / alpha
    end_weight = math.tanh(alpha * dt / 2) / alpha
    scale = k * k * memory / 4
    x, v = np.zeros((paths, steps + 1)), np.empty((paths, steps + 1))
    for path in range(paths):
        if start != STATIONARY:
            v[path, 0] = start
        else:
            v[path, 0] = rng.gamma(2 * alpha * m2 / k**2, k**2 / (2 * alpha)) if random else m2
        for i in range(steps):
            now = v[path, i]
            after = expected = now * decay + m2 * alpha * memory
            leverage = explained = 0.0
            if random:
                after = scale * rng.noncentral_chisquare(4 * alpha * m2 / k**2, now * decay / scale)
                covariance = rho * k * (m2 * max(memory - dt * decay, 0.0) + now * dt * decay)
                slope = covariance / (2 * scale * (expected + now * decay))
                leverage = slope * (after - expected)
                mean_integral = m2 * max(dt - memory, 1e-16 * dt) + now * memory
                explained = min(slope * covariance / mean_integral, 1.0)
            integral = m2 * max(dt - 2 * end_weight, 0.0) + (now + after) * end_weight
            noise = math.sqrt((1 - explained) * integral) * rng.standard_normal()
            x[path, i + 1] = x[path, i] + leverage + noise
            v[path, i + 1] = after
    return x, v


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def andersen_step(now: Floats, pull: float, shape: float, normals: Floats, after: Floats) -> None:
    """One step of Andersen's (2008) quadratic-exponential scheme, from `now` into `after`.

    Variances are in units in which their stationary law is Gamma(`shape`, 1), and `pull` is
    1 - exp(-reversion * step). Exact draws use rejection, so they jump when a parameter moves. This
    takes one normal a step whatever the parameters, and survives a violated Feller condition.
    """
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
