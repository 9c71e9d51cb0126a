"""How much of each limit a book uses."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..books import Book
from .schemas import DESK_TABLES


@dataclass(frozen=True)
class Limit:
    """The most that a book's `measure` may be. It is near from the share `warn_at` on."""

    book: str
    measure: str
    limit: float
    horizon_days: int
    tail: float
    warn_at: float

    def value(self, book: Book) -> float:
        """The risk figure that it limits; unknown beyond the book's longest horizon."""
        if not self.is_within_reach(book):
            return math.nan
        return getattr(book, self.measure)(days=self.horizon_days, tail=self.tail)

    def is_within_reach(self, book: Book) -> bool:
        return self.horizon_days <= book.settings.risk.horizons[-1]

    def status(self, usage: float, complete: bool) -> str:
        """A book that leaves a position out can be over its limit, but never safely within it."""
        if usage > 1:
            return "breached"
        if not complete or math.isnan(usage):
            return "incomplete"
        return "near" if usage >= self.warn_at else "ok"


def limit_table(
    limits: Sequence[Limit],
    books: Mapping[str, Book],
    closed: Collection[str],
    track_record: pa.Table,
    day: date,
) -> pd.DataFrame:
    """A limit on `loss` is set against the sum of the last daily results in `track_record`.

    The books in `closed` hold nothing now. Of any other that is not in `books`, nothing is known.
    """
    daily = track_record.filter((pc.field("measure") == "var") & (pc.field("horizon_days") == 1))
    results = daily.to_pandas().sort_values(["date", "published"])
    results = results.drop_duplicates(["book", "date"], keep="last")
    rows = []
    for limit in limits:
        book, days = books.get(limit.book), limit.horizon_days
        complete = book.complete if book else limit.book in closed
        nothing = 0.0 if complete else math.nan
        value, touch, tail = nothing, math.nan, limit.tail
        if limit.measure == "loss":
            own, tail = results[results["book"] == limit.book].tail(days), math.nan
            if not (book and book.open_lines):  # its last results may be long past
                own = own[np.busday_count(own["date"].to_numpy("M8[D]"), day) < days]
            value = own["outcome"].sum() if len(own) else nothing
            if book and limit.is_within_reach(book):
                touch = book.touch_probability(loss=limit.limit, days=days)
        elif book:
            value = limit.value(book)
        usage = max(value, 0) / limit.limit
        status = limit.status(usage, complete)
        rows.append(
            (limit.book, limit.measure, limit.limit, value, usage, status, touch, days, tail)
        )
    return pd.DataFrame(rows, columns=DESK_TABLES["limits"].names)
