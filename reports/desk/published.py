"""What a report gives to the ledger, and what later reports take from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...data.calendars import day_date
from ..archive.ledger import Ledger
from ..books import Book, Holding
from ..tables.schemas import to_arrow
from .schemas import LEDGER_TABLES

JUDGED_DAYS = 250
"""The Basel traffic light's year."""

_JUDGED = ["book", "made_on", "measure", "horizon_days"]


@dataclass(frozen=True)
class PublishedBooks:
    """One entry for each book and close: the first that was published with most markets closed."""

    figures: pd.DataFrame
    positions: pd.DataFrame
    """With the `made_on` and `currency` of their entry. Sizes are in that currency."""
    ledger: Ledger
    days: Sequence[date]

    @classmethod
    def before(cls, day: date, ledger: Ledger, longest_horizon: int) -> "PublishedBooks":
        days = ledger.days_within(day, JUDGED_DAYS + longest_horizon)
        figures, entry = ledger.read("books", days).to_pandas(), ["book", "as_of", "entry"]
        best = figures.sort_values("closed_share", ascending=False, kind="stable")
        best = best.drop_duplicates(["book", "made_on"])[[*entry, "made_on", "currency"]]
        positions = ledger.read("positions", days).to_pandas().merge(best, on=entry)
        return cls(figures.merge(best[entry], on=entry), positions, ledger, days)

    @property
    def names(self) -> set[str]:
        return set(self.figures["book"])

    def outcomes(self) -> pd.DataFrame:
        """As the last report to judge each forecast found them."""
        rows = self.ledger.read("outcomes", self.days).to_pandas().drop(columns=["as_of", "entry"])
        return rows.drop_duplicates(_JUDGED, keep="last")

    def last_positions(self, book: str) -> pd.DataFrame:
        """The measured positions of the book's last entry."""
        rows = self.positions[self.positions["book"] == book]
        return rows[rows["made_on"] == rows["made_on"].max()]

    def last_holdings(self, book: str) -> list[Holding]:
        """The holdings of the book's last entry, as they were declared."""
        last = self.figures[self.figures["book"] == book].sort_values("made_on").iloc[-1]
        own = (pc.field("book") == book) & (pc.field("entry") == last["entry"])
        rows = self.ledger.read("holdings", [last["as_of"]]).filter(own)
        return [Holding(**row) for row in rows.drop_columns(["as_of", "entry", "book"]).to_pylist()]


def holdings_of(book: str, holdings: Sequence[Holding]) -> list[Holding]:
    """The book that sums the others has no holdings under its own name."""
    return [holding for holding in holdings if holding.book == book] or list(holdings)


def published_tickers(day: date, ledger: Ledger, tail: float) -> dict[str, pa.Table]:
    """By ticker, the one-day forecasts at `tail` that the year's earlier reports published."""
    asked = (pc.field("horizon_days") == 1) & (pc.field("tail_probability") == tail)
    table = ledger.read("tickers", ledger.days_within(day, JUDGED_DAYS), asked)
    table = table.select(["ticker", "made_on", "measure", "forecast"])
    places = pd.Series(np.arange(len(table))).groupby(table["ticker"].to_pandas()).indices
    table = table.drop_columns("ticker").combine_chunks()
    return {str(ticker): table.take(rows) for ticker, rows in places.items()}


def ticker_rows(
    tables: Mapping[str, pa.Table], last_days: Mapping[str, date]
) -> dict[str, pa.Table]:
    """The ledger's rows on the tickers of `last_days`, from a report with these `tables`."""
    question = ["ticker", "horizon_days", "tail_probability"]
    returns, volar = (
        tables[name].filter(pc.field("recommended")).to_pandas()
        for name in ("return_risk", "volar")
    )
    volar = volar[volar["quantity"] == "realized"]
    shorts = tables["positions"].filter(pc.field("size") < 0).to_pandas().drop_duplicates(question)
    rise = np.log1p(-shorts["var_money"] / shorts["size"])
    rows = pd.concat(
        [
            returns.melt(question, ["var", "es", "spr"], "measure", "forecast"),
            volar[question].assign(measure="volar", forecast=volar["daily"]),
            shorts[question].assign(measure="var_short", forecast=rise),
        ]
    )
    rows = rows[rows["ticker"].isin(last_days)]
    rows = rows.assign(made_on=rows["ticker"].map(last_days))
    return {"tickers": to_arrow(rows, LEDGER_TABLES["tickers"])}


def book_rows(
    tables: Mapping[str, pa.Table],
    books: Mapping[str, Book],
    holdings: Sequence[Holding],
    last_days: Mapping[str, date],
) -> dict[str, pa.Table]:
    """The ledger's rows on the books. `last_days` are those of the held tickers' prices."""
    rows: dict[str, list[dict[str, Any]]] = {"books": [], "positions": [], "holdings": []}
    risk = tables["book_risk"].to_pylist()
    for name, book in books.items():
        if closes := [last_days[holding.ticker] for holding in book.holdings]:
            share = closes.count(max(closes)) / (len(closes) + len(book.unmeasured))
            made = {"made_on": max(closes), "closed_share": share}
            rows["books"] += [row | made for row in risk if row["book"] == name]
            rows["positions"] += [vars(each) | _quote(book, each.ticker) for each in book.holdings]
            rows["holdings"] += [
                vars(each) | {"book": name} for each in holdings_of(name, holdings)
            ]
    own = {name: pa.Table.from_pylist(each, LEDGER_TABLES[name]) for name, each in rows.items()}
    return own | {"outcomes": _latest_outcomes(tables["track_record"])}


def _quote(book: Book, ticker: str) -> dict[str, Any]:
    leg, currency = book.market.leg(ticker), book.market.currency(ticker)
    return {"quoted_in": currency, "price": leg.price, "priced_on": day_date(leg.last_day)}


def _latest_outcomes(track_record: pa.Table) -> pa.Table:
    """All that may have become known since the last entry, however many nights were missed."""
    rows = track_record.filter(pc.field("published") & pc.field("book").is_valid()).to_pandas()
    rows = rows.drop_duplicates(_JUDGED).sort_values(_JUDGED)
    age = rows.groupby(["book", "measure", "horizon_days"]).cumcount(ascending=False)
    return to_arrow(rows[age <= rows["horizon_days"]], LEDGER_TABLES["outcomes"])
