"""The list of all that someone should act on today, the most urgent first."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .books import BookFigures, book_alerts
from .entries import Entry

_URGENT = ("limit breached", "VaR breached", "SpR breached", "red zone")


class Item(NamedTuple):
    subject: str
    """A ticker, or a book's title."""
    label: str
    reason: str
    urgent: bool = False


def attention(
    books: Sequence[BookFigures], entries: Iterable[Entry], failures: Mapping[str, str]
) -> list[Item]:
    """Books, then held tickers by their weight in the risk, then the others.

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
    return items + [
        Item(entry.ticker, label, reason)
        for entry in sorted(entries, key=lambda entry: -weights[entry.ticker])
        for label, reason in entry.warnings
        if reason != failures.get(entry.ticker)
    ]
