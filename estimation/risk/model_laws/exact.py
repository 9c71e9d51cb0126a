"""Return risk in closed form, from one origin: the Wiener benchmark and Heston's integrals."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from ....models import Heston, Wiener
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
    process: Heston
    variance: float | None = None  # None averages over the stationary law
    _spr: dict[tuple[int, bytes], Array] = field(default_factory=dict)

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        var = -self.process.return_quantile(tails[None], horizon, self.variance)
        es = self.process.expected_shortfall(tails[None], horizon, self.variance)
        return ReturnRisk(var, es, self._survival_risk(horizon, tails))

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        return self.process.hitting_probability(levels[None], horizon, self.variance)

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        level = -self._survival_risk(horizon, tails)
        at_end = self.process.return_cdf(level, horizon, self.variance)
        if horizon == 1:
            return at_end
        # Paths that reach the level have had more than their share of variance; a Wiener process
        # with the same SpR says how much.
        wiener_spr = Wiener(1.0).survival_risk(tails, horizon)
        shifted = level * (1 + _DAILY_WATCH_SHIFT / wiener_spr)
        return np.maximum(at_end, self.process.hitting_probability(shifted, horizon, self.variance))

    def touch_error(self, horizon: int, levels: Array) -> Array:
        return np.zeros(len(levels))

    def _survival_risk(self, horizon: int, tails: Array) -> Array:
        key = horizon, tails.tobytes()
        if key not in self._spr:
            self._spr[key] = -self.process.hitting_level(tails[None], horizon, self.variance)
        return self._spr[key]
