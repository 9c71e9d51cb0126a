"""Exact simulation of the fractional Ornstein-Uhlenbeck process on a regular grid.

Circulant embedding of the process itself fails when it is smooth and slow (H near 1, little
reversion). Its innovations Y(i) = X(i + 1) - decay X(i) resemble fractional Gaussian noise, whose
embedding holds. So the innovations are drawn by FFT and filtered. A stationary start is then drawn
from its exact law given the innovations.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from ..arguments import Floats
from ..errors import ParameterError
from . import fou_moments

_BATCH = 2**19  # numbers per FFT batch: bounds the memory beside the result


def draw_deviations(
    reversion: float,
    hurst: float,
    step: float,
    shape: tuple[int, int],
    stationary: bool,
    rng: np.random.Generator,
) -> Floats:
    """Paths for mean 0 and vol_of_vol 1, of shape (paths, steps + 1), stationary or from 0."""
    from scipy.signal import lfilter  # slow to import, and only needed here

    paths, steps = shape
    spectrum = _spectrum(reversion, hurst, step, steps)
    size = 2 * (len(spectrum) - 1)
    amplitude = np.sqrt(spectrum * size / 2)
    amplitude[[0, -1]] *= math.sqrt(2)  # these two frequencies are real
    result = np.empty((paths, steps + 1))
    batch = max(_BATCH // size, 1)
    for first in range(0, paths, batch):
        block = result[first : first + batch]
        normals = rng.standard_normal((len(block), size + 2))
        block[:, 1:] = np.fft.irfft(normals.view(np.complex128) * amplitude)[:, :steps]
        if stationary:
            weights, deviation = _start_regression(reversion, hurst, step, steps)
            # The imaginary part at frequency 0 is a normal that the transform did not use.
            block[:, 0] = (block[:, 1:] * weights).sum(axis=1) + deviation * normals[:, 1]
        else:
            block[:, 0] = 0
        block[:] = lfilter([1.0], [1.0, -math.exp(-reversion * step)], block)
    return result


@lru_cache(maxsize=4)
def _spectrum(reversion: float, hurst: float, step: float, steps: int) -> Floats:
    """The eigenvalues of a circulant matrix whose corner is the innovations' covariance."""
    lags = fft.next_fast_len(max(steps, 2), real=True) or steps
    spectrum = np.asarray(
        fft.dct(fou_moments.innovation_autocovariance(reversion, hurst, step, lags), type=1)
    )
    if spectrum.min() <= 0:
        raise ParameterError(
            f"hurst {hurst!r} is too close to 0 or 1 to simulate {steps} steps in double precision"
        )
    return spectrum


@lru_cache(maxsize=4)
def _start_regression(
    reversion: float, hurst: float, step: float, steps: int
) -> tuple[Floats, float]:
    """The weights of X(0)'s regression on the innovations, and the residual deviation."""
    level = fou_moments.autocovariance(reversion, hurst, step * np.arange(steps + 1.0))
    covariance = level[1:] - math.exp(-reversion * step) * level[:-1]
    weights = _solve_toeplitz(_spectrum(reversion, hurst, step, steps), covariance)
    return weights, math.sqrt(max(level[0] - (weights * covariance).sum(), 0))


def _solve_toeplitz(spectrum: Floats, target: Floats) -> Floats:
    """Conjugate gradients, preconditioned by the circulant; about ten rounds of FFTs.

    SciPy's version sums through BLAS, whose last bits depend on the number of threads.
    """

    def convolve(vector: Floats, eigenvalues: Floats) -> Floats:
        padded = np.fft.rfft(vector, 2 * (len(spectrum) - 1))
        return np.fft.irfft(padded * eigenvalues)[: len(target)]

    solution, residual = np.zeros_like(target), target
    direction = convolve(residual, 1 / spectrum)
    energy = initial = (residual * direction).sum()
    while energy > 1e-24 * initial:
        image = convolve(direction, spectrum)
        length = energy / (direction * image).sum()
        solution, residual = solution + length * direction, residual - length * image
        smoothed = convolve(residual, 1 / spectrum)
        energy, previous = (residual * smoothed).sum(), energy
        direction = smoothed + energy / previous * direction
    return solution
