"""The shocks of a book's tickers on common dates, with no holes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...forecasters.sample import Array
from .constituent import Constituent
from .dates import book_days, rows_on, summed_by_day
from .filling import Estimate, Mask, estimates, own_noise
from .kernels import weighted_moments
from .prices import PriceRecord

_UNIT_VARIANCE_DAYS = 60  # shocks are made to have variance 1; this many days count as evidence
_LARGEST_NOISE = 6.0
_EARLIER_HOURS = 12.0
_LAG_SIGNIFICANCE = 4.0  # standard errors


class Member(NamedTuple):
    ticker: str
    prices: PriceRecord
    forecast: Constituent


class Panel:
    """Arrays of shape (tickers, dates). For one ticker they are its own shocks.

    Attributes:
        days: The book's dates.
        pool: The number of leading dates that can be drawn. Later ones only move the filters.
        close: The shocks; `low` and `high` likewise.
        rows: The row of the ticker's forecast that each cell takes its range and revisions from.
            For an estimated cell it is the day whose own close was the nearest.
        direct: Whether the cell is the ticker's own day, unchanged.
        estimated: Whether the ticker had no move of its own on that date.
    """

    def __init__(self, members: Sequence[Member], seed: int) -> None:
        self.members, self._seed = tuple(members), seed
        forecasts = [member.forecast for member in members]
        days = book_days([each.days for each in forecasts])
        ends = [each.window_end for each in forecasts]
        pool = int(np.searchsorted(days, min(ends), "right"))
        surplus = max(pool - max(each.pool for each in forecasts), 0)
        self.days, self.pool = days[surplus:], pool - surplus
        before = days[surplus - 1] if surplus else days[0] - 1

        shape = len(members), len(self.days)
        self.close, self.estimated = np.empty(shape, np.float32), np.empty(shape, bool)
        self.rows = np.empty(shape, np.int32)
        for i, each in enumerate(forecasts):
            start = len(each.days) - len(self.days)
            if np.array_equal(each.days[start:], self.days):  # most tickers, and much quicker
                self.close[i], self.estimated[i] = each.close[start:], False
                self.rows[i] = np.arange(start, len(each.days))
            else:
                sums, counts = summed_by_day(each.days, each.close, self.days, before)
                self.close[i], self.estimated[i] = sums, counts == 0
                self.rows[i] = np.where(counts == 1, rows_on(each.days, self.days), -1)
        self.closing_hours = self._closing_hours()
        if len(members) > 1:
            self._complete(int(np.searchsorted(self.days, max(ends), "right")))
        self.direct = self.rows >= 0
        self.low, self.high = np.empty(shape, np.float32), np.empty(shape, np.float32)
        for i, each in enumerate(forecasts):
            self._take_ranges(i, each)

    def origin(self, day: int) -> tuple[int, list[int]]:
        """The number of dates up to `day`, and each ticker's latest origin by then."""
        origins = [
            max(int(np.searchsorted(member.forecast.origins, day, "right")) - 1, 0)
            for member in self.members
        ]
        return int(np.searchsorted(self.days, day, "right")), origins

    def age(self, day: int) -> int:
        """The most days by which a ticker's latest origin precedes `day`."""
        latest = zip(self.members, self.origin(day)[1], strict=True)
        return int(day - min(member.forecast.origins[row] for member, row in latest))

    def moments(self, tables: Iterable[np.ndarray], weights: Array) -> Array:
        """(2, pool, leads): weighted sums of the tickers' tables (days, leads) and squares."""
        return weighted_moments(list(tables), self.rows[:, : self.pool], weights)

    def _closing_hours(self) -> Array:
        """As the calendars have them, unless the shocks show that a market closes earlier.

        A file of daily values seldom says where it is from. A ticker that follows the previous
        day of the others, though its calendar closes with theirs, is taken to close before them.
        """
        hours = np.array([member.prices.closing_hour for member in self.members])
        if len(hours) == 1 or np.ptp(hours) > 0:
            return hours
        signs = np.sign(self.close[:, : self.pool])
        others = signs.sum(axis=0) - signs
        products = signs[:, 1:] * others[:, :-1]
        scores = products.sum(axis=1) / np.maximum(np.linalg.norm(products, axis=1), 1)
        return hours - _EARLIER_HOURS * (np.abs(scores) > _LAG_SIGNIFICANCE)

    def _complete(self, fitted: int) -> None:
        longest = max((member.forecast for member in self.members), key=lambda each: each.pool)
        sample = np.clip(longest.close[: longest.pool], -_LARGEST_NOISE, _LARGEST_NOISE)

        def noise(i: int, dates: Mask) -> Array:
            return own_noise(self.members[i].ticker, self._seed, sample, self.days[dates])

        for i, member in enumerate(self.members):
            if member.forecast.borrowed:  # a ticker is no perfect hedge of its proxy
                dates = ~self.estimated[i] & (self.rows[i] < member.forecast.borrowed)
                correlation = member.forecast.proxy_correlation
                self.close[i, dates] *= correlation
                self.close[i, dates] += np.sqrt(1 - correlation**2) * noise(i, dates)
                self.rows[i, dates] = -1
        for estimate in estimates(self.close, ~self.estimated, self.closing_hours, fitted):
            i, unknown = estimate.ticker, estimate.unknown
            days = np.sum(~unknown[:fitted])
            deviation = np.sqrt(
                (days * estimate.deviation**2 + _UNIT_VARIANCE_DAYS) / (days + _UNIT_VARIANCE_DAYS)
            )
            # The correlation carries over, not the slope: a few quiet days would make that steep.
            shocks = np.sqrt(estimate.explained) * estimate.pattern[unknown]
            shocks += np.sqrt(1 - estimate.explained) * noise(i, unknown)
            self.close[i, unknown] = deviation * shocks
            self._split_reopenings(estimate)

    def _split_reopenings(self, estimate: Estimate) -> None:
        """Take out of a move that spans a gap what has just been put into the gap.

        A return after a missing row may or may not span it; the other tickers show which.
        """
        i, unknown, expected = estimate.ticker, estimate.unknown, estimate.expected
        starts = np.flatnonzero(~unknown[:-1] & unknown[1:]) + 1
        stops = np.flatnonzero(unknown[:-1] & ~unknown[1:]) + 1
        stops = stops[int(unknown[0]) :]
        totals = np.append(0, np.cumsum(expected))
        missed = totals[stops] - totals[starts[: len(stops)]]
        surprise = self.close[i, stops] - expected[stops]
        spans = np.abs(surprise - missed) < np.abs(surprise)
        self.close[i, stops[spans]] -= missed[spans]
        self.rows[i, stops[spans]] = -1

    def _take_ranges(self, i: int, forecast: Constituent) -> None:
        rows, changed = self.rows[i], ~self.direct[i]
        if changed.any():
            order = np.argsort(forecast.close[: forecast.pool])
            ordered = forecast.close[order]
            rows[changed] = order[
                np.searchsorted((ordered[1:] + ordered[:-1]) / 2, self.close[i, changed])
            ]
        shift = self.close[i] - forecast.close.take(rows)
        self.low[i] = forecast.low.take(rows) + np.minimum(shift, 0)
        self.high[i] = forecast.high.take(rows) + np.maximum(shift, 0)
