"""The change in each book's VaR since the last official report, split into markets and trades."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from ...data.calendars import day_number
from ..books import Book, Holding
from ..books.market import MissingError
from .published import PublishedBooks, holdings_of
from .schemas import DESK_TABLES

_SMALLEST_SPLIT = 1.2


def change_table(
    books: Mapping[str, Book],
    holdings: Sequence[Holding],
    published: PublishedBooks,
    measure: Callable[[Sequence[Holding]], Book],
) -> pd.DataFrame:
    """Markets move the VaR of the last report's positions; trades make the rest of the change.

    `measure` makes a book of some holdings in today's market. The split is unknown if one of the
    earlier positions could be measured on only one of the two days.
    """
    rows = []
    for name, book in books.items():
        before = published.figures[published.figures["book"] == name]
        before = before[before["made_on"] == before["made_on"].max()]
        if before.empty or not len(book.sizes) or _currency(before) != book.currency:
            continue
        positions = published.last_positions(name)
        splits = _splits(positions, book)
        held = [
            replace(each, quantity=each.quantity * splits.get(each.ticker, 1))
            if each.quantity
            else each
            for each in published.last_holdings(name)
        ]
        untraded = (
            book if _counted(held) == _counted(holdings_of(name, holdings)) else measure(held)
        )
        comparable = set(untraded.sizes.index) == set(positions["ticker"])
        today = book.tables["book_risk"].set_index(["horizon_days", "tail_probability"])["var"]
        for day, days, tail, previous in before[
            ["as_of", "horizon_days", "tail_probability", "var"]
        ].to_numpy():
            if (var := today.get((days, tail))) is not None:
                moved = untraded.var(days=days, tail=tail) if comparable else math.nan
                rows.append((name, day, days, tail, previous, var - moved, moved - previous, var))
    return pd.DataFrame(rows, columns=DESK_TABLES["book_changes"].names)


def unadjusted_quantities(
    book: Book, holdings: Sequence[Holding], published: PublishedBooks
) -> list[str]:
    """The tickers that have split since the book's last entry, and are held in the same number."""
    if not (splits := _splits(published.last_positions(book.name), book)):
        return []
    same = _counted(published.last_holdings(book.name)) & _counted(holdings_of(book.name, holdings))
    return sorted({each.ticker for each in same if each.quantity and each.ticker in splits})


def _splits(positions: pd.DataFrame, book: Book) -> dict[str, float]:
    """New shares per old, where a price has changed by much more than its returns explain."""
    splits = {}
    for ticker, price, day in positions[["ticker", "price", "priced_on"]].to_numpy():
        with suppress(MissingError):
            leg = book.market.leg(ticker)
            growth = np.exp(np.nansum(leg.prices.returns[leg.prices.days > day_number(day)]))
            ratio = float(price * growth / leg.price)
            if max(ratio, 1 / ratio) > _SMALLEST_SPLIT:
                whole = Fraction(max(ratio, 1 / ratio)).limit_denominator(10)
                splits[ticker] = float(whole if ratio > 1 else 1 / whole)
    return splits


def _currency(figures: pd.DataFrame) -> str | None:
    currency = figures["currency"].iloc[0]
    return currency if isinstance(currency, str) else None


def _counted(holdings: Iterable[Holding]) -> Counter[Holding]:
    return Counter(replace(holding, book="main", name=None) for holding in holdings)
