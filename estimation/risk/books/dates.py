"""The days of a book whose tickers have different holidays, and each ticker's moves on them."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...forecasters.sample import Array

Days = NDArray[np.integer]
"""Dates as days since 1970-01-01, rising."""

_ACTIVE_DAYS = 7


def book_days(series: Sequence[Days]) -> Days:
    """The dates on which at least half of the active tickers traded; at a weekend, all of them.

    A ticker is active for a week after each of its dates, so one that has not started or has
    stopped has no vote. Whether a date counts does not depend on later dates.
    """
    if len(series) == 1:
        return series[0]
    first, last = min(days[0] for days in series), max(days[-1] for days in series)
    present = np.zeros(last - first + 1, int)
    changes = np.zeros(len(present) + _ACTIVE_DAYS, int)
    for days, count in _distinct(series):
        places = days - first
        present[places] += count
        breaks = np.flatnonzero(np.diff(places) > _ACTIVE_DAYS)
        changes[places[np.append(0, breaks + 1)]] += count
        changes[places[np.append(breaks, -1)] + _ACTIVE_DAYS] -= count
    active = np.cumsum(changes)[: len(present)]
    dates = np.arange(first, last + 1)
    weekend = (dates + 3) % 7 >= 5
    return dates[(present > 0) & np.where(weekend, present == active, 2 * present >= active)]


def summed_by_day(days: Days, values: Array, dates: Days, before: int) -> tuple[Array, Days]:
    """The sum and the number of a ticker's `values` since the previous date, the first `before`.

    A move on a date that the book lacks, such as a coin's Sunday, counts on the book's next date.
    """
    inside = slice(*np.searchsorted(days, [before, dates[-1]], "right"))
    places = np.searchsorted(dates, days[inside])
    return (
        np.bincount(places, values[inside], len(dates)).astype(float),
        np.bincount(places, minlength=len(dates)),
    )


def rows_on(days: Days, dates: Days) -> Days:
    """The row of `days` that has each of `dates`; -1 where none has."""
    if not len(days):
        return np.full(np.shape(dates), -1)
    rows = np.minimum(np.searchsorted(days, dates), len(days) - 1)
    return np.where(days[rows] == dates, rows, -1)


def _distinct(series: Sequence[Days]) -> Iterator[tuple[Days, int]]:
    """Each set of dates and how many tickers have it; most of a large book's share a few."""
    counts = Counter(days.astype(np.int32).tobytes() for days in series)
    return ((np.frombuffer(days, np.int32), count) for days, count in counts.items())
