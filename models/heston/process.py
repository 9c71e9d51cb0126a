"""The Heston model and its first-passage problem (Masoliver and Perelló, 2009).

    dX = sqrt(Y) dW1,    dY = reversion (mean_variance - Y) dt + vol_of_vol sqrt(Y) dW2

X is the zero-mean log return from X(0) = 0, and dW1 dW2 = correlation dt. The paper writes alpha,
m^2 and k for the three parameters and has no correlation. Equation numbers are the paper's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import (
    ANY,
    CORRELATION,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    SIZE,
    Floats,
    Range,
    Seed,
    check_fields,
    each,
    elementwise,
    random_generator,
    step_count,
    whole_number,
)
from ..errors import ParameterError
from ..wiener import Wiener
from . import approximations, crossing
from .leverage import band_exit, distance_with, hitting, hitting_rate, mirrored, share_curve
from .paths import draw_paths
from .transform import EXCESS, INSTANT, STATIONARY, Parameters, upper_tail

_LOSS = Range("a negative return or 0", lambda x: x <= 0)


class Paths(NamedTuple):
    """Simulated cumulative log returns and variances per day, each of shape (paths, steps + 1)."""

    log_return: Floats
    variance: Floats


class BandExit(NamedTuple):
    """The probabilities of leaving a band first at the bottom, first at the top, and not at all."""

    lower: Floats
    upper: Floats
    survival: Floats


@dataclass(frozen=True)
class Heston:
    """Stochastic variance that reverts to ``mean_variance``; all units are trading days.

    Levels are signed log returns. ``variance`` is today's variance per day, or None to average
    over its stationary law. Arguments broadcast, and NaN gives NaN.

    The law of the return is exact, and so is first passage at zero ``correlation``. Otherwise first
    passage costs one finite-difference solve per horizon and side, good to 1e-3 at worst.
    """

    reversion: float
    mean_variance: float
    vol_of_vol: float
    correlation: float = 0.0

    def __post_init__(self) -> None:
        check_fields(
            self,
            reversion=POSITIVE,
            mean_variance=POSITIVE,
            vol_of_vol=NON_NEGATIVE,
            correlation=CORRELATION,
        )

    @property
    def beta(self) -> float:
        """The strength of the variance's fluctuations, vol_of_vol / reversion (eq. 21)."""
        return self.vol_of_vol / self.reversion

    @property
    def theta(self) -> float:
        """The dimensionless normal level, mean_variance / reversion (eq. 20)."""
        return self.mean_variance / self.reversion

    @property
    def feller_ratio(self) -> float:
        """The shape of the stationary Gamma law. Below 1 the variance touches zero."""
        return 2 * self.theta / self.beta**2 if self.beta**2 else math.inf

    def stationary_law(self) -> Any:
        """The Gamma law of the variance (eq. 5), as a frozen ``scipy.stats`` distribution."""
        from scipy import stats

        if self.feller_ratio == math.inf:
            raise ParameterError("vol_of_vol is 0, so the variance stays at mean_variance")
        return stats.gamma(self.feller_ratio, scale=self.mean_variance / self.feller_ratio)

    def return_variance(self, days: ArrayLike, variance: ArrayLike | None = None) -> Floats:
        """The variance of the return over ``days`` (eq. 58)."""
        return self._evaluate(partial(approximations.return_variance, self._gains), days, variance)

    def hitting_probability(
        self, level: ArrayLike, days: ArrayLike, variance: ArrayLike | None = None
    ) -> Floats:
        """P(the return touches ``level`` within ``days``): 1 minus eq. 29, or eq. 56."""
        return self._on_either_side(hitting, level, days, variance)

    def survival_probability(
        self, level: ArrayLike, days: ArrayLike, variance: ArrayLike | None = None
    ) -> Floats:
        """P(the return has not touched ``level`` after ``days``): eq. 29, or eq. 56."""
        return 1 - self.hitting_probability(level, days, variance)

    def first_passage_density(
        self, level: ArrayLike, days: ArrayLike, variance: ArrayLike | None = None
    ) -> Floats:
        """The density, per day, of the time at which ``level`` is first touched."""
        return self._on_either_side(hitting_rate, level, days, variance)

    def mean_first_passage_time(self, level: ArrayLike) -> Floats:
        """Infinite for every level but 0, because survival decays only as 1 / sqrt(days)."""
        return elementwise(lambda z: np.where(z == 0, 0.0, np.inf), level=ANY.array("level", level))

    def hitting_level(
        self,
        probability: ArrayLike,
        days: ArrayLike,
        variance: ArrayLike | None = None,
        *,
        side: Literal["loss", "gain"] = "loss",
    ) -> Floats:
        """The level touched within ``days`` with ``probability``. A loss is negative: minus SpR."""
        if side not in ("loss", "gain"):
            raise ParameterError(f"side must be 'loss' or 'gain', not {side!r}")
        sign, model = (-1, self._losses) if side == "loss" else (1, self._gains)
        invert = np.vectorize(partial(_invert, hitting, model), otypes=[float])
        probability = FRACTION.array("probability", probability)
        return sign * self._evaluate(invert, days, variance, probability=probability)

    def band_exit(
        self, lower: ArrayLike, upper: ArrayLike, days: ArrayLike, variance: ArrayLike | None = None
    ) -> BandExit:
        """Which comes first within ``days``: the stop-loss ``lower`` < 0 or take-profit ``upper``.

        Either may be infinite. With leverage each distinct width costs its own solve.
        """
        band = {"lower": -_LOSS.array("lower", lower), "upper": SIZE.array("upper", upper)}
        bottom = self._evaluate(partial(band_exit, self._losses), days, variance, **band)
        if np.any((band["lower"] == 0) & (band["upper"] == 0)):
            raise ParameterError("lower and upper are both 0; the band needs a positive width")
        top = self._evaluate(
            partial(band_exit, self._gains), days, variance, **dict(reversed(band.items()))
        )
        total = np.maximum(bottom + top, 1)  # the two solves may overshoot by their error
        return BandExit(bottom / total, top / total, 1 - (bottom + top) / total)

    def return_cdf(
        self, level: ArrayLike, days: ArrayLike, variance: ArrayLike | None = None
    ) -> Floats:
        """P(the return after ``days`` is at most ``level``)."""
        level = ANY.array("level", level)
        tail = np.clip(self._on_either_side(upper_tail, level, days, variance), 0, 1)
        return np.where(level < 0, tail, 1 - tail)[()]

    def return_quantile(
        self, probability: ArrayLike, days: ArrayLike, variance: ArrayLike | None = None
    ) -> Floats:
        """The signed return at which ``return_cdf`` equals ``probability``: minus the VaR."""
        quantile = np.vectorize(self._quantile, otypes=[float])
        probability = FRACTION.array("probability", probability)
        return self._evaluate(quantile, days, variance, probability=probability)

    def expected_shortfall(
        self, probability: ArrayLike, days: ArrayLike, variance: ArrayLike | None = None
    ) -> Floats:
        """The mean loss, positive, over the worst ``probability`` of returns after ``days``."""
        quantile = self.return_quantile(probability, days, variance)
        excess = self._on_either_side(
            partial(upper_tail, quantity=EXCESS), quantile, days, variance
        )
        # The return has zero mean, so E max(q - X, 0) = q + E max(X - q, 0).
        return (excess + np.maximum(quantile, 0)) / np.asarray(probability) - quantile

    def risk_ratio(
        self, level: ArrayLike, days: ArrayLike, variance: ArrayLike | None = None
    ) -> Floats:
        """The hitting probability over Wiener's at ``mean_variance`` (eq. 70).

        Infinite where only Wiener's underflows (38 standard deviations out); NaN where both do.
        """
        heston = self.hitting_probability(level, days, variance)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return heston / Wiener(self.mean_variance).hitting_probability(level, days)

    def asymptotic_risk_ratio(self, level: ArrayLike, days: ArrayLike) -> Floats:
        """Eq. 71 corrected: sqrt(2 V / pi) exp(level^2 / 2 V) / beta, with V = mean_variance days.

        It holds for sqrt(V) << |level| << beta, in the stationary case and without leverage.
        """
        ratio = partial(approximations.risk_ratio, self._gains)
        return self._evaluate(ratio, days, None, level=ANY.array("level", level))

    def crossing_level(self, days: ArrayLike, method: crossing.Method = "exact") -> Floats:
        """The positive distance beyond which a loss is likelier to be touched than under Wiener.

        "exact" compares the stationary hitting probability, leverage included, with eq. 57.
        "asymptotic" solves eq. 67, which needs beta > sqrt(pi mean_variance days / 2).
        NaN where there is no crossing.
        """
        level = partial(crossing.solver(method), self._losses)
        return each(level, days=NON_NEGATIVE.array("days", days))

    def crossing_growth(
        self, days: ArrayLike, method: crossing.Method = "exact"
    ) -> crossing.CrossingGrowth:
        """The local slopes of ``crossing_level`` in beta and in time (eqs. 68 and 69)."""
        level, days = crossing.solver(method), NON_NEGATIVE.array("days", days)
        return crossing.CrossingGrowth(
            each(partial(crossing.growth_in_beta, level, self._losses), days=days),
            each(partial(crossing.growth_in_time, level, self._losses), days=days),
        )

    def approximate_hitting_probability(
        self,
        level: ArrayLike,
        days: ArrayLike,
        variance: ArrayLike | None = None,
        *,
        method: approximations.Method,
    ) -> approximations.Approximation:
        """One of the paper's closed forms, with a mask of where it is valid. None has leverage.

        The methods and their ranges are listed in ``volar.models.heston.approximations``.
        """
        formula, validity = approximations.lookup(method)
        level = np.abs(ANY.array("level", level))
        value, valid = (
            self._evaluate(partial(function, self._gains), days, variance, level=level)
            for function in (formula, validity)
        )
        return approximations.Approximation(value, (valid == 1) & (self.correlation == 0))

    def simulate(
        self,
        days: float,
        steps_per_day: float,
        *,
        paths: int = 1,
        seed: Seed = 0,
        variance: float | None = None,
    ) -> Paths:
        """Paths on a regular grid. The variance is exact, whatever the Feller ratio."""
        steps, paths = step_count(days, steps_per_day), whole_number("paths", paths)
        start = STATIONARY if variance is None else NON_NEGATIVE.number("variance", variance)
        rng = random_generator(seed)
        return Paths(*draw_paths(self._gains, start, 1 / steps_per_day, steps, paths, rng))

    @property
    def _gains(self) -> Parameters:
        return Parameters(self.reversion, self.mean_variance, self.vol_of_vol, self.correlation)

    @property
    def _losses(self) -> Parameters:
        return mirrored(self._gains)

    @staticmethod
    def _evaluate(
        function: Callable[..., Floats],
        days: ArrayLike,
        variance: ArrayLike | None,
        **leading: Floats,
    ) -> Floats:
        """``function(*leading, days, variance)`` over checked and broadcast arguments."""
        start = STATIONARY if variance is None else NON_NEGATIVE.array("variance", variance)
        days = NON_NEGATIVE.array("days", days)
        return elementwise(function, **leading, days=days, variance=np.asarray(start))

    def _on_either_side(
        self,
        upper: Callable[..., Floats],
        level: ArrayLike,
        days: ArrayLike,
        variance: ArrayLike | None,
    ) -> Floats:
        """Apply a function of an upper barrier to signed levels."""

        def signed(level: Floats, days: Floats, variance: Floats) -> Floats:
            result = np.empty(level.shape)
            for rows, model in ((level < 0, self._losses), (level >= 0, self._gains)):
                if rows.any():
                    result[rows] = upper(model, np.abs(level[rows]), days[rows], variance[rows])
            return result

        return self._evaluate(signed, days, variance, level=ANY.array("level", level))

    def _quantile(self, probability: float, days: float, variance: float) -> float:
        loss = _invert(upper_tail, self._losses, probability, days, variance)
        return -loss or _invert(upper_tail, self._gains, 1 - probability, days, variance)


@lru_cache(maxsize=64)  # expected shortfall asks again for the quantile
def _invert(
    tail: Callable[..., Floats], model: Parameters, probability: float, days: float, variance: float
) -> float:
    """The distance at which ``tail(model, distance, days, variance)`` equals ``probability``."""
    if days < INSTANT:
        return 0.0
    share = share_curve(model, days, variance) if tail is hitting else None
    return distance_with(model, probability, days, variance, share)
