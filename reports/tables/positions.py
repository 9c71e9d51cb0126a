"""What the recommended forecast means for a position, in money."""

import math
from collections.abc import Sequence

import numpy as np

from ...estimation.risk.paths import SimulatedReturns
from ...estimation.risk.settings import Position, RiskSettings
from .schemas import Columns, typed_columns

_COLUMNS = {
    "name": str,
    "size": float,
    "stop_loss": float,
    "take_profit": float,
    "horizon_days": int,
    "tail_probability": float,
    "var_money": float,
    "spr_money": float,
    "stop_probability": float,
    "take_profit_probability": float,
    "includes_gap": bool,
}


def position_table(
    returns: SimulatedReturns,
    positions: Sequence[Position],
    settings: RiskSettings,
    includes_gap: bool = True,
) -> Columns:
    """VaR and SpR are those of the position left open: a gap can jump over its stop."""
    tails, rows = np.array(settings.tails), []
    for position in positions:
        side = math.copysign(1, position.size)
        stop = None if position.stop_loss is None else math.log1p(-side * position.stop_loss)
        target = None if position.take_profit is None else math.log1p(side * position.take_profit)
        chances = _first(returns, stop, target), _first(returns, target, stop)
        # Each has its own smoothed tail, so near certainty the two can overshoot together.
        chances = np.array(chances) / np.maximum(np.nansum(chances, axis=0), 1)
        held = str(position.name), position.size, position.stop_loss, position.take_profit
        for horizon, orders in zip(settings.horizons, chances.T, strict=True):
            risk = (returns if side > 0 else returns.mirror).risk(horizon, tails)
            var, spr = (-position.size * np.expm1(-side * move[0]) for move in (risk.var, risk.spr))
            rows += [
                (*held, horizon, *each, *orders, includes_gap)
                for each in zip(tails, var, spr, strict=True)
            ]
    return typed_columns(rows, _COLUMNS)


def _first(returns: SimulatedReturns, level: float | None, rival: float | None) -> np.ndarray:
    if level is None:
        return np.full(len(returns.horizons), np.nan)
    return returns.first_touch_probability(level, rival)
