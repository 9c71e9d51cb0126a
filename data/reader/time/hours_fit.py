"""How well a set of stamps, as read or in another zone, fits a calendar's hours."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Mask
from ...calendars import NO_TIME, Hours
from .zones import HOUR, MINUTE, Times

SLOT = 5 * MINUTE
_AUCTION = 10 * MINUTE
"""Closing auctions print a little after the bell."""
US_EXTENDED_DAY = (4 * HOUR, 20 * HOUR)
_NEW_YORK_OPEN = 19 * HOUR // 2
_SHORTEST_HOLE = 25 * MINUTE
_BUSIER_IN_SESSION = 1.5


class Fit(NamedTuple):
    inside: float
    """Share of the slots that lie in the trading hours."""
    busy: float
    """Share of the activity that does."""
    extended: float
    """Share of the slots within the extended hours of US stocks; 1 for other markets."""

    def is_far_below(self, other: "Fit", chance: float) -> bool:
        """Whether `other` removes most of what lies outside, by any of the three measures."""
        inside, busy = other.inside - self.inside, other.busy - self.busy
        fills = inside > max(0.02, chance, 2 / 3 * (1 - self.inside)) and self.busy < 0.97
        busier = busy > max(0.1, chance, 0.3 * (1 - self.busy)) and other.busy > 0.5
        daytime = self.extended < 0.97 and other.extended > 0.995 and inside > -0.02 and busy > -0.1
        return fills or busier or daytime


class Scorer:
    """Scores times for a table's five-minute slots, each with the activity that it held."""

    def __init__(self, activity: Floats, hours: Hours, bar: int, *, us_stocks: bool) -> None:
        self._hours, self._bar, self._us_stocks = hours, bar, us_stocks
        capped = np.minimum(activity, np.quantile(activity, 0.9))  # block trades print late
        self._weights = capped if capped.sum() > 0 else np.ones(len(activity))

    def fit(self, times: Times) -> Fit:
        inside = self._inside(times)[0]
        busy = self._weights[inside].sum() / self._weights.sum()
        extended = np.ones(1)
        if self._us_stocks:
            first, last = (self._hours.open - _NEW_YORK_OPEN + clock for clock in US_EXTENDED_DAY)
            extended = _between(times, first, last + SLOT)[0]
        return Fit(float(inside.mean()), float(busy), float(extended.mean()))

    def chance_gain(self, days: int) -> float:
        """What a shift can gain by luck, where a thinly traded stock leaves most slots empty."""
        slots = len(self._weights)
        thin = slots * max(self._bar, SLOT) < days * np.median(self._hours.usual_length) / 2
        return 2 / slots**0.5 if thin else 0.0

    def covered(self, times: Times) -> float:
        """The share of the session's half hours that has a stamp on some day."""
        inside, day = self._inside(times)
        step = max(HOUR // 2, self._bar)
        seen = np.unique((times - self._hours.open[day])[inside] // step)
        return float(len(seen) * step / np.median(self._hours.usual_length))

    def has_hole(self, times: Times) -> bool:
        """Whether a stretch of the session is nearly always empty, while most of it is not."""
        inside, day = self._inside(times)
        step, hours = max(self._bar, SLOT), self._hours
        inside = inside & ~hours.half_day[day]
        if not inside.any() or hours.usual_break.any():
            return False
        slots = int(np.median(hours.usual_length)) // step
        offsets = np.maximum(times - hours.open[day], 0)[inside] // step
        counts = np.bincount(offsets, minlength=slots)[:slots]
        if not slots or np.median(counts) < len(np.unique(day[inside])) / 2:
            return False
        filled = np.flatnonzero(counts > counts.max() / 10)
        longest = int(np.diff(filled, prepend=-1, append=slots).max()) - 1
        # Long bars that are stamped at their end leave the first slot empty.
        return (longest - (step > SLOT)) * step >= _SHORTEST_HOLE

    def shows_bells(self, times: Times) -> bool:
        """Whether activity rises as the session opens and falls as it closes."""
        width = max(HOUR // 2, self._bar)
        opens, closes = self._hours.open, self._hours.close

        def activity(starts: Times) -> float:
            return float(self._weights[_between(times, starts, starts + width - 1)[0]].sum())

        # A bar at the bell can lie on either side of it, by how it is stamped.
        margin = max(self._bar, SLOT)
        inside = np.array([activity(opens + margin), activity(closes - width)])
        outside = [activity(opens - margin - width), activity(closes + margin + _AUCTION)]
        return bool((inside / _BUSIER_IN_SESSION > outside).all())

    def _inside(self, times: Times) -> tuple[Mask, NDArray[np.intp]]:
        # A long bar that holds the open may be stamped before it.
        opens = self._hours.open - max(self._bar - SLOT, 0)
        return _between(times, opens, self._hours.close + _AUCTION)


def _between(times: Times, first: Times, last: Times) -> tuple[Mask, NDArray[np.intp]]:
    """Whether each time lies in one of the spans, and in which."""
    span = np.maximum(np.searchsorted(first, times, side="right") - 1, 0)
    return (times != NO_TIME) & (times >= first[span]) & (times <= last[span]), span
