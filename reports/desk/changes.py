"""The change in each book's VaR since the last official report, split into markets and trades."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ..books import Book, Holding
from .published import PublishedBooks, holdings_of
from .schemas import DESK_TABLES


def change_table(
    books: Mapping[str, Book],
    holdings: Sequence[Holding],
    published: PublishedBooks,
    measure: Callable[[Sequence[Holding]], Book],
) -> pd.DataFrame:
    """Markets move the VaR of the last report's positions; trades make the rest of the change.

    `measure` makes a book of some holdings in today's market.
    """
    rows = []
    for name, book in books.items():
        before = published.figures[published.figures["book"] == name]
        before = before[before["made_on"] == before["made_on"].max()]
        if before.empty or not len(book.sizes) or _currency(before) != book.currency:
            continue
        held = published.last_holdings(name)
        untraded = (
            book if _counted(held) == _counted(holdings_of(name, holdings)) else measure(held)
        )
        today = book.tables["book_risk"].set_index(["horizon_days", "tail_probability"])["var"]
        for day, days, tail, previous in before[
            ["as_of", "horizon_days", "tail_probability", "var"]
        ].to_numpy():
            if (var := today.get((days, tail))) is not None:
                comparable = untraded is book or untraded.complete
                moved = untraded.var(days=days, tail=tail) if comparable else math.nan
                rows.append((name, day, days, tail, previous, var - moved, moved - previous, var))
    return pd.DataFrame(rows, columns=DESK_TABLES["book_changes"].names)


def _currency(figures: pd.DataFrame) -> str | None:
    currency = figures["currency"].iloc[0]
    return currency if isinstance(currency, str) else None


def _counted(holdings: Iterable[Holding]) -> Counter[Holding]:
    return Counter(replace(holding, book="main", name=None) for holding in holdings)
