"""Estimate a ticker's unknown moves from what the other tickers did on the same dates.

Leaving them at zero, or drawing them at random, would make a holiday or a young ticker's missing
past look like diversification.
"""

from collections.abc import Iterator
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ...forecasters.sample import Array

Mask = NDArray[np.bool_]

SAME_CLOSE_HOURS = 2.0
"""Markets that close within this many hours of each other count as closing together."""

_FEWEST_SHARED_DAYS = 10
_CANDIDATES = 128  # the longest series; a bound keeps the cost linear in the number of tickers
_DONORS, _DAYS_PER_DONOR = 3, 60
_LARGEST_MOVE = 5.0  # standard deviations; one collapse must not set a coefficient


class Estimate(NamedTuple):
    """A regression of one ticker's moves on the others'."""

    ticker: int
    unknown: Mask  # (dates,)
    expected: Array  # (dates,)
    pattern: Array  # the same at unit variance
    explained: float  # the share of variance, adjusted for the number of coefficients
    deviation: float  # of the ticker's known moves


def estimates(moves: Array, known: Mask, closing_hours: Array, fitted: int) -> Iterator[Estimate]:
    """Regress each ticker that has unknown `moves` (tickers, dates) on the first `fitted` dates.

    The regressors are the mean of the other tickers and the few that resemble it most. Tickers come
    in order of falling history. The caller writes each one's estimate into `moves` before asking
    for the next, so that young tickers keep their correlation with each other. Unknown moves must
    be 0 until then.
    """
    if known.all():
        return
    order = np.argsort(-np.count_nonzero(known[:, :fitted], axis=1), kind="stable")
    candidates = _Candidates(order[:_CANDIDATES], moves, known, closing_hours, fitted)
    for ticker in order[np.count_nonzero(~known, axis=1)[order] > 0].tolist():
        own, deviation = _standardized(moves[ticker], known[ticker], fitted)
        regressors, shared = candidates.regressors(ticker, own[:fitted], known[ticker, :fitted])
        coefficients, explained = _least_squares(regressors[:, shared], own[shared])
        expected = deviation * (coefficients @ regressors)
        pattern, _ = _standardized(expected, expected != 0, fitted)
        yield Estimate(ticker, ~known[ticker], expected, pattern, explained, deviation)
        candidates.complete(ticker, moves[ticker] / deviation)


def own_noise(ticker: str, seed: int, sample: Array, days: NDArray[np.integer]) -> Array:
    """Draws from `sample`, at unit variance. Each depends on the ticker and its date alone."""
    centred = sample - sample.mean()
    mixed = (days.astype(np.uint64) + np.uint64(crc32(f"{seed} {ticker}".encode()) << 20)) * (
        np.uint64(0x9E3779B97F4A7C15)
    )
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    picks = (mixed >> np.uint64(33)).astype(np.intp) % len(sample)
    return centred[picks] / max(float(centred.std()), 1e-12)


def _standardized(moves: Array, known: Mask, fitted: int) -> tuple[Array, float]:
    """The moves in standard deviations, and that deviation."""
    squares = moves[:fitted][known[:fitted]].astype(float) ** 2
    if not squares.any():
        return moves.astype(np.float32), 1.0
    deviation = float(np.sqrt(np.minimum(squares, _LARGEST_MOVE**2 * squares.mean()).mean()))
    return (moves / deviation).astype(np.float32), deviation


class _Candidates:
    """The standardized moves of the tickers that may explain another's."""

    def __init__(
        self, tickers: NDArray[np.intp], moves: Array, known: Mask, hours: Array, fitted: int
    ) -> None:
        self._tickers, self._hours, self._available = tickers, hours, known[tickers]
        self._moves = np.array([_standardized(moves[i], known[i], fitted)[0] for i in tickers])
        self._count = self._available.sum(axis=0)

    def complete(self, ticker: int, moves: Array) -> None:
        for place in np.flatnonzero(self._tickers == ticker):
            self._count += ~self._available[place]
            self._moves[place], self._available[place] = moves, True

    def regressors(self, ticker: int, own: Array, known: Mask) -> tuple[Array, NDArray[np.intp]]:
        """(regressors, dates) for the moves `own`, and the dates on which to fit them."""
        fitted, others, moves = len(own), self._tickers != ticker, self._moves
        count = self._count - self._available[~others].sum(axis=0)
        regressors = [others.astype(np.float32) @ moves / np.maximum(count, 1)]
        shared = known & (count[:fitted] > 0)
        shared[1:] &= known[:-1]  # a move after a gap may span it

        gaps = np.flatnonzero(~known)
        helpful = others & (self._available.take(gaps, axis=1).sum(axis=1) >= len(gaps) / 2)
        likeness = np.abs(moves[:, :fitted] @ np.clip(own, -_LARGEST_MOVE, _LARGEST_MOVE))
        wanted = min(_DONORS, shared.sum() // _DAYS_PER_DONOR, helpful.sum())
        donors = np.argsort(-likeness * helpful, kind="stable")[:wanted]
        regressors += list(moves[donors])

        # A market that closes later moves this one on the next day, and an earlier one follows it.
        hours_later = self._hours[self._tickers] - self._hours[ticker]
        for shift in (1, -1):
            if (apart := shift * hours_later > SAME_CLOSE_HOURS).any():
                shifted = np.roll(apart.astype(np.float32) @ moves / apart.sum(), shift)
                shifted[slice(0, 1) if shift > 0 else slice(fitted - 1, None)] = 0
                regressors.append(shifted)
        complete = shared & self._available[donors, :fitted].all(axis=0)
        rows = complete if complete.sum() >= _DAYS_PER_DONOR else shared
        return np.array(regressors, float), np.flatnonzero(rows)


def _least_squares(regressors: Array, target: Array) -> tuple[Array, float]:
    if len(target) < _FEWEST_SHARED_DAYS or not target.any():
        return np.zeros(len(regressors)), 0.0
    weights = _LARGEST_MOVE / np.maximum(
        np.maximum(np.abs(target), np.abs(regressors).max(axis=0)), _LARGEST_MOVE
    )
    regressors, target = regressors * weights, target * weights
    gram = regressors @ regressors.T
    coefficients, _, rank, _ = np.linalg.lstsq(gram, regressors @ target, rcond=1e-6)
    unexplained = np.sum((target - coefficients @ regressors) ** 2) / (len(target) - rank)
    return coefficients, float(np.clip(1 - unexplained / np.mean(target**2), 0, 1))
