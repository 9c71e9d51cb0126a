"""Return risk from weighted price paths."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..forecasters.sample import Array
from .draws import Draws
from .kernels import origin_chunks, walk_losses
from .tails import Envelope, TailLaw
from .uncertainty import extrapolation_error, sum_error

_FAR_SHAPE = 0.1  # of the Pareto tail beyond the paths


class ReturnRisk(NamedTuple):
    """Positive losses in log price, each of shape (origins, tails)."""

    var: Array
    es: Array
    spr: Array


class Moves(NamedTuple):
    """Each day's close, low and high relative to the previous close: (leads, paths) each."""

    close: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class SimulatedReturns(ABC):
    """From origin t, the day at lead j moves by `scales[t, j] * moves[j]`; origins share paths."""

    scales: Array  # (origins, leads)
    horizons: tuple[int, ...]  # rising
    draws: Draws

    @cached_property
    @abstractmethod
    def moves(self) -> Moves:
        """In units of the scales, and tilted towards losses as `draws` are."""

    @cached_property
    @abstractmethod
    def mirror(self) -> "SimulatedReturns":
        """The same market upside down: its falls are our rises."""

    def law(self, horizon: int) -> TailLaw:
        """The law of the loss at the horizon."""
        return self._one_day[0] if horizon == 1 else self._longer[horizon][0]

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        """VaR and expected shortfall of the loss at the horizon; SpR of the worst loss before."""
        law = self.law(horizon)
        worst = self._worst(horizon)
        return ReturnRisk(law.quantile(tails), law.shortfall(tails), worst.quantile(tails))

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        """(origins, levels): the chance of reaching each signed level at any time."""
        if (levels > 0).all():
            return self.mirror.touch_probability(horizon, -levels)
        falls = self._worst(horizon).exceedance(np.abs(levels))
        if (levels <= 0).all():
            return falls
        return np.where(levels > 0, self.mirror.touch_probability(horizon, -np.abs(levels)), falls)

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        """(origins, tails): the chance that some close shows a breach of SpR."""
        on_closes = [self.law(h) for h in {1, *self.horizons} if h <= horizon]
        on_closes += [self._on_closes[h] for h in self.horizons if 1 < h <= horizon]
        spr = self._worst(horizon).quantile(tails)
        return np.minimum(Envelope(tuple(on_closes)).exceedance(spr), tails)

    def touch_error(self, horizon: int, levels: Array) -> Array:
        """(levels,): the standard error that the paths add to the first origin's chances."""
        errors = np.zeros(len(levels))
        if self._is_simulated(horizon):
            counted = self._exceedance_error(horizon, 1, np.abs(levels))
            chances = self._worst(horizon).exceedance(np.abs(levels))[0]
            errors = np.maximum(counted, extrapolation_error(chances))
        if (levels > 0).any():
            errors = np.where(levels > 0, self.mirror.touch_error(horizon, -np.abs(levels)), errors)
        return errors

    def simulation_error(self, horizon: int, tails: Array) -> ReturnRisk:
        """The standard errors that the paths add to the first origin's figures: (1, tails) each."""
        if not self._is_simulated(horizon):
            return ReturnRisk(*np.zeros((3, 1, len(tails))))

        def of_quantile(kind: int, law: TailLaw | Envelope) -> Array:
            below, at, above = (law.quantile(tails * factor)[0] for factor in (1.2, 1, 0.8))
            return self._exceedance_error(horizon, kind, at) * (above - below) / (0.4 * tails)

        law, at_end = self.law(horizon), self._first_losses[horizon][0, 0]
        excess = np.maximum(at_end - law.quantile(tails)[0, :, None], 0)
        es = sum_error(excess * self.draws.weights[horizon - 1]) / tails
        errors = of_quantile(0, law), es, of_quantile(1, self._worst(horizon))
        return ReturnRisk(*(error[None] for error in errors))

    def first_touch_probability(self, level: float, rival: float | None) -> Array:
        """(horizons,): from the first origin, the chance of reaching `level` before `rival`.

        The levels lie on opposite sides of zero. The paths say what share of the touches comes
        first; a day that spans both is split as in a gambler's ruin.
        """
        if level > 0:
            return self.mirror.first_touch_probability(-level, None if rival is None else -rival)
        touches = [self.touch_probability(h, np.array([level]))[0, 0] for h in self.horizons]
        if rival is None:
            return np.array(touches)
        close, low, high = (self.scales[0, :, None] * part for part in self.moves)
        opening = np.cumsum(close, axis=0) - close
        own = (np.minimum.accumulate(opening + low) > level).sum(axis=0)
        other = (np.maximum.accumulate(opening + high) < rival).sum(axis=0)
        first = np.where(own == other, rival / (rival - level), own < other)
        reached = [self.draws.weights[h - 1] * (own < h) for h in self.horizons]
        shares = [first @ weights / weights.sum() if weights.any() else 1.0 for weights in reached]
        return np.maximum.accumulate(np.multiply(touches, shares))

    def _first_day(self) -> tuple[TailLaw, TailLaw]:
        """The laws of one day's loss at its close and at its low, in units of the scale."""
        close, low, _ = self.moves
        return self._fit(-close[:1], 1), self._fit(-low[:1], 1)

    def _is_simulated(self, horizon: int) -> bool:
        return True

    def _worst(self, horizon: int) -> Envelope:
        laws = self._one_day
        if horizon > 1:
            laws += tuple(law for h, pair in self._longer.items() if h <= horizon for law in pair)
        return Envelope(laws)

    def _exceedance_error(self, horizon: int, kind: int, values: Array) -> Array:
        beyond = self._first_losses[horizon][kind, 0] > values[:, None]
        return sum_error(beyond * self.draws.weights[horizon - 1])

    @cached_property
    def _one_day(self) -> tuple[TailLaw, ...]:
        # The first day only scales with the origin, so its laws are fitted once.
        return tuple(law.scaled(self.scales[:, :1]) for law in self._first_day())

    @cached_property
    def _longer(self) -> dict[int, tuple[TailLaw, ...]]:
        """For each horizon beyond a day, the laws of the loss at its end and of the worst loss."""
        return self._walked_laws((0, 1))

    @cached_property
    def _on_closes(self) -> dict[int, TailLaw]:
        return {horizon: law for horizon, (law,) in self._walked_laws((2,)).items()}

    @cached_property
    def _first_losses(self) -> dict[int, Array]:
        """(3, 1, paths): `_walk` from the first origin."""
        return self._walk(slice(1))

    def _walked_laws(self, kinds: tuple[int, ...]) -> dict[int, tuple[TailLaw, ...]]:
        parts: dict[int, list[list[TailLaw]]] = {h: [] for h in self.horizons if h > 1}
        for rows in origin_chunks(len(self.scales)):
            losses = self._first_losses if len(self.scales) == 1 else self._walk(rows)
            for horizon, laws in parts.items():
                laws.append([self._fit(losses[horizon][kind], horizon) for kind in kinds])
        return {h: tuple(map(TailLaw.stack, zip(*laws, strict=True))) for h, laws in parts.items()}

    def _walk(self, rows: slice) -> dict[int, Array]:
        """By horizon, (3, origins, paths): the loss at the end, the worst, the worst at a close."""
        close, low, _ = self.moves
        scales = np.ascontiguousarray(self.scales[rows], np.float32)
        losses = walk_losses(scales, close, low, np.array(self.horizons))
        return dict(zip(self.horizons, losses, strict=True))

    def _fit(self, losses: Array, horizon: int) -> TailLaw:
        return TailLaw.weighted(losses, self.draws.weights[horizon - 1], _FAR_SHAPE)
