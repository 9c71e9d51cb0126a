"""The rough Bergomi model, as in section 2.1.1 of Morelli and Santucci de Magistris (2019).

    v(t) = variance exp(vol_of_vol Y(t) - vol_of_vol^2 t^(2H) / 2),    dX = sqrt(v) dB,
    Y(t) = integral over [0, t] of sqrt(2 H) (t - s)^(H - 1/2) dW(s),   dW dB = correlation dt.

X is the zero-mean return. The squared VIX is the expected mean of v over the next ``window`` days,
in percent a year. The paper writes v0 and psi for variance and vol_of_vol.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arguments import (
    CORRELATION,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Floats,
    Seed,
    check_fields,
    each,
    log_of,
    random_generator,
    step_count,
    whole_number,
)
from ..heston.process import Paths
from .bergomi_paths import draw_integrals, graded_quadrature, integral_variance
from .supremum import SupremumEstimate, log_asymptote, share_reaching

_WINDOW_NODES = 12


@dataclass(frozen=True)
class RoughBergomi:
    """Lognormal rough variance with a flat forward curve at ``variance`` per day.

    Time is in trading days, so ``vol_of_vol`` is per day^H; ``from_vix`` takes the usual yearly
    figure. ``window`` and ``days_per_year`` define the VIX. Arguments broadcast; NaN gives NaN.
    """

    variance: float
    vol_of_vol: float
    hurst: float
    correlation: float = 0.0
    window: float = 21.0
    days_per_year: float = 252.0

    def __post_init__(self) -> None:
        check_fields(
            self,
            variance=POSITIVE,
            vol_of_vol=NON_NEGATIVE,
            hurst=FRACTION,
            correlation=CORRELATION,
            window=POSITIVE,
            days_per_year=POSITIVE,
        )

    @classmethod
    def from_vix(
        cls,
        vix: float,
        yearly_vol_of_vol: float,
        hurst: float,
        correlation: float = 0.0,
        *,
        window: float = 21.0,
        days_per_year: float = 252.0,
    ) -> Self:
        """The model whose VIX stands at ``vix`` points today."""
        year = POSITIVE.number("days_per_year", days_per_year)
        variance = (POSITIVE.number("vix", vix) / 100) ** 2 / year
        yearly = NON_NEGATIVE.number("yearly_vol_of_vol", yearly_vol_of_vol)
        daily = yearly / year ** FRACTION.number("hurst", hurst)
        return cls(variance, daily, hurst, correlation, window, year)

    @property
    def vix(self) -> float:
        """Today's VIX, in points."""
        return 100 * math.sqrt(self.variance * self.days_per_year)

    def log_vix_squared_variance(self, days: ArrayLike) -> Floats:
        """Var log VIX^2 after ``days``: vol_of_vol^2 days^(2H) f^H(window / days), 4 times eq. 8.

        As in the paper, the mean over the window is taken as a geometric one.
        """
        return each(self._log_variance, days=NON_NEGATIVE.array("days", days))

    def vix_supremum_asymptote(self, vix: ArrayLike, days: ArrayLike) -> Floats:
        """Lemma 2: exp(-x^2 / (2 Var log VIX^2)), with x = max(log(``vix``^2 / today's), 0).

        Only its logarithm is right, and only as x grows; see ``vix_supremum_probability``.
        """
        distance = 2 * (log_of("vix", vix) - math.log(self.vix))
        return log_asymptote(distance, self.log_vix_squared_variance(days))

    def vix_supremum_probability(
        self,
        vix: ArrayLike,
        days: float,
        steps_per_day: float = 1,
        *,
        paths: int = 20_000,
        seed: Seed = 0,
    ) -> SupremumEstimate:
        """P(the VIX reaches ``vix`` points at a point of the grid), by simulation."""
        level = NON_NEGATIVE.array("vix", vix)
        return share_reaching(level, self._vix(days, steps_per_day, paths, seed), steps_per_day)

    def simulate_vix(
        self, days: float, steps_per_day: float = 1, *, paths: int = 1, seed: Seed = 0
    ) -> Floats:
        """Paths of the VIX in points, of shape (paths, steps + 1), by its true arithmetic mean."""
        return np.concatenate(list(self._vix(days, steps_per_day, paths, seed)))

    def simulate(
        self, days: float, steps_per_day: float, *, paths: int = 1, seed: Seed = 0
    ) -> Paths:
        """Paths on a regular grid. The variance is exact; the return holds it fixed over a step."""
        rng = random_generator(seed)
        batches = list(self._forward(days, steps_per_day, paths, np.zeros(1), rng))
        variance = self.variance * np.concatenate([forward[:, 0] for forward, _ in batches])
        shocks = self.correlation * np.concatenate([increments for _, increments in batches])
        shocks += rng.normal(0, math.sqrt((1 - self.correlation**2) / steps_per_day), shocks.shape)
        log_return = np.zeros_like(variance)
        np.cumsum(np.sqrt(variance[:, :-1]) * shocks, axis=1, out=log_return[:, 1:])
        return Paths(log_return, variance)

    def _log_variance(self, days: float) -> float:
        if days == 0:
            return 0.0
        nodes, weights = graded_quadrature(16)
        power, age = self.hurst + 0.5, nodes * days
        # The kernel's mean over the window, for a shock of this age; a difference of two powers.
        shrink = -np.expm1(-power * np.log1p(self.window / np.maximum(age, 1e-300)))
        response = (age + self.window) ** power * shrink / (power * self.window)
        return self.vol_of_vol**2 * 2 * self.hurst * days * float((weights * response**2).sum())

    def _vix(self, days: float, steps_per_day: float, paths: int, seed: Seed) -> Iterator[Floats]:
        # Cubing the nodes gathers them at the near end, where forward variance is roughest.
        nodes, weights = special.roots_sh_legendre(_WINDOW_NODES)
        ahead, weights = self.window * nodes**3, 3 * nodes**2 * weights
        for forward, _ in self._forward(days, steps_per_day, paths, ahead, random_generator(seed)):
            change = ((forward - 1) * weights[:, None]).sum(axis=1)
            yield self.vix * np.sqrt(np.maximum(1 + change, 0))

    def _forward(
        self, days: float, steps_per_day: float, paths: int, ahead: Floats, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats]]:
        """Batches of the expected variance ``ahead`` days on, over today's, with W's increments."""
        steps, paths = step_count(days, steps_per_day), whole_number("paths", paths)
        step = 1 / steps_per_day
        spread = integral_variance(self.hurst, step * np.arange(steps + 1.0), ahead[:, None])
        for integrals, increments in draw_integrals(self.hurst, step, (paths, steps), ahead, rng):
            yield np.exp(self.vol_of_vol * (integrals - self.vol_of_vol * spread / 2)), increments
