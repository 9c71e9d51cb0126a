"""Simulation of the Volterra integrals behind the rough Bergomi model.

    Y(t, u) = integral over [0, t] of sqrt(2 H) (t + u - s)^(H - 1/2) dW(s)

One step's noise acts on all later times through power kernels that span only a few dimensions. So a
handful of normals a step, convolved with fixed loadings, gives the joint law at the grid points to
about eight digits, whatever H and the step.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft, special

from ..arguments import Floats

_BATCH = 2**21  # numbers per FFT batch
_SMALLEST_FACTOR = 1e-9  # share of the variance below which a factor is left out
_OCTAVES = 32  # of the quadrature, each a quarter as long as the last, towards the singularity


def draw_integrals(
    hurst: float, step: float, shape: tuple[int, int], ahead: Floats, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Batches of Y(t, ``ahead``), shape (paths, len(ahead), steps + 1), and of W's increments."""
    paths, steps = shape
    lags = ahead[:, None] / step + np.arange(max(steps, 1))
    loadings = step**hurst * _loadings(hurst, lags)
    size = fft.next_fast_len(2 * lags.shape[1], real=True) or 2 * lags.shape[1]
    spectra = np.fft.rfft(loadings, size)
    batch = max(_BATCH // (size * (len(loadings) + len(ahead))), 1)
    for done in range(0, paths, batch):
        normals = rng.standard_normal((min(batch, paths - done), len(loadings), steps))
        modes = np.einsum("pfw,faw->paw", np.fft.rfft(normals, size), spectra)
        integrals = np.zeros((len(normals), len(ahead), steps + 1))
        integrals[..., 1:] = np.fft.irfft(modes, size)[..., :steps]
        yield integrals, math.sqrt(step) * normals[:, 0]


def integral_variance(hurst: float, days: Floats, ahead: Floats) -> Floats:
    """Var Y(days, ahead)."""
    return (days + ahead) ** (2 * hurst) - ahead ** (2 * hurst)


def graded_quadrature(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1) for a function with a power singularity at 0."""
    nodes, weights = special.roots_sh_legendre(order)
    feet = 0.25 ** np.arange(1.0, _OCTAVES + 1.0)[:, None]
    return (feet * (1 + 3 * nodes)).ravel(), (3 * feet * weights).ravel()


def _loadings(hurst: float, lags: Floats) -> Floats:
    """How a unit step's factors move Y at ``lags`` after its end; the first is W's increment."""
    nodes, weights = graded_quadrature(10)
    power = hurst + 0.5
    flat = lags.ravel()
    mean = math.sqrt(2 * hurst) / power * ((flat + 1) ** power - flat**power)
    factors = [mean]
    variance = integral_variance(hurst, np.ones(()), flat)
    # Pivoted Cholesky of what the increment leaves. Rows are made on demand to bound the memory.
    remaining = variance - mean**2
    while remaining.max() > _SMALLEST_FACTOR * variance.max():
        pivot = int(remaining.argmax())
        covariance = np.zeros_like(flat)
        for node, weight in zip(nodes, weights, strict=True):
            kernel = (flat + node) ** (hurst - 0.5)
            covariance += 2 * hurst * weight * kernel[pivot] * kernel
        covariance -= sum(factor * factor[pivot] for factor in factors)
        covariance[pivot] = remaining[pivot]  # exact also where the kernel is singular
        factors.append(covariance / math.sqrt(remaining[pivot]))
        remaining = remaining - factors[-1] ** 2
    return np.reshape(factors, (len(factors), *lags.shape))
