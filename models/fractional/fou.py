"""The fractional Ornstein-Uhlenbeck log volatility (Morelli and Santucci de Magistris, 2019).

    dX = reversion (mean - X) dt + vol_of_vol dB,    daily volatility = exp(X)

B is a fractional Brownian motion with exponent ``hurst``: rough below 1/2 (RFSV), persistent above
(FSV). The paper writes theta, m, eta and H for the four parameters.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arguments import (
    ANY,
    FINITE,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    SIZE,
    Floats,
    Seed,
    check_fields,
    elementwise,
    log_of,
    random_generator,
    step_count,
    whole_number,
)
from ..errors import ParameterError
from ..wiener import gaussian_argument
from . import fou_moments
from .fou_paths import draw_deviations
from .supremum import SupremumEstimate, log_asymptote, share_reaching

_BATCH = 2**21  # simulated values held at once while maxima are collected


@dataclass(frozen=True)
class FractionalOU:
    """The log of daily volatility; time is in trading days.

    ``days=None`` means the stationary law. With ``days`` the process leaves ``start`` (a log
    volatility, by default ``mean``) with no memory of earlier shocks, as in the paper's eq. 2.
    Arguments broadcast, and NaN gives NaN.
    """

    reversion: float
    mean: float
    vol_of_vol: float
    hurst: float

    def __post_init__(self) -> None:
        check_fields(self, reversion=POSITIVE, mean=FINITE, vol_of_vol=NON_NEGATIVE, hurst=FRACTION)

    def expectation(self, days: ArrayLike | None = None, start: ArrayLike | None = None) -> Floats:
        """E X = mean + (start - mean) exp(-reversion days)."""
        if days is None and start is not None:
            raise ParameterError("start needs days: the stationary law has forgotten its start")
        return elementwise(
            lambda t, x: self.mean + (x - self.mean) * np.exp(-self.reversion * t),
            days=SIZE.array("days", math.inf if days is None else days),
            start=FINITE.array("start", self.mean if start is None else start),
        )

    def variance(self, days: ArrayLike | None = None) -> Floats:
        """Var X (Proposition 1), rising to vol_of_vol^2 Gamma(2H + 1) / (2 reversion^(2H))."""
        if days is None:
            stationary = fou_moments.stationary_variance(self.reversion, self.hurst)
            return self.vol_of_vol**2 * np.array(stationary)
        return self.vol_of_vol**2 * elementwise(
            lambda t: fou_moments.variance(self.reversion, self.hurst, t),
            days=SIZE.array("days", days),
        )

    def autocovariance(self, days: ArrayLike) -> Floats:
        """Cov(X(t), X(t + days)) of the stationary process."""
        return self.vol_of_vol**2 * elementwise(
            lambda lag: fou_moments.autocovariance(self.reversion, self.hurst, np.abs(lag)),
            days=ANY.array("days", days),
        )

    def density(
        self, x: ArrayLike, *, days: ArrayLike | None = None, start: ArrayLike | None = None
    ) -> Floats:
        """The Gaussian density of X (Lemma 1). A law with no spread is infinite at its mean."""

        def gaussian(x: Floats, centre: Floats, variance: Floats) -> Floats:
            height = np.exp(-(gaussian_argument(x - centre, variance) ** 2))
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(height > 0, height / np.sqrt(2 * np.pi * variance), 0.0)

        return elementwise(gaussian, x=ANY.array("x", x), **self._law(days, start))

    def volatility_density(
        self,
        volatility: ArrayLike,
        *,
        days: ArrayLike | None = None,
        start: ArrayLike | None = None,
    ) -> Floats:
        """The lognormal density of daily volatility exp(X)."""
        log_volatility = log_of("volatility", volatility)
        jacobian = np.exp(np.where(np.isfinite(log_volatility), log_volatility, 0))
        return self.density(log_volatility, days=days, start=start) / jacobian

    def exceedance_probability(
        self,
        volatility: ArrayLike,
        *,
        days: ArrayLike | None = None,
        start: ArrayLike | None = None,
    ) -> Floats:
        """P(exp(X) > ``volatility``), the inverse of ``volar``."""

        def tail(x: Floats, centre: Floats, variance: Floats) -> Floats:
            smooth = special.erfc(np.sign(x - centre) * gaussian_argument(x - centre, variance)) / 2
            return np.where(variance > 0, smooth, centre > x)

        return elementwise(
            tail, volatility=log_of("volatility", volatility), **self._law(days, start)
        )

    def volar(
        self,
        tail_probability: ArrayLike,
        *,
        days: ArrayLike | None = None,
        start: ArrayLike | None = None,
    ) -> Floats:
        """Volatility at risk: the daily volatility exceeded with ``tail_probability`` (eq. 12)."""
        return elementwise(
            lambda p, centre, variance: np.exp(centre - np.sqrt(variance) * special.ndtri(p)),
            tail_probability=FRACTION.array("tail_probability", tail_probability),
            **self._law(days, start),
        )

    def supremum_asymptote(self, volatility: ArrayLike, days: ArrayLike = 1.0) -> Floats:
        """Proposition 2: exp(-x^2 / (2 Var X(days))), with x = max(log volatility - mean, 0).

        Only its logarithm is right, and only as x grows: it is neither the probability that the
        maximum reaches ``volatility`` nor a bound on it. For that see ``supremum_probability``.
        """
        return log_asymptote(log_of("volatility", volatility) - self.mean, self.variance(days))

    def supremum_probability(
        self,
        volatility: ArrayLike,
        days: float,
        steps_per_day: float,
        *,
        paths: int = 100_000,
        seed: Seed = 0,
        start: float | None = None,
    ) -> SupremumEstimate:
        """P(exp(X) reaches ``volatility`` at a point of the grid), by exact simulation.

        A rough path's maximum keeps growing as the grid is refined, so the grid is part of the
        answer. ``start`` None is stationary; ``start=mean`` is the setting of Proposition 2.
        """
        threshold, paths = log_of("volatility", volatility), whole_number("paths", paths)
        batch = max(_BATCH // (step_count(days, steps_per_day) + 1), 1)
        rng = random_generator(seed)
        batches = (
            self._draw(days, steps_per_day, min(batch, paths - done), start, rng)
            for done in range(0, paths, batch)
        )
        return share_reaching(threshold, batches, steps_per_day)

    def simulate(
        self,
        days: float,
        steps_per_day: float,
        *,
        paths: int = 1,
        seed: Seed = 0,
        start: float | None = None,
    ) -> Floats:
        """Exact paths of X, shape (paths, steps + 1), from ``start`` or (None) stationary."""
        paths = whole_number("paths", paths)
        return self._draw(days, steps_per_day, paths, start, random_generator(seed))

    def _law(self, days: ArrayLike | None, start: ArrayLike | None) -> dict[str, Floats]:
        """The mean and variance of X, under the names of the arguments that shape them."""
        return {"start": self.expectation(days, start), "days": self.variance(days)}

    def _draw(
        self,
        days: float,
        steps_per_day: float,
        paths: int,
        start: float | None,
        rng: np.random.Generator,
    ) -> Floats:
        steps, step = step_count(days, steps_per_day), 1 / steps_per_day
        if start is not None:
            FINITE.number("start", start)
        result = draw_deviations(
            self.reversion, self.hurst, step, (paths, steps), start is None, rng
        )
        result *= self.vol_of_vol
        result += (
            self.mean if start is None else self.expectation(step * np.arange(steps + 1), start)
        )
        return result
