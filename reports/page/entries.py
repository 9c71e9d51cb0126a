"""Ranking the tickers of a report, with what only the whole report knows: changes and lags."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from typing import Any

import pyarrow as pa

from ...data.calendars import get_calendar
from ..archive.results import Card
from .alerts import Alert, breach_alerts, quality_alerts
from .cards import basis_label
from .events import coming_events
from .figures import is_far
from .lookup import Lookup
from .text import days_text, price_fall

_KEPT_WARNINGS = ("no overnight risk", "bad data")  # of those in a card of the first layout


@dataclass(frozen=True)
class PageContext:
    """What a page shows beside the tickers' cards."""

    day: date
    previous_day: date | None = None
    previous: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Each ticker's headline in the report of `previous_day`."""
    desks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    failures: Mapping[str, str] = field(default_factory=dict)
    stale_after_days: int = 1
    scores: pa.Table | None = None
    """Those of the latest `volar backtest`."""
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    """The report's tables by name, of tickers and of books. The page shows those that are there."""
    trial: bool = False
    """Whether the run is not an official one, and so adds nothing to the ledger."""

    @cached_property
    def lookup(self) -> Lookup:
        return Lookup(self.tables, self.scores, self.day)


@dataclass(frozen=True)
class Entry:
    """A ticker in the overview."""

    ticker: str
    card: Card
    warnings: list[Alert]
    """What someone should act on today, each as a label and a sentence."""
    var_change: float | None
    """Since the previous report, as a share of the price."""
    volar_change: float | None
    labels: list[str] = field(default_factory=list)
    """What a reader should know of the figures, and need not act on."""

    @property
    def simulated(self) -> bool:
        return self.card["simulated"]


@lru_cache(maxsize=256)
def missed_sessions(calendar: str, last_day: date, day: date, *holidays: str) -> int:
    """Trading days after `last_day`, up to `day`."""
    return get_calendar(calendar, [*map(date.fromisoformat, holidays)]).missed_sessions(
        last_day, day
    )


def ranked_entries(cards: Mapping[str, Card], context: PageContext) -> list[Entry]:
    """The tickers, highest VaR first."""
    entries = [_entry(ticker, card, context) for ticker, card in cards.items()]
    return sorted(entries, key=lambda entry: (-entry.card["headline"]["var"], entry.ticker))


def headline_tail(card: Card) -> float:
    """Cards of the first layout have it only in words."""
    written = card["headline"]["question"].split()[-1]
    return card.get("tail") or float(f"{written.removesuffix('%')}e-2")


def _entry(ticker: str, card: Card, context: PageContext) -> Entry:
    now, before = card["headline"], context.previous.get(ticker)
    var_change = volar_change = None
    if before and before["question"] == now["question"]:
        var_change = price_fall(now["var"]) - price_fall(before["var"])
        volar_change = now["volar"] - before["volar"]
    warnings, labels = list(_warnings(ticker, card, context)), list(_labels(ticker, card, context))
    return Entry(ticker, card, warnings, var_change, volar_change, labels)


def _warnings(ticker: str, card: Card, context: PageContext) -> Iterator[Alert]:
    last_day = date.fromisoformat(card["last_day"])
    if ticker in context.failures:
        yield "not updated", context.failures[ticker]
    behind = missed_sessions(card["calendar"], last_day, context.day, *card.get("holidays", ()))
    if behind > context.stale_after_days:
        yield "stale data", f"The prices end on {last_day}, {days_text(behind)} before this report."
    yield from quality_alerts(context.lookup, ticker, last_day)
    yield from ((label, reason) for label, reason in card["warnings"] if label in _KEPT_WARNINGS)
    yield from breach_alerts(context.lookup, ticker, headline_tail(card), last_day)


def _labels(ticker: str, card: Card, context: PageContext) -> Iterator[str]:
    if large := [row for row in coming_events(context.lookup, ticker) if row["large"]]:
        yield f"{large[0]['kind']} in {days_text(large[0]['days_ahead'])}"
    if card.get("young"):
        yield f"young: {days_text(card['usable_days'])}"
    elif is_far(headline_tail(card), card.get("usable_days")):
        yield "tail beyond the data"
    if card.get("proxy"):
        yield f"proxy: {card['proxy']}"
    if basis := basis_label(card):
        yield basis
    if card["simulated"]:
        yield "simulated"
