"""Today's positions through the past as it happened, with no rescaling."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...forecasters.sample import Array
from .dates import book_days, summed_by_day
from .filling import SAME_CLOSE_HOURS, estimates, own_noise
from .positions import Positions
from .prices import PriceRecord

YEAR = 250
_LIKE_SHARE, _FEWEST_LIKE_DAYS = 0.05, 30
_CHUNK = 256  # dates at a time, which bounds the memory


class Episode(NamedTuple):
    """The book's dates from `start` up to but not including `stop`."""

    start: int
    stop: int
    loss: float


class Past:
    """The tickers' log returns (tickers, dates) over the whole stored history.

    A holiday's return is 0, as the marks had it. Before a ticker's first day, and where its returns
    are unknown, it moves as its proxy did, or as its regression on the other tickers says.
    """

    def __init__(
        self, records: Mapping[str, PriceRecord], proxies: Mapping[str, PriceRecord], seed: int
    ) -> None:
        self.tickers, self._seed = list(records), seed
        series = [_with_proxy(record, proxies.get(name)) for name, record in records.items()]
        days = book_days([each for each, _, _ in series])
        shape = len(series), len(days)
        returns, known = np.empty(shape, np.float32), np.empty(shape, bool)
        estimated = np.empty(shape, bool)
        for i, (dates, values, first_own) in enumerate(series):
            returns[i], _ = summed_by_day(dates, np.nan_to_num(values), days, days[0] - 1)
            following = np.minimum(np.searchsorted(dates, days), len(dates) - 1)
            known[i] = (days >= dates[0]) & np.isfinite(values[following])
            estimated[i] = ~known[i] | (days < first_own)
        some = known.any(axis=0)
        self.days, self.returns, self.estimated = days[some], returns[:, some], estimated[:, some]
        self._closing_hours = np.array([record.closing_hour for record in records.values()])
        self._own_deviations = np.zeros(len(series))
        known = known[:, some]
        for each in estimates(self.returns, known, self._closing_hours, len(self.days)):
            self.returns[each.ticker, each.unknown] = each.expected[each.unknown]
            self._own_deviations[each.ticker] = each.deviation * np.sqrt(1 - each.explained)
        self._unknown = ~known

    def loss(self, positions: Positions, start: int, stop: int) -> float:
        return -float(positions.gains(self.returns[:, start:stop].sum(axis=1, dtype=float)).sum())

    def estimated_share(self, positions: Positions, start: int, stop: int) -> float:
        """The share of the gross size whose moves on these dates are not its own."""
        sizes = np.abs(positions.sizes)
        shares = self.estimated[positions.rows, start:stop].mean(axis=1)
        return float(sizes @ shares / sizes.sum()) if sizes.any() else 0.0

    def worst(self, positions: Positions, length: int, count: int) -> Iterator[Episode]:
        """The worst runs of `length` dates that do not overlap, the worst first."""
        losses = _losses(self.returns, positions, length)
        for _ in range(count):
            if not np.isfinite(losses).any():
                return
            start = int(losses.argmax())
            yield Episode(start, start + length, float(losses[start]))
            losses[max(start - length + 1, 0) : start + length] = -np.inf

    def worst_years(self, positions: Positions, horizon: int, tails: Array) -> list[Episode]:
        """For each tail, the year whose overlapping `horizon`-day losses have the highest ES.

        An estimated move here has its random part too: leaving that out would understate a tail.
        """
        losses = _losses(self._with_noise(), positions, horizon)
        if not len(losses):
            return [Episode(0, len(self.days), np.nan) for _ in tails]
        size = min(YEAR, len(losses))
        years = -np.sort(sliding_window_view(-losses, size), axis=1)
        weights = np.clip(tails * size - np.arange(size)[:, None], 0, 1) / (tails * size)
        shortfalls = years @ weights
        # Many years share the worst days; the one in the middle describes them best.
        ties = [
            np.flatnonzero(each >= each.max() - 1e-9 * abs(each.max())) for each in shortfalls.T
        ]
        starts = [int(each[len(each) // 2]) for each in ties]
        return [
            Episode(start, start + size + horizon - 1, float(each[start]))
            for start, each in zip(starts, shortfalls.T, strict=True)
        ]

    def days_with(self, tickers: Iterable[str]) -> int:
        """The number of dates on which all of `tickers` have known moves."""
        rows = [self.tickers.index(name) for name in tickers]
        return int(np.sum(~self._unknown[rows].any(axis=0)))

    def moves_given(self, shocks: Mapping[str, float]) -> Array:
        """(tickers,): the set log moves, and the other tickers' as on like days.

        Like days are the twentieth of history on which the shocked tickers went furthest in the
        direction set. The others' moves are regressed on theirs over those days. A market that
        closes earlier or later also gets its move of the next or the previous date.
        """
        shocked = np.array([self.tickers.index(name) for name in shocks])
        sizes, drivers = np.array(list(shocks.values())), self.returns[shocked].astype(float)
        own = np.count_nonzero(self._unknown[shocked], axis=0) == 0
        own[[0, -1]] = False
        deviations = np.maximum(np.sqrt(np.mean(drivers[:, own] ** 2, axis=1)), 1e-6)
        scores, drivers = sizes / deviations, drivers / deviations[:, None]
        likeness = np.where(own, scores @ drivers, -np.inf)
        count = min(max(round(_LIKE_SHARE * own.sum()), _FEWEST_LIKE_DAYS), own.sum())
        like = np.argsort(-likeness, kind="stable")[:count]
        weights = scores @ np.linalg.pinv(drivers[:, like].T, rcond=0.05)
        moves = self.returns[:, like] @ weights
        lead = self._closing_hours[shocked[np.abs(scores).argmax()]]
        for shift in (1, -1):
            apart = shift * (lead - self._closing_hours) > SAME_CLOSE_HOURS
            moves[apart] += self.returns[apart][:, like + shift] @ weights
        moves[shocked] = sizes
        return moves

    def _with_noise(self) -> Array:
        if not self._own_deviations.any():
            return self.returns
        returns = self.returns.copy()
        sample = self.returns[self._unknown.sum(axis=1).argmin()].astype(float)
        for i in np.flatnonzero(self._own_deviations):
            dates = self._unknown[i]
            noise = own_noise(self.tickers[i], self._seed, sample, self.days[dates])
            returns[i, dates] += self._own_deviations[i] * noise
        return returns


def _with_proxy(record: PriceRecord, proxy: PriceRecord | None) -> tuple[np.ndarray, Array, int]:
    """The days and returns, with the proxy's up to the first known one, and that one's day."""
    first = int(np.isfinite(record.returns).argmax())
    if proxy is None:
        return record.days, record.returns, int(record.days[0])
    if not np.isfinite(record.returns).any():
        return proxy.days, proxy.returns, int(proxy.days[-1]) + 1
    earlier = proxy.days < record.days[first]
    days = np.append(proxy.days[earlier], record.days[first:])
    return days, np.append(proxy.returns[earlier], record.returns[first:]), int(record.days[first])


def _losses(returns: Array, positions: Positions, length: int) -> Array:
    """The loss over each run of `length` dates, by its first."""
    losses = np.empty(max(returns.shape[1] - length + 1, 0))
    for start in range(0, len(losses), _CHUNK):
        part = returns[:, start : start + _CHUNK + length - 1]
        if length > 1:
            totals = np.cumsum(part, axis=1, dtype=float)
            part = totals[:, length - 1 :].copy()
            part[:, 1:] -= totals[:, :-length]
        losses[start : start + _CHUNK] = -positions.gains(part).sum(axis=0)
    return losses
