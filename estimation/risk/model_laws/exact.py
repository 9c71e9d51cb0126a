"""Return risk in closed form, from one origin: the Wiener benchmark and Heston's integrals."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from ....models import Heston, Wiener
from ....models.heston.leverage import Curve, Solver, distance_with, share_curve
from ....models.heston.transform import EXCESS, PROBABILITY, STATIONARY, Parameters, upper_tail
from ...forecasters.sample import Array
from ..paths import ReturnRisk

# Watching once a day is like watching always, with the level this many daily deviations further
# out: -zeta(1/2) / sqrt(2 pi) (Broadie, Glasserman and Kou, 1997).
_DAILY_WATCH_SHIFT = 0.5826
_LOSS, _GAIN = -1, 1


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
    """The figures of `Heston`'s own methods, without their checks, which would double the cost.

    With leverage, first passage needs a finite-difference solve, which `solve` may have kept.
    """

    process: Heston
    variance: float | None = None  # None averages over the stationary law
    solve: Solver | None = None
    _shares: dict[tuple[int, int], Curve] = field(default_factory=dict)
    _spr: dict[tuple[int, bytes], Array] = field(default_factory=dict)

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        var = self._losses(horizon, tails)
        if var.min() > 0:
            es = var + self._beyond(_LOSS, horizon, var, EXCESS) / tails
        else:  # a quantile is a gain
            var = -self.process.return_quantile(tails, horizon, self.variance)
            es = self.process.expected_shortfall(tails, horizon, self.variance)
        return ReturnRisk(var[None], es[None], self._survival_risk(horizon, tails)[None])

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        chances = np.ones(len(levels))
        for side in (_LOSS, _GAIN):
            if (rows := side * levels > 0).any():
                distances, share = np.abs(levels[rows]).astype(float), self._share(side, horizon)
                chances[rows] = self._beyond(side, horizon, distances) / share(distances)
        return np.clip(chances, 0, 1)[None]

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        spr = self._survival_risk(horizon, tails)
        at_end = self._beyond(_LOSS, horizon, spr)[None]
        if horizon == 1:
            return at_end
        # Paths that reach the level have had more than their share of variance; a Wiener process
        # with the same SpR says how much.
        shifted = spr * (1 + _DAILY_WATCH_SHIFT / (-ndtri(tails / 2) * math.sqrt(horizon)))
        return np.maximum(at_end, self.touch_probability(horizon, -shifted))

    def touch_error(self, horizon: int, levels: Array) -> Array:
        return np.zeros(len(levels))

    def _survival_risk(self, horizon: int, tails: Array) -> Array:
        if (key := (horizon, tails.tobytes())) not in self._spr:
            self._spr[key] = self._losses(horizon, tails, self._share(_LOSS, horizon))
        return self._spr[key]

    def _losses(self, horizon: int, tails: Array, share: Curve | None = None) -> Array:
        model, question = self._model(_LOSS), (float(horizon), self._start, share)
        return np.array([distance_with(model, tail, *question) for tail in tails.tolist()])

    def _beyond(
        self, side: int, horizon: int, distances: Array, quantity: int = PROBABILITY
    ) -> Array:
        days, start = (np.full(len(distances), float(x)) for x in (horizon, self._start))
        tail = upper_tail(self._model(side), distances.astype(float), days, start, quantity)
        return np.maximum(tail, 0)

    def _share(self, side: int, horizon: int) -> Curve:
        if (side, horizon) not in self._shares:
            curve = share_curve(self._model(side), float(horizon), self._start, self.solve)
            self._shares[side, horizon] = curve
        return self._shares[side, horizon]

    def _model(self, side: int) -> Parameters:
        """The model of `side` times the return."""
        own = self.process
        return Parameters(own.reversion, own.mean_variance, own.vol_of_vol, side * own.correlation)

    @property
    def _start(self) -> float:
        return STATIONARY if self.variance is None else self.variance
