"""What the workbook holds: the page's figures, as numbers."""

from collections.abc import Iterator, Sequence

from ..failures import failure_lines
from ..page.attention import attention
from ..page.books import BookFigures, limit_name, unmeasured_text
from ..page.cards import rests_on
from ..page.entries import Entry, PageContext
from ..page.events import coming_events
from ..page.figures import Figures
from ..page.lookup import Lookup, Row
from ..page.render import report_books
from ..page.text import price_fall
from . import columns
from .xlsx import Sheet, xlsx_bytes

_LOSSES = ("var", "es", "spr")
_TERMS = {
    "Units": "Money is in the book's currency. Losses are positive, except under P&L. "
    "A ticker's VaR, ES and SpR are shares of its price; the parquet tables hold log returns. "
    "A ticker's VolaR is annual. Horizons are trading days.",
    "VaR": "The loss at the horizon that is exceeded with the tail probability.",
    "ES": "The mean loss beyond VaR. Stressed ES is that of the worst year in the history.",
    "SpR": "The loss that is touched with the tail probability at any time within the horizon.",
    "VolaR": "The realized volatility that is exceeded with the tail probability.",
    "Low, high": "The 90% interval for the error from a finite history.",
    "Published": "A forecast from an official report. The others were replayed afterwards.",
}


def workbook(entries: Sequence[Entry], context: PageContext) -> bytes:
    """The .xlsx file of a report. The same arguments give the same bytes."""
    return xlsx_bytes(_sheets(entries, context), context.day)


def _sheets(entries: Sequence[Entry], context: PageContext) -> Iterator[Sheet]:
    books, lookup = report_books(entries, context.lookup), context.lookup

    def of_books(table: str) -> list[Row]:
        return [row for book in books for row in book.rows(table)]

    failed = [{"label": "failed", "reason": line} for line in failure_lines(context.failures)]
    left_out = [
        {"subject": book.title, "label": "incomplete", "reason": text}
        for book in books
        if (text := unmeasured_text(book))
    ]
    items = [item._asdict() for item in attention(books, entries, context.failures)]
    limits = [row | {"name": limit_name(row)} for row in of_books("limits")]
    yield Sheet("Books", columns.BOOKS, of_books("book_risk"))
    yield Sheet("Attention", columns.ATTENTION, left_out + failed + items)
    yield Sheet("Not measured", columns.UNMEASURED, of_books("unmeasured"))
    yield Sheet("Limits", columns.LIMITS, limits)
    yield Sheet("Changes", columns.CHANGES, of_books("book_changes"))
    yield Sheet("Contributions", columns.CONTRIBUTIONS, [r for b in books for r in b.contributions])
    yield Sheet("Distribution", columns.DISTRIBUTION, of_books("book_distribution"))
    yield Sheet("Stress", columns.STRESS, of_books("stress"))
    yield Sheet("Track record", columns.TRACK_RECORD, [r for b in books for r in _results(b)])
    yield Sheet("Tickers", columns.TICKERS, [_overview(entry) for entry in entries])
    yield Sheet("Ticker risk", columns.TICKER_RISK, [r for e in entries for r in _risk(e, lookup)])
    yield Sheet("Orders", columns.ORDERS, _orders(lookup))
    events = [row for entry in entries for row in coming_events(lookup, entry.ticker)]
    yield Sheet("Events", columns.EVENTS, sorted(events, key=lambda row: row["date"]))
    yield Sheet("About", columns.ABOUT, list(_about(entries, books, context)))


def _results(book: BookFigures) -> Iterator[Row]:
    """The latest day first."""
    for record in filter(None, map(book.record, ("var", "spr"))):
        days = (record.dates, record.forecast, record.outcome, record.published)
        for day, forecast, loss, published in zip(*(c[::-1].tolist() for c in days), strict=True):
            yield {
                "book": book.name,
                "date": day,
                "measure": record.name,
                "tail_probability": record.tail,
                "forecast": forecast,
                "outcome": loss,
                "breached": loss > forecast,
                "published": published,
            }


def _overview(entry: Entry) -> Row:
    card = entry.card
    return card["headline"] | {
        **{name: price_fall(card["headline"][name]) for name in _LOSSES},
        "ticker": entry.ticker,
        "var_change": entry.var_change,
        "volar_change": entry.volar_change,
        "last_day": card["last_day"],
        "rests_on": rests_on(card) if "bases" in card else None,
        "labels": ", ".join([*dict(entry.warnings), *entry.labels]),
    }


def _risk(entry: Entry, lookup: Lookup) -> Iterator[Row]:
    figures = Figures.of(entry.ticker, lookup)
    for question, row in figures.return_risk.items():
        yield row | {
            **{name: price_fall(row[name]) for name in _LOSSES},
            "ticker": entry.ticker,
            "volar": figures.volar["realized", *question]["annualized"],
        }


def _orders(lookup: Lookup) -> list[Row]:
    """The positions with a stop-loss or a take-profit. Their chances are the same at every tail."""
    rows = [row for row in lookup.rows("positions") if row["stop_loss"] or row["take_profit"]]
    tail = min((row["tail_probability"] for row in rows), default=None)
    return [row for row in rows if row["tail_probability"] == tail]


def _about(
    entries: Sequence[Entry], books: Sequence[BookFigures], context: PageContext
) -> Iterator[Row]:
    facts = [("As of", str(context.day)), ("Previous report", str(context.previous_day or "none"))]
    if context.trial:
        facts.append(("Trial run", "This is not an official report."))
    if any(entry.simulated for entry in entries):
        facts.append(("Simulated prices", "Tickers labelled so describe no real market."))
    facts += [(book.title, row["note"]) for book in books for row in book.rows("book_notes")]
    return ({"topic": topic, "text": text} for topic, text in [*facts, *_TERMS.items()])
