"""How much of each limit a book uses."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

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
        """The risk figure that it limits."""
        return getattr(book, self.measure)(days=self.horizon_days, tail=self.tail)

    def status(self, usage: float, complete: bool) -> str:
        """A book that leaves a position out can be over its limit, but never safely within it."""
        if usage > 1:
            return "breached"
        if not complete or math.isnan(usage):
            return "incomplete"
        return "near" if usage >= self.warn_at else "ok"


def limit_table(
    limits: Sequence[Limit], books: Mapping[str, Book], track_record: pa.Table
) -> pd.DataFrame:
    """A limit on `loss` is set against the sum of the last daily results in `track_record`."""
    daily = track_record.filter((pc.field("measure") == "var") & (pc.field("horizon_days") == 1))
    results = daily.to_pandas().sort_values(["date", "published"])
    results = results.drop_duplicates(["book", "date"], keep="last")
    rows = []
    for limit in limits:
        book, days = books[limit.book], limit.horizon_days
        value, touch, tail = math.nan, math.nan, limit.tail
        if limit.measure == "loss":
            losses = results.loc[results["book"] == limit.book, "outcome"].tail(days)
            value, tail = losses.sum(min_count=1), math.nan
        if book.complete or len(book.sizes):
            if limit.measure == "loss":
                touch = book.touch_probability(loss=limit.limit, days=days)
            else:
                value = limit.value(book)
        usage = max(value, 0) / limit.limit
        status = limit.status(usage, book.complete)
        rows.append(
            (limit.book, limit.measure, limit.limit, value, usage, status, touch, days, tail)
        )
    return pd.DataFrame(rows, columns=DESK_TABLES["limits"].names)
