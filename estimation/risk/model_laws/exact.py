"""Return risk in closed form, from one origin: the Wiener benchmark and Heston's integrals."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from ....models import Heston, Wiener
from ....models.heston.transform import EXCESS, PROBABILITY, STATIONARY, Parameters, upper_tail
from ...forecasters.sample import Array
from ..paths import ReturnRisk

# Watching once a day is like watching always, with the level this many daily deviations further
# out: -zeta(1/2) / sqrt(2 pi) (Broadie, Glasserman and Kou, 1997).
_DAILY_WATCH_SHIFT = 0.5826


@dataclass(frozen=True)
class WienerReturns:
    process: Wiener

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        model = self.process
        measures = (model.value_at_risk, model.expected_shortfall, model.survival_risk)
        return ReturnRisk(*(measure(tails[None], horizon) for measure in measures))

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        return self.process.hitting_probability(levels[None], horizon)

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        deviation = math.sqrt(self.process.variance)
        spr = self.process.survival_risk(tails[None], horizon)
        at_end = ndtr(-spr / (deviation * math.sqrt(horizon)))
        shifted = self.process.hitting_probability(spr + _DAILY_WATCH_SHIFT * deviation, horizon)
        return np.maximum(at_end, shifted)

    def touch_error(self, horizon: int, levels: Array) -> Array:
        return np.zeros(len(levels))


@dataclass(frozen=True)
class HestonReturns:
    """The law of the return is exact, and so is first passage without leverage.

    With leverage, P(touch) = P(end beyond) / q, where q is the share of the touching paths that end
    beyond the level. `Heston` finds q by finite differences, which would double the cost of a
    report. Here q - 1/2 is its exact value at the start, times the mean square root of the share of
    the horizon that a Brownian motion has left when it touches, as skewness grows with that root.
    """

    process: Heston
    variance: float | None = None  # None averages over the stationary law
    _falls: dict[int, float] = field(default_factory=dict)

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        both = np.array([tails, self._ending_beyond(horizon, tails)])[:, None]
        var, spr = -self.process.return_quantile(both, horizon, self.variance)
        if var.min() <= 0:
            return ReturnRisk(
                var, self.process.expected_shortfall(tails[None], horizon, self.variance), spr
            )
        return ReturnRisk(var, var + self._loss_tail(var[0], horizon, EXCESS) / tails, spr)

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        below = self._loss_tail(np.abs(levels), horizon)[None]
        falls = np.minimum(below / _share_beyond(below, self._fall_probability(horizon)), 1)
        if (levels <= 0).all():
            return falls
        mirror = HestonReturns(
            replace(self.process, correlation=-self.process.correlation), self.variance
        )
        return np.where(levels > 0, mirror.touch_probability(horizon, -np.abs(levels)), falls)

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        at_end = self._ending_beyond(horizon, tails)[None]
        if horizon == 1:
            return at_end
        # Paths that reach the level have had more than their share of variance; a Wiener process
        # with the same SpR says how much.
        level = self.process.return_quantile(at_end[0], horizon, self.variance)
        shifted = level * (1 + _DAILY_WATCH_SHIFT / Wiener(1.0).survival_risk(tails, horizon))
        return np.maximum(at_end, self.touch_probability(horizon, shifted))

    def touch_error(self, horizon: int, levels: Array) -> Array:
        return np.zeros(len(levels))

    def _loss_tail(self, losses: Array, horizon: int, quantity: int = PROBABILITY) -> Array:
        """Straight from the transform: checking the arguments would cost as much again."""
        process, start = self.process, STATIONARY if self.variance is None else self.variance
        model = Parameters(
            process.reversion, process.mean_variance, process.vol_of_vol, -process.correlation
        )
        days, variance = np.full(len(losses), float(horizon)), np.full(len(losses), start)
        return np.maximum(upper_tail(model, losses.astype(float), days, variance, quantity), 0)

    def _ending_beyond(self, horizon: int, tails: Array) -> Array:
        """The chances of ending beyond the levels that are touched with `tails`."""
        start = self._fall_probability(horizon)
        beyond = tails / 2
        rounds = 0 if start == 0.5 else 6  # q moves so slowly that each gains two digits
        for _ in range(rounds):
            beyond = tails * _share_beyond(beyond, start)
        return beyond

    def _fall_probability(self, horizon: int) -> float:
        if self.process.correlation == 0:
            return 0.5
        if horizon not in self._falls:
            self._falls[horizon] = self._loss_tail(np.zeros(1), horizon).item()
        return self._falls[horizon]


def _share_beyond(beyond: Array, start: float) -> Array:
    """q at the levels that the return ends `beyond`; `start` is its value at level 0."""
    x = -ndtri(np.clip(beyond / (2 * start), 1e-300, 0.5))
    time_left = 1 / erfcx(x / math.sqrt(2)) - x * math.sqrt(math.pi / 2)
    return 0.5 + (start - 0.5) * time_left
