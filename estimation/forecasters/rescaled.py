"""The figures of one forecaster by itself: the recommended ones, moved to its own centre and scale.

All calibrated methods would draw the same past days, so they share the recommended method's paths.
What tells them apart in a comparison is then the forecast, and not the simulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..risk.calibration import HistoricalReturns, HistoricalVolatility
from ..risk.paths import ReturnRisk
from ..risk.volatility import VolatilityRisk
from .outlook import SpotOffset
from .sample import Array


class Departure(NamedTuple):
    """One forecaster's forecasts less the combined ones."""

    log_variance: Array  # (origins, leads)
    log_scales: Array  # (origins, leads)
    error_sizes: Array  # (leads,): its errors in log variance, over the combined forecast's


@dataclass(frozen=True)
class Reference:
    """The recommended method, which answers each question once for all who rescale it."""

    volatility: HistoricalVolatility
    returns: HistoricalReturns
    _answers: dict[tuple[str, str], Any] = field(default_factory=dict)

    def ask(self, question: Any, *arguments: Any) -> Any:
        """The result of `question`, a method of `volatility` or `returns`."""
        key = question.__qualname__, repr([np.asarray(each).tolist() for each in arguments])
        if key not in self._answers:
            self._answers[key] = question(*arguments)
        return self._answers[key]


@dataclass(frozen=True)
class RescaledVolatility:
    reference: Reference
    departure: Departure
    offset: SpotOffset

    def risk(self, horizons: Sequence[int], tails: Array) -> VolatilityRisk:
        base, leads = self.reference.volatility, np.subtract(horizons, 1)
        realized, highest = base.risk(horizons, tails)
        each_lead = base.means, self.departure.log_variance, self.departure.error_sizes[None]
        # The days with the highest forecasts are the likeliest to hold the maximum.
        weights = np.exp(2 * (base.means - base.means[:, :1]))
        so_far = (np.cumsum(weights * x, axis=1) / np.cumsum(weights, axis=1) for x in each_lead)
        moved = [
            _moved(figures, *(values[:, leads, None] for values in by_lead))
            for figures, by_lead in ((realized, each_lead), (highest, so_far))
        ]
        return VolatilityRisk.ordered(*moved)

    def mean(self, horizons: Sequence[int]) -> Array:
        mean = self.reference.ask(self.reference.volatility.mean, horizons)
        return mean * np.exp(self.departure.log_variance[:, np.subtract(horizons, 1)])

    def spot(self, horizons: Sequence[int], tails: Array) -> Array:
        """The variation within a day is added to each quantile as if both parts were normal."""
        means = self.reference.volatility.means + self.departure.log_variance
        realized = 2 * np.log(self.risk(horizons, tails).realized[0])
        error = np.abs(realized - means[0, np.subtract(horizons, 1), None])
        wider = np.hypot(error, max(self.offset.variance, 0) ** 0.5 * ndtri(tails))
        return np.exp((realized + self.offset.mean + wider - error) / 2)


@dataclass(frozen=True)
class RescaledReturns:
    reference: Reference
    departure: Departure

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        risks = [
            np.multiply(self.reference.ask(self._base.risk, h, tails), self._ratios[:, h - 1, None])
            for h in self._up_to(horizon)
        ]
        var, es, _ = risks[-1]
        return ReturnRisk(var, es, np.max([spr for _, _, spr in risks], axis=0))

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        touches = (
            self._base.touch_probability(h, levels / self._ratios[:, h - 1, None])
            for h in self._up_to(horizon)
        )
        return np.max(list(touches), axis=0)

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        return self.reference.ask(self._base.spr_close_probability, horizon, tails)

    def touch_error(self, horizon: int, levels: Array) -> Array:
        return self.reference.ask(self._base.touch_error, horizon, levels)

    @property
    def _base(self) -> HistoricalReturns:
        return self.reference.returns

    @cached_property
    def _ratios(self) -> Array:
        """(origins, leads): its standard deviation of the return so far, over the recommended."""
        variances = self._base.scales**2
        own = variances * np.exp(2 * self.departure.log_scales)
        return np.sqrt(np.cumsum(own, axis=1) / np.cumsum(variances, axis=1))

    def _up_to(self, horizon: int) -> list[int]:
        """A path's worst loss is no less than over a shorter horizon, whatever the two ratios."""
        return [h for h in self._base.horizons if h < horizon] + [horizon]


def _moved(volatility: Array, centre: Array, shift: Array, size: Array) -> Array:
    return np.exp((centre + shift + size * (2 * np.log(volatility) - centre)) / 2)
