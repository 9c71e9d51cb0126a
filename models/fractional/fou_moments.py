"""Second moments of the fractional Ornstein-Uhlenbeck process, for unit vol_of_vol.

Throughout, a = 2 H and x = reversion * days. The textbook forms subtract terms of size exp(x), so
each range of x has its own arrangement that keeps relative accuracy, also near H = 1/2.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from ..arguments import Floats

_SHORT, _LONG = 2.0, 50.0  # the values of x at which the arrangements change


def stationary_variance(reversion: float, hurst: float) -> float:
    """Gamma(2 H + 1) / (2 reversion^(2 H))."""
    return math.gamma(2 * hurst + 1) / (2 * reversion ** (2 * hurst))


def variance(reversion: float, hurst: float, days: Floats) -> Floats:
    """Proposition 1: H times the integral over [0, t] of s^(a-1) (e^(-r s) + e^(-r (2t - s)))."""
    a, x = 2 * hurst, reversion * days
    capped = np.minimum(x, _LONG)  # beyond it the second term is below rounding
    n = np.arange(150)
    rising = polyval(capped, 1 / (special.factorial(n) * (n + a)))
    second = hurst * (capped / reversion) ** a * np.exp(-capped - x) * rising
    return stationary_variance(reversion, hurst) * special.gammainc(a, x) + second


def autocovariance(reversion: float, hurst: float, days: Floats) -> Floats:
    """The stationary autocovariance at lags ``days`` >= 0."""
    x = reversion * days
    correlation = np.piecewise(x, [x <= _SHORT, x >= _LONG], [_short, _long, _middle], 2 * hurst)
    return stationary_variance(reversion, hurst) * correlation


def innovation_autocovariance(reversion: float, hurst: float, step: float, lags: int) -> Floats:
    """The autocovariance of X(t + step) - exp(-reversion step) X(t), at lags 0 to ``lags`` >= 1."""
    a, x = 2 * hurst, reversion * step
    decay = math.exp(-x)
    if x > 1:
        level = autocovariance(reversion, hurst, step * np.abs(np.arange(-1.0, lags + 2)))
        return (1 + decay**2) * level[1:-1] - decay * (level[:-2] + level[2:])
    # That second difference cancels when x is small. Average the covariance of fractional noise,
    # H (a - 1) |n + u|^(a - 2), over the offsets u between two steps, as a series in 1 / n^2.
    one, two = variance(reversion, hurst, np.array([step, 2 * step]))
    nodes, weights = special.roots_sh_legendre(40)
    weights = 2 * weights * decay * np.sinh(x * (1 - nodes)) / x
    powers = np.arange(0, 60, 2)
    binomials = np.cumprod(np.r_[1, (a - 2 - np.arange(58)) / np.arange(1, 59)])[::2]
    series = binomials * (nodes ** powers[:, None] * weights).sum(axis=1)
    n = np.arange(2.0, lags + 1)
    far = hurst * (a - 1) * step**a * n ** (a - 2) * polyval(n**-2, series)
    return np.r_[one, (two - (1 + decay**2) * one) / (2 * decay), far]


def _short(x: Floats, a: float) -> Floats:
    return np.cosh(x) - x**a * polyval(x * x, special.rgamma(a + 1 + 2 * np.arange(14)))


def _middle(x: Floats, a: float) -> Floats:
    """Incomplete gamma functions, integrated by parts so that the factor a - 1 stands outside."""
    fraction = np.zeros_like(x)  # Legendre's continued fraction for e^x Gamma(a - 1, x) / x^(a - 1)
    for n in range(60, 0, -1):
        fraction = n * (n + 1 - a) / (x + 2 * n + 2 - a - fraction)
    upper = 1 / (x + 2 - a - fraction)
    n = np.arange(130)
    lower = np.exp(-x) * x * polyval(x, 1 / (special.factorial(n + 1) * (n + a)))
    algebraic = x ** (a - 1) * (np.exp(-x) + (a - 1) * (upper + lower))
    return (np.exp(-x) + algebraic / math.gamma(a)) / 2


def _long(x: Floats, a: float) -> Floats:
    """The asymptotic series, and the exponential term that is all there is at H = 1/2."""
    falling = np.cumprod(a - np.arange(1, 40))[::2]
    algebraic = x ** (a - 2) * polyval(x**-2, falling) / math.gamma(a)
    return algebraic + np.exp(-x) * math.sin(math.pi * a / 2) ** 2
