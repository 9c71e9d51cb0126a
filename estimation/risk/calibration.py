"""The recommended figures, by filtered historical simulation (docs/scenarios.md).

    Outlook -> shocks by date -> scenarios (dates drawn) -> paths -> measures

A book enters at the second step, as one series of shocks and scales.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..forecasters.outlook import Outlook, SpotOffset
from ..forecasters.sample import Array
from .common_days import padded_returns, padded_volatility
from .draws import PATHS, VOLATILITY_PATHS, shared_draws
from .paths import Moves, ReturnRisk, SimulatedReturns
from .scenarios import Scenarios, Storm, draw_scenarios
from .shock_laws import LOG_VARIANCE, LOSS, WORST_LOSS, ShockLaw, shock_law
from .shocks import Shocks, VolatilityShocks, error_spread, return_shocks, volatility_shocks
from .tails import TailLaw, normal_law
from .uncertainty import interval
from .volatility import NO_OFFSET, VolatilityPaths, VolatilityRisk

_STORM_OF_VARIANCE = Storm(1.0, 6.0, 0.8)  # in spreads of log variance, for errors of usual fatness
_STORM_OF_SCALE = Storm(0.55, 1.4, 1.2)  # in the log of the return's scale


@dataclass(frozen=True)
class HistoricalReturns(SimulatedReturns):
    """Paths of past days' shocks. One day's figures come from the shocks' law, without paths."""

    shocks: Shocks

    def interval(self, horizon: int, tails: Array) -> tuple[ReturnRisk, ReturnRisk]:
        """The ends of 90% intervals for the figures that an endless history would give."""
        days, risk = int(self.shocks.observed.sum()), self.risk(horizon, tails)
        ends = (interval(name, x, days, horizon, tails) for name, x in risk._asdict().items())
        low, high = zip(*ends, strict=True)
        return ReturnRisk(*low), ReturnRisk(*high)

    def at(self, scales: Array) -> "HistoricalReturns":
        """From other origins. The paths and laws made so far are shared, not made again."""
        other = replace(self, scales=scales[:, : self.horizons[-1]])
        _share(self, other, "scenarios", "moves", "_close_law", "_low_law")
        if "mirror" in vars(self):
            vars(other)["mirror"] = self.mirror.at(scales)
        return other

    @cached_property
    def mirror(self) -> "HistoricalReturns":
        return replace(self, shocks=self.shocks.mirror)

    @cached_property
    def scenarios(self) -> Scenarios:
        return draw_scenarios(-self.shocks.close, self._close_law, LOSS, self.draws)

    @cached_property
    def moves(self) -> Moves:
        shocks, scenarios = self.shocks, self.scenarios
        growth = scenarios.stretch * np.exp(
            scenarios.total_revisions(shocks.revisions, _STORM_OF_SCALE)
        )
        parts = shocks.close, shocks.low, shocks.high
        return Moves(*(growth * scenarios.drawn(values) for values in parts))

    @cached_property
    def _close_law(self) -> TailLaw:
        return shock_law(-self.shocks.close, LOSS)

    @cached_property
    def _low_law(self) -> TailLaw:
        return shock_law(-self.shocks.low, WORST_LOSS)

    def _first_day(self) -> tuple[TailLaw, TailLaw]:
        return self._close_law, self._low_law

    def _is_simulated(self, horizon: int) -> bool:
        return horizon > 1


@dataclass(frozen=True)
class HistoricalVolatility(VolatilityPaths):
    """Paths of past days' errors in log realized variance."""

    shocks: VolatilityShocks

    def interval(
        self, horizons: Sequence[int], tails: Array
    ) -> tuple[VolatilityRisk, VolatilityRisk]:
        """The ends of 90% intervals for the figures that an endless history would give."""
        days, column = int(self.shocks.observed.sum()), np.array(horizons)[:, None]
        risk = self.risk(horizons, tails)
        named = zip(("volar", "max_volar"), risk, strict=True)
        low, high = zip(*(interval(name, x, days, column, tails) for name, x in named), strict=True)
        return VolatilityRisk(*low), VolatilityRisk(*high)

    def at(self, means: Array, spread: Array) -> "HistoricalVolatility":
        """From other origins. The paths and laws made so far are shared, not made again."""
        other = replace(self, means=means[:, : self.draws.leads], spread=spread)
        _share(self, other, "errors", "_scenarios", "_carried", "_own_law", "_laws")
        return other

    @cached_property
    def errors(self) -> Array:
        scenarios = self._scenarios
        return self._carried + scenarios.stretch * scenarios.drawn(self.shocks.revisions[:, 0])

    @cached_property
    def _scenarios(self) -> Scenarios:
        return draw_scenarios(self.shocks.revisions[:, 0], self._own_law, LOG_VARIANCE, self.draws)

    @cached_property
    def _carried(self) -> Array:
        """(leads, paths): what the days before each lead add to its error."""
        storm = _STORM_OF_VARIANCE._replace(gain=_STORM_OF_VARIANCE.gain * self._own_law.fatness)
        return self._scenarios.total_revisions(self.shocks.revisions, storm)

    @cached_property
    def _own_law(self) -> ShockLaw:
        return shock_law(self.shocks.revisions[:, 0], LOG_VARIANCE)

    @cached_property
    def _laws(self) -> dict[int, TailLaw]:
        return {1: self._own_law}

    def _law(self, horizon: int) -> TailLaw:
        """Of the last day's error. Its own part is independent of the rest, so it needs no path."""
        if horizon not in self._laws:
            carried = self._carried[horizon - 1 : horizon], self.draws.weights[horizon - 2]
            self._laws[horizon] = TailLaw.weighted(*carried).plus(self._own_law)
        return self._laws[horizon]

    def _error_quantiles(self, horizon: int, tails: Array) -> Array:
        return self._law(horizon).quantile(tails)[0]

    def _spot_quantiles(self, horizon: int, tails: Array) -> Array:
        law = self._law(horizon).scaled(self.spread[:1])
        if self.offset.variance > 0:
            law = law.plus(normal_law().scaled(np.sqrt([[self.offset.variance]])))
        return law.quantile(tails)[0]


def calibrated(
    outlook: Outlook, horizons: Sequence[int], seed: int, paths: int = PATHS
) -> tuple[HistoricalVolatility, HistoricalReturns]:
    """VolaR and return risk from each origin of `outlook`. Paths are drawn when first needed.

    Args:
        horizons: Trading days ahead, rising, and within the outlook's leads.
        paths: A power of two.
    """
    spread, leads = error_spread(outlook), horizons[-1]
    volatility = simulated_volatility(
        volatility_shocks(outlook, spread),
        outlook.coming_log_variance[:, :leads],
        spread[outlook.sample.origins, None],
        seed,
        outlook.offset,
        min(paths, VOLATILITY_PATHS),
    )
    shocks = return_shocks(outlook)
    return volatility, simulated_returns(shocks, outlook.coming_scales, horizons, seed, paths)


def simulated_returns(
    shocks: Shocks, scales: Array, horizons: Sequence[int], seed: int, paths: int = PATHS
) -> HistoricalReturns:
    """The risk of whatever moves by `scales` (origins, leads) times days like `shocks`."""
    leads = horizons[-1]
    draws = shared_draws(seed, leads, paths)
    return HistoricalReturns(scales[:, :leads], tuple(horizons), draws, padded_returns(shocks))


def simulated_volatility(
    shocks: VolatilityShocks,
    means: Array,
    spread: Array,
    seed: int,
    offset: SpotOffset = NO_OFFSET,
    paths: int = VOLATILITY_PATHS,
) -> HistoricalVolatility:
    """VolaR of a log variance of `means` (origins, leads) plus `spread` (origins, 1) * shocks."""
    draws = shared_draws(seed, means.shape[1], paths, maxima=True)
    return HistoricalVolatility(means, spread, offset, draws, padded_volatility(shocks))


def _share(source: object, target: object, *cached: str) -> None:
    vars(target).update({name: vars(source)[name] for name in cached if name in vars(source)})
