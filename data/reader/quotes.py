"""From one ticker's bids and asks, block after block, to the middle of the best of them."""

import numpy as np

from ...models.errors import InputError
from ..arrays import Floats
from .rows import Rows
from .time.zones import HOUR, MINUTE

_CLOSED = 4 * HOUR
"""No quote outlasts a pause this long in all venues."""


class Quotes:
    """Remembers the quotes that stood at the end of the block before."""

    def __init__(self) -> None:
        self._last = {"close": np.nan, "close_ask": np.nan}
        self._standing: Rows | None = None
        self._start = 0

    def middles(self, rows: Rows) -> Rows:
        """Bid and ask replaced by their middle. A side left empty has not changed."""
        if "venue" in rows.fields:
            rows = self._best(rows.in_order())
        fields = dict(rows.fields)
        for name, last in self._last.items():
            values = _carried(np.append(last, fields[name]))
            fields[name], self._last[name] = values[1:], values[-1]
        for name in [name for name in fields if f"{name}_ask" in fields]:
            bid, ask = fields[name], fields.pop(f"{name}_ask")
            lower = np.minimum(bid, ask)
            # Half of a one-sided quote would pass for a crash; a zero is seen by the cleaning.
            fields[name] = np.where(lower > 0, (bid + ask) / 2, lower)
        return Rows(rows.time, fields)[~np.isnan(fields["close"])]

    def _best(self, rows: Rows) -> Rows:
        """The highest bid and lowest ask that stand after each row.

        A venue's quote stands until it sends another, or until a later quote crosses it.
        """
        earlier = self._earlier(rows)
        self._start, rows = int(rows.time[0]), Rows.joined([earlier, rows])
        venues, numbers = np.nan_to_num(rows.fields["venue"], nan=-1), np.arange(len(rows))
        reopens = np.diff(rows.time, prepend=rows.time[0]) > _CLOSED
        # With the asks negated, the highest is the best on both sides. A zero withdraws a quote.
        quoted = np.array([rows.fields["close"], rows.fields["close_ask"]])
        quoted = np.where(quoted <= 0, -np.inf, quoted * [[1], [-1]])
        best, latest = np.full(quoted.shape, -np.inf), []
        for venue in np.unique(venues):
            own = venues == venue
            since = np.maximum.accumulate(np.where(own, numbers, 0))
            latest.append(since[-1])
            for side, opposite in ((0, 1), (1, 0)):
                price = _carried(np.where(own, quoted[side], np.nan))
                voids = np.cumsum(reopens | (price + quoted[opposite] > 0))
                best[side] = np.fmax(best[side], np.where(voids == voids[since], price, -np.inf))
        self._standing = rows[np.sort(latest)]
        fields = rows.fields | {"close": best[0], "close_ask": -best[1]}
        del fields["venue"]
        return Rows(rows.time, fields)[np.isfinite(best).all(axis=0) & (numbers >= len(earlier))]

    def _earlier(self, rows: Rows) -> Rows:
        if self._standing is None or rows.time[-1] <= self._start:  # the newest come first
            return rows[:0]
        if rows.time[0] < self._standing.time[-1] - MINUTE:
            raise InputError(
                "its quotes come from several venues and are not in time order, so the best bid "
                "and ask cannot be followed. Sort them by time."
            )
        return self._standing


def _carried(values: Floats) -> Floats:
    """Each NaN replaced by the value before it."""
    missing = np.isnan(values)
    if not missing[1:].any():
        return values
    return values[np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))))]
