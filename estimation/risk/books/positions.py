"""What a book holds, as a function from its tickers' log moves to money."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...forecasters.sample import Array

_SMALLEST_VALUE = 1e-6


@dataclass(frozen=True)
class Positions:
    """A position whose price moves by r and whose currency by f gains size * (exp(r + f) - 1).

    A margined one, such as a future, has no principal abroad and gains size * (exp(r) - 1) exp(f).
    """

    sizes: Array  # (positions,), in the book's currency
    rows: NDArray[np.integer]  # (positions,): each one's own ticker, no two alike
    rate_rows: NDArray[np.integer]  # (rates,): the FX tickers
    rate_signs: Array  # (positions, rates): f is this times the FX tickers' moves
    margined: NDArray[np.bool_]  # (positions,)
    tickers: int

    def resized(self, sizes: Array) -> "Positions":
        return replace(self, sizes=sizes)

    def gains(self, moves: Array) -> Array:
        """(positions, ...): from the tickers' log `moves` (tickers, ...)."""
        flat = moves.reshape(len(moves), -1)
        returns = np.expm1(flat[self.rows]).astype(float, copy=False)
        if len(self.rate_rows):
            rates = np.expm1(self.rate_signs @ flat[self.rate_rows])
            returns += (returns + ~self.margined[:, None]) * rates
        returns *= self.sizes[:, None]
        return returns.reshape(-1, *moves.shape[1:])

    @cached_property
    def exposures(self) -> Array:
        """(tickers,): the book's gain for each unit of a small move."""
        exposures = np.bincount(self.rows, self.sizes, self.tickers).astype(float)
        exposures[self.rate_rows] += (self.sizes * ~self.margined) @ self.rate_signs
        return exposures

    def by_position(self, by_exposure: Array) -> Array:
        """(positions, ...): each position's part of `exposures @ by_exposure`."""
        abroad = (self.rate_signs * ~self.margined[:, None]) @ by_exposure[self.rate_rows]
        return (self.sizes * (by_exposure[self.rows] + abroad).T).T

    @cached_property
    def _curvature(self) -> float:
        gross = np.abs(self.sizes).sum()
        return float(self.sizes.sum() / gross / gross) if gross else 0.0

    def to_log(self, gains: Array) -> Array:
        """log(1 + c gains) / c with c = net / gross^2: the book's counterpart of a log return.

        It is size times the log return for one position, and the gain itself for a neutral book.
        Tails are fitted to it and days are added up in it, as for a ticker.
        """
        c = self._curvature
        return np.log1p(np.maximum(c * gains, _SMALLEST_VALUE - 1)) / c if c else gains

    def can_lose(self, loss: float) -> bool:
        """False for more than a long book is worth."""
        return self._curvature * loss < 1

    def to_money(self, log_gains: Array) -> Array:
        """The inverse of `to_log`."""
        c = self._curvature
        return np.expm1(c * log_gains) / c if c else log_gains
