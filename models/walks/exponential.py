"""A continuous-time random walk with exponential jumps (Montero and Masoliver, 2007).

The log price rests for a random wait, then jumps by an independent amount of density
(rate / 2) exp(-rate |x|). With psi the Laplace transform of the wait and q = sqrt(1 - psi), the
chance of having passed a level at distance z has the transform psi exp(-rate q z) / (s (1 + q)).
"""

import math
from collections.abc import Callable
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
    Floats,
    Range,
    check_fields,
    each,
    elementwise,
)
from ..numerics.laplace import Complexes, invert
from ..numerics.roots import distance_at, root_between
from ..wiener import Wiener

_SHAPE = Range("above 0 and at most 1000", lambda x: (x > 0) & (x <= 1000))
_INSTANT = 1e-200  # of a mean wait; shorter times overflow the transform's argument


@dataclass(frozen=True)
class ExponentialWalk:
    """Jumps of mean size 1 / ``rate`` (eq. 4), after Gamma waits of mean ``mean_wait``.

    ``wait_shape`` 1 gives exponential waits; less is burstier and more is more regular. Times are
    in the unit of ``mean_wait`` and count from a jump. A level is passed, and a band left, only by
    landing strictly beyond it. Arguments broadcast, and NaN gives NaN.
    """

    rate: float
    mean_wait: float
    wait_shape: float = 1.0

    def __post_init__(self) -> None:
        check_fields(self, rate=POSITIVE, mean_wait=POSITIVE, wait_shape=_SHAPE)

    def wiener_limit(self) -> Wiener:
        """The Wiener process of the same variance per unit time, which the walk tends to."""
        return Wiener(2 / (self.rate**2 * self.mean_wait))

    def mean_exit_time(self, width: ArrayLike, *, start: ArrayLike = 0.0) -> Floats:
        """Mean time to leave a band from ``start`` off its centre (eq. 5); 0 from outside it."""

        def jumps(half: Floats, x: Floats) -> Floats:
            return np.where(np.abs(x) <= half, 1 + half + (half - x) * (half + x) / 2, 0.0)

        return self.mean_wait * elementwise(
            jumps,
            width=self.rate * POSITIVE.array("width", width) / 2,
            start=self.rate * FINITE.array("start", start),
        )

    def hitting_probability(self, level: ArrayLike, time: ArrayLike) -> Floats:
        """P(the walk has passed ``level`` by ``time``), on either side."""
        return each(self._passed, level=np.abs(ANY.array("level", level)), time=_times(time))

    def survival_probability(self, level: ArrayLike, time: ArrayLike) -> Floats:
        """P(the walk has not passed ``level`` by ``time``)."""
        return 1 - self.hitting_probability(level, time)

    def band_survival(self, width: ArrayLike, time: ArrayLike, *, start: ArrayLike = 0.0) -> Floats:
        """P(the walk stays in a band of ``width`` until ``time``), from ``start`` off centre."""
        return each(
            self._stayed,
            width=self.rate * POSITIVE.array("width", width) / 2,
            start=self.rate * np.abs(FINITE.array("start", start)),
            time=_times(time),
        )

    def value_at_risk(self, tail: ArrayLike, time: ArrayLike) -> Floats:
        """The loss that is exceeded at ``time`` with probability ``tail``."""
        tail = FRACTION.array("tail", tail)
        loss = self._level(self._beyond, np.minimum(tail, 1 - tail), time)
        return np.where(tail > 0.5, -loss, loss)[()]

    def survival_risk(self, tail: ArrayLike, time: ArrayLike) -> Floats:
        """SpR: the loss that is exceeded at any moment up to ``time`` with probability ``tail``."""
        return self._level(self._passed, FRACTION.array("tail", tail), time)

    def _level(
        self, probability: Callable[[float, float], float], tail: Floats, time: ArrayLike
    ) -> Floats:
        def solve(tail: float, time: float) -> float:
            if probability(0.0, time) <= tail:
                return 0.0
            guess = math.sqrt(1 + time / self.mean_wait) / self.rate
            return distance_at(lambda z: np.array([probability(x, time) for x in z]), tail, guess)

        return each(solve, tail=tail, time=_times(time))

    def _wait_transform(self, s: Complexes) -> tuple[Complexes, Complexes]:
        """log psi and q, with time in mean waits."""
        log_psi = -self.wait_shape * special.log1p(s / self.wait_shape)
        return log_psi, np.sqrt(-special.expm1(log_psi))

    def _invert(
        self, log_transform: Callable[[Complexes], Complexes], time: float, decay: float = 0.0
    ) -> float:
        terms = 100 + int(4 * self.wait_shape)  # regular waits leave steps that need resolving
        return min(max(invert(log_transform, time / self.mean_wait, terms, decay), 0.0), 1.0)

    def _passed(self, distance: float, time: float) -> float:
        return self._tail(lambda q: 1 + q, distance, time)

    def _beyond(self, distance: float, time: float) -> float:
        return self._tail(lambda q: np.full_like(q, 2), distance, time)

    def _tail(
        self, divisor: Callable[[Complexes], Complexes], distance: float, time: float
    ) -> float:
        def log_transform(s: Complexes) -> Complexes:
            log_psi, q = self._wait_transform(s)
            return log_psi - self.rate * distance * q - np.log(s * divisor(q))

        if time < _INSTANT * self.mean_wait or self.rate * distance > 1e200:
            return 0.0
        return self._invert(log_transform, time)

    def _stayed(self, half: float, x: float, time: float) -> float:
        """The band's half width and the start are in mean jump sizes."""

        def log_transform(s: Complexes) -> Complexes:
            # The paper's hyperbolic functions, times 2 exp(-q half), summed without cancellation.
            _, q = self._wait_transform(s)
            across, near, far = (special.expm1(-q * z) for z in (2 * half, half - x, half + x))
            stay = near * far - q * across + q * q * (2 + near + far)
            return np.log(stay / (2 + across - q * across) / s)

        if x > half or time < _INSTANT * self.mean_wait:
            return float(x <= half)
        # The slowest mode is cos(angle x / half); its pole sets the decay at long times.
        limit = min(math.pi / 2, 2 * math.sqrt(half))
        angle = root_between(lambda a: a - math.atan2(half, a), 0, limit)
        decay = -self.wait_shape * math.expm1(-math.log1p((angle / half) ** 2) / self.wait_shape)
        if decay * time > 750 * self.mean_wait:
            return 0.0
        return self._invert(log_transform, time, decay)


def _times(time: ArrayLike) -> Floats:
    return NON_NEGATIVE.array("time", time)
