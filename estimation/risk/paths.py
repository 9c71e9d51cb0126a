"""Return risk from simulated price paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..forecasters.conditioning import GaussianPath
from ..forecasters.sample import Array, Sample, previous
from .draws import Draws
from .kernels import bridge_extreme, origin_chunks, walk_losses
from .tails import SIMULATED_TAIL, Envelope, TailLaw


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


class _Falls(NamedTuple):
    at_end: TailLaw
    intraday: Envelope
    on_closes: Envelope


@dataclass(frozen=True)
class SimulatedReturns:
    """From origin t, the day at lead j moves by `scales[t, j] * moves[j]`; origins share paths."""

    scales: Array  # (origins, leads)
    moves: Moves
    horizons: tuple[int, ...]  # rising
    tail_share: float

    def risk(self, horizon: int, tails: Array) -> ReturnRisk:
        """VaR and expected shortfall of the loss at the horizon; SpR of the worst loss before."""
        at_end, intraday, _ = self._falls[horizon]
        return ReturnRisk(at_end.quantile(tails), at_end.shortfall(tails), intraday.quantile(tails))

    def touch_probability(self, horizon: int, levels: Array) -> Array:
        """(origins, levels): the chance of reaching each signed level at any time."""
        falls = self._falls[horizon].intraday.exceedance(np.abs(levels))
        if (levels < 0).all():
            return falls
        return np.where(levels < 0, falls, self.mirror.touch_probability(horizon, -np.abs(levels)))

    def spr_close_probability(self, horizon: int, tails: Array) -> Array:
        """(origins, tails): the chance that some close shows a breach of SpR."""
        _, intraday, on_closes = self._falls[horizon]
        return np.minimum(on_closes.exceedance(intraday.quantile(tails)), tails)

    def std_error(self, probability: Array) -> Array:
        """Monte Carlo error of a probability; stratified draws make the true one a bit smaller."""
        return np.sqrt(probability * (1 - probability) / self.moves.close.shape[1])

    def first_touch_probability(self, level: float, rival: float | None) -> Array:
        """(horizons,): from the first origin, the chance of reaching `level` before `rival`.

        The levels lie on opposite sides of zero. The paths say what share of the touches comes
        first; a day that spans both is split as in a gambler's ruin.
        """
        touches = [self.touch_probability(h, np.array([level]))[0, 0] for h in self.horizons]
        if rival is None:
            return np.array(touches)
        own, other = self._touch_day(level), self._touch_day(rival)
        first = np.where(own == other, abs(rival) / abs(rival - level), own < other)
        shares = [first[own < h].mean() if (own < h).any() else 1.0 for h in self.horizons]
        return np.maximum.accumulate(np.multiply(touches, shares))

    def _touch_day(self, level: float) -> np.ndarray:
        """(paths,): the lead at which each path first reaches `level`; `leads` if it never does."""
        if level > 0:
            return self.mirror._touch_day(-level)
        return (self._running_low > level).sum(axis=0)

    @cached_property
    def _running_low(self) -> Array:
        scales = self.scales[0, :, None]
        closes = scales * self.moves.close
        lows = np.cumsum(closes, axis=0) - closes + scales * self.moves.low
        return np.minimum.accumulate(lows, axis=0)

    @cached_property
    def mirror(self) -> "SimulatedReturns":
        """The same paths upside down: its falls are our rises."""
        close, low, high = self.moves
        return replace(self, moves=Moves(-close, -high, -low))

    @cached_property
    def _falls(self) -> dict[int, _Falls]:
        # The first day only scales with the origin, so its laws are fitted once.
        at_end, worst = (
            TailLaw.fit(-moves[:1], self.tail_share).scaled(self.scales[:, :1])
            for moves in (self.moves.close, self.moves.low)
        )
        intraday, on_closes = (at_end, worst), (at_end,)
        falls = {1: _Falls(at_end, Envelope(intraday), Envelope(on_closes))}
        longer = [horizon for horizon in self.horizons if horizon > 1]
        chunks = [self._walk(rows, longer) for rows in origin_chunks(len(self.scales)) if longer]
        for horizon, parts in zip(longer, zip(*chunks, strict=True), strict=True):
            at_end, worst, worst_close = map(TailLaw.stack, zip(*parts, strict=True))
            intraday += (at_end, worst)
            on_closes += (at_end, worst_close)
            falls[horizon] = _Falls(at_end, Envelope(intraday), Envelope(on_closes))
        return falls

    def _walk(self, rows: slice, horizons: list[int]) -> list[list[TailLaw]]:
        close, low, _ = self.moves
        losses = walk_losses(self.scales[rows].astype(np.float32), close, low, np.array(horizons))
        return [[TailLaw.fit(each, self.tail_share) for each in kinds] for kinds in losses]


def bridged(gap: Array, close: Array, variance: Array, draws: Draws) -> Moves:
    """A day that jumps to `gap` and then runs to `close` as a Brownian bridge of `variance`."""
    low = bridge_extreme(gap, close, variance, draws.dip, -1)
    high = bridge_extreme(gap, close, variance, draws.peak, 1)
    return Moves(close, low, high)


def gaussian_returns(
    sample: Sample, path: GaussianPath, horizons: Sequence[int], draws: Draws
) -> SimulatedReturns:
    """Prices under a lognormal volatility: an overnight jump, then a diffusion with leverage.

    Both variances follow the day's realized variance, scaled to the window's return variance.
    """
    leverage, gap_share = _leverage(sample, path), sample.gap_share
    path = path.select(sample.origins, horizons[-1])
    volatility = np.exp(path.factor.astype(np.float32) @ draws.volatility / 2)
    shock = leverage * draws.volatility + (1 - leverage**2) ** 0.5 * draws.intraday
    gap = gap_share**0.5 * volatility * draws.overnight
    intraday = (1 - gap_share) ** 0.5 * volatility
    close = gap + intraday * shock
    close -= close.mean(axis=1, keepdims=True)  # leverage alone would make the price drift
    scales = np.sqrt(sample.variance_ratio * np.exp(path.means))
    moves = bridged(gap, close, intraday**2, draws)
    return SimulatedReturns(scales, moves, tuple(horizons), SIMULATED_TAIL)


def _leverage(sample: Sample, path: GaussianPath) -> float:
    """Correlation of a day's standardized return with the surprise in its log realized variance."""
    if not sample.has_returns:
        return 0.0
    surprise = sample.log_variance - previous(path.means[:, 0])
    pairs = np.array([surprise, sample.ret * np.exp(-sample.log_variance / 2)])[:, : sample.window]
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < 3 or not pairs.std(axis=1).all():
        return 0.0
    return float(np.corrcoef(pairs).ravel()[1])
