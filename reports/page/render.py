"""Turning a report's entries and tables into its HTML files."""

import base64
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from statistics import median_low
from typing import Any

from markupsafe import Markup

from ...data.files import safe_name
from ..failures import failure_lines
from . import book_tables
from .attention import attention
from .book_charts import distribution_chart, result_chart
from .books import BookFigures, books_grid, tiles
from .entries import Entry, PageContext, headline_tail
from .events import calendar_grid
from .lookup import Lookup
from .markup import render_file, render_part
from .record import record_grid
from .tickers import ticker_view

WORKBOOK = "report.xlsx"

_MOST_OPENED = 12
"""With more tickers than this, each stays packed until the reader opens it."""
_PACKED_TOGETHER = 50  # tickers
_FIRST_ROWS = 50  # of the overview; a browser takes seconds to lay out thousands


def render_pages(entries: Sequence[Entry], context: PageContext) -> dict[str, bytes]:
    """`index.html` and each desk's page, by file name."""
    desk_files = {desk: f"desk-{safe_name(desk)}.html" for desk in context.desks}
    links = [("All tickers", "index.html"), *desk_files.items()] if desk_files else []
    by_name, books = (
        {entry.ticker: entry for entry in entries},
        report_books(entries, context.lookup),
    )

    @cache
    def part(ticker: str) -> Markup:
        entry = by_name[ticker]
        return render_part("ticker.html", entry=entry, view=ticker_view(entry, context.lookup))

    def page(
        title: str, own: Sequence[Entry], books: Sequence[BookFigures], failures: Mapping[str, str]
    ) -> bytes:
        content = _content(own, books, failures, context, part)
        return render_file("page.html", title=title, links=links, context=context, **content)

    pages = {"index.html": page("Risk report", entries, books, context.failures)}
    for desk, listed in context.desks.items():
        tickers = set(listed)
        pages[desk_files[desk]] = page(
            desk,
            [entry for entry in entries if entry.ticker in tickers],
            [book for book in books if book.name == desk],
            {name: reason for name, reason in context.failures.items() if name in tickers},
        )
    return pages


def report_books(entries: Sequence[Entry], lookup: Lookup) -> list[BookFigures]:
    tail = min((headline_tail(entry.card) for entry in entries), default=None)
    return [BookFigures(name, lookup, tail) for name in lookup.books()]


def _content(
    entries: Sequence[Entry],
    books: Sequence[BookFigures],
    failures: Mapping[str, str],
    context: PageContext,
    part: Callable[[str], Markup],
) -> dict[str, Any]:
    anchors = {entry.ticker: f"#ticker-{rank}" for rank, entry in enumerate(entries, 1)}
    book_anchors = {book.name: f"#book-{number}" for number, book in enumerate(books, 1)}
    usable_days = {entry.ticker: entry.card.get("usable_days") for entry in entries}
    parts = [part(entry.ticker) for entry in entries]
    few = len(entries) <= _MOST_OPENED
    return {
        "entries": entries,
        "anchors": anchors,
        "failures": failure_lines(_not_beside_the_total(failures, books)),
        "attention": attention(books, entries, failures),
        "books": [
            _book(book, books if book is books[0] else [book], anchors, usable_days)
            for book in books
        ],
        "books_table": books_grid(books if len(books) > 1 else [], book_anchors),
        "events": calendar_grid(context.lookup, anchors),
        "simulated": any(entry.simulated for entry in entries),
        "questions": sorted({entry.card["headline"]["question"] for entry in entries}),
        "parts": parts if few else [],
        "packs": [] if few else _packs(parts),
        "packed_together": _PACKED_TOGETHER,
        "first_rows": _FIRST_ROWS,
        "workbook": WORKBOOK,
    }


def _book(
    book: BookFigures,
    limited: Sequence[BookFigures],
    anchors: Mapping[str, str],
    usable_days: Mapping[str, int | None],
) -> dict[str, Any]:
    """What the template shows of `book`, with the limits of all of `limited`."""
    histories = [days for row in book.contributions if (days := usable_days.get(row["ticker"]))]
    record = book.record()
    return {
        "title": book.title,
        "subtitle": book.subtitle,
        "tiles": list(tiles(book)),
        "unmeasured": book_tables.unmeasured_grid(book),
        "limits": book_tables.limit_grid(limited),
        "change": book_tables.change_grid(book),
        "contributors": book_tables.contributor_grid(book, anchors),
        "distribution": distribution_chart(book),
        "stress": book_tables.stress_grid(book),
        "results": result_chart(record) if record else None,
        "record": record_grid(filter(None, (record, book.record("spr")))),
        "breaches": book_tables.breach_grid(book),
        "horizons": book_tables.horizon_grid(book, median_low(histories) if histories else None),
        "notes": [row["note"] for row in book.rows("book_notes")],
    }


def _not_beside_the_total(
    failures: Mapping[str, str], books: Sequence[BookFigures]
) -> dict[str, str]:
    shown = {row["ticker"]: row["reason"] for book in books[:1] for row in book.rows("unmeasured")}
    return {
        name: reason
        for name, reason in failures.items()
        if name not in shown or shown[name] not in reason
    }


def _packs(parts: Sequence[str]) -> list[str]:
    """The tickers' HTML in compressed groups, which `page.js` unpacks one at a time."""
    starts = range(0, len(parts), _PACKED_TOGETHER)
    groups = (json.dumps(parts[start : start + _PACKED_TOGETHER]) for start in starts)
    return [base64.b64encode(zlib.compress(group.encode())).decode() for group in groups]
