"""The list of all that someone should act on today, the most urgent first."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .books import BookFigures, book_alerts
from .entries import Entry
from .text import counted, listed

_URGENT = ("limit breached", "VaR breached", "SpR breached", "red zone")
_MOST_APART, _MOST_NAMED = 3, 12


class Item(NamedTuple):
    subject: str
    """A ticker, or a book's title."""
    label: str
    reason: str
    urgent: bool = False


def attention(
    books: Sequence[BookFigures], entries: Iterable[Entry], failures: Mapping[str, str]
) -> list[Item]:
    """Books, then breaches, then the tickers by their weight in the risk.

    The `failures` of the run are left out, as the page and the terminal give them a place apart.
    """
    items = [
        Item(book.title, label, reason, label in _URGENT)
        for book in books
        for label, reason in book_alerts(book)
    ]
    items.sort(key=lambda item: not item.urgent)
    weights: dict[str, float] = defaultdict(lambda: -1)
    for row in books[0].contributions if books else ():
        weights[row["ticker"]] = abs(row["var"] or 0)
    of_tickers = [
        Item(entry.ticker, label, reason)
        for entry in sorted(entries, key=lambda entry: -weights[entry.ticker])
        for label, reason in entry.warnings
        if reason != failures.get(entry.ticker)
    ]
    breaches = [item for item in of_tickers if item.label.endswith("VaR breached")]
    others = [item for item in of_tickers if not item.label.endswith("VaR breached")]
    return items + _together(breaches) + others


def _together(breaches: list[Item]) -> list[Item]:
    """A falling market breaches many tickers at once, which must not bury the other warnings."""
    if len(breaches) <= _MOST_APART:
        return breaches
    names = [item.subject + " (short)" * (item.label != "VaR breached") for item in breaches]
    reason = f"The last day's move was beyond the one-day VaR of {listed(names, _MOST_NAMED)}."
    return [Item(counted(len(names), "ticker"), "VaR breached", reason)]
