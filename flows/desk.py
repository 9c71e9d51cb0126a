"""A home's books on one day: its positions, the tickers that they need, and their tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ..models.errors import InputError, VolarError
from ..reports.archive.ledger import Ledger
from ..reports.books import (
    Book,
    BookSettings,
    Holding,
    Leg,
    arrow_tables,
    book_backtest,
    make_books,
    tables_of,
    tickers_needed,
)
from ..reports.desk.changes import change_table
from ..reports.desk.limits import limit_table
from ..reports.desk.published import PublishedBooks
from ..reports.desk.schemas import DESK_TABLES
from ..reports.desk.track_record import book_records
from ..reports.page.entries import missed_sessions
from ..reports.tables.schemas import to_arrow
from .config.mistakes import near_name
from .config.positions import PositionSettings
from .config.positions_file import read_positions
from .config.settings import Settings
from .home import Home
from .ticker_jobs import TickerJobs

BOOKS = "books"
"""The name under which a failure of the books is listed."""


class _Legs(Mapping[str, Leg]):
    """The legs of some stored tickers, each loaded when a book first asks for it."""

    def __init__(self, tickers: set[str], load: Callable[[str], Leg]) -> None:
        self._tickers, self._load = tickers, load

    def __getitem__(self, ticker: str) -> Leg:
        if ticker not in self._tickers:
            raise KeyError(ticker)
        return self._load(ticker)

    def __contains__(self, ticker: object) -> bool:
        return ticker in self._tickers

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._tickers))

    def __len__(self) -> int:
        return len(self._tickers)


@dataclass(frozen=True)
class Desk:
    """The positions of `volar.toml` and of the positions file, at the close of `day`."""

    jobs: TickerJobs
    day: date
    positions: Sequence[PositionSettings] = ()
    notes: Sequence[str] = ()
    failures: Mapping[str, str] = field(default_factory=dict)
    """Why some tickers could not be fetched or measured in this run."""

    @classmethod
    def read(cls, jobs: TickerJobs, day: date) -> "Desk":
        settings = jobs.settings
        if not settings.positions_file:
            return cls(jobs, day, settings.positions)
        path = jobs.home.path / Path(settings.positions_file).expanduser()
        positions, dated = read_positions(path, day)
        notes = []
        if dated and dated > day:
            notes.append(f"The positions in {path.name} are dated {dated}, after this report.")
        elif dated and np.busday_count(dated, day) > settings.schedule.stale_after_days:
            notes.append(f"The positions in {path.name} date from {dated}. Check that it is new.")
        return cls(jobs, day, [*settings.positions, *positions], notes)

    @cached_property
    def holdings(self) -> list[Holding]:
        return [position.holding() for position in self.positions]

    @cached_property
    def settings(self) -> BookSettings:
        return self.jobs.settings.book_settings()

    @cached_property
    def needed(self) -> set[str]:
        """The tickers that are held, and their proxies and exchange rates."""
        if not self.holdings:
            return set()
        return tickers_needed(self.holdings, self.settings, self.jobs.stored)

    @cached_property
    def unmeasured(self) -> dict[str, str]:
        """Why a needed ticker has no place in the totals."""
        reasons = {ticker: self.problem(ticker) for ticker in sorted(self.needed)}
        return {ticker: reason for ticker, reason in reasons.items() if reason}

    @cached_property
    def legs(self) -> Mapping[str, Leg]:
        load = cache(lambda ticker: self.jobs.until(ticker, self.day).leg())
        return _Legs(self.jobs.stored - self.unmeasured.keys(), load)

    @cached_property
    def books(self) -> dict[str, Book]:
        if not self.holdings:
            return {}
        return make_books(self.holdings, self.legs, self.settings, self.unmeasured)

    def book(self, name: str | None = None) -> Book:
        """The book of that name; by default the only one, or the sum of all."""
        if not self.books:
            raise InputError(
                f"There are no positions in {self.jobs.home.settings_file}. Add [[positions]] "
                "or a positions_file to it."
            )
        name = name or ("total" if "total" in self.books else next(iter(self.books)))
        if name not in self.books:
            raise InputError(f"There is no book {name!r}. The books are {', '.join(self.books)}.")
        return self.books[name]

    def tables(self, ledger: Ledger) -> dict[str, pa.Table]:
        """The books' own tables, and those that set them against the ledger and the limits."""
        frames = tables_of(self.books)
        if self.notes and self.books:
            notes = [(book, note) for book in self.books for note in self.notes]
            own = pd.DataFrame(notes, columns=["book", "note"])
            frames["book_notes"] = pd.concat([own, frames["book_notes"]])
        published = PublishedBooks.before(self.day, ledger, max(self.settings.risk.horizons))
        record = book_records(self.books, published, self.legs, self._resolved)
        limits = [
            limit.as_limit() for limit in self.jobs.settings.limits if limit.book in self.books
        ]
        desk = {
            "limits": limit_table(limits, self.books, record),
            "book_changes": change_table(self.books, self.holdings, published, self._measure),
        }
        desk_tables = {name: to_arrow(frame, DESK_TABLES[name]) for name, frame in desk.items()}
        return arrow_tables(frames) | desk_tables | {"track_record": record}

    def backtest(self) -> dict[str, pa.Table]:
        """Today's sizes through the past, on the legs that the tickers' backtests left."""
        legs = _Legs(self.needed - self.unmeasured.keys(), lambda t: self.jobs[t].walked_leg())
        return arrow_tables(book_backtest(self.holdings, legs, self.settings, self.unmeasured))

    def problems(self) -> dict[str, str]:
        """What keeps the books from being complete, or a limit from being checked."""
        problems = {}
        for book in self.books.values():
            for ticker, reason in book.unmeasured[["ticker", "reason"]].to_numpy():
                problems[ticker] = f"The position in {ticker} is not in the books' risk. {reason}"
        for limit in self.jobs.settings.limits:
            if limit.book not in self.books:
                problems["limits"] = (
                    f"A limit is set on the book {limit.book!r}, which has no positions."
                    + (near_name(limit.book, self.books) or " Correct `book` in [[limits]].")
                )
        return problems

    @property
    def _resolved(self) -> BookSettings:
        """The settings, with the currencies that today's positions give."""
        return next((book.settings for book in self.books.values()), self.settings)

    def _measure(self, holdings: Sequence[Holding]) -> Book:
        (book,) = make_books(holdings, self.legs, self._resolved, self.unmeasured).values()
        return book

    def problem(self, ticker: str) -> str | None:
        """Why a position in `ticker` cannot be measured, if it cannot."""
        if ticker not in self.jobs.stored:
            known = {*self.jobs.stored, *self.jobs.settings.tickers} - {ticker}
            listed = ticker in self.jobs.settings.tickers
            remedy = "" if listed else near_name(ticker, known)
            return self.failures.get(ticker) or (
                f"There are no prices for {ticker!r}."
                + (remedy or " Ingest them, or give the ticker a feed or files in volar.toml.")
            )
        try:
            job = self.jobs.until(ticker, self.day)
        except VolarError as error:
            return str(error)
        behind = missed_sessions(job.stored["calendar"], job.last_day, self.day)
        if behind > self.jobs.settings.schedule.stale_after_days:
            return (
                f"Its prices are stale: they end on {job.last_day}, {behind:,} trading days before "
                "this report. Bring them up to date."
            )
        return None


def latest_desk(home: Home, settings: Settings, as_of: date | None = None) -> Desk:
    """The desk on the last day with prices, as the next report would see it."""
    jobs = TickerJobs(home, settings, as_of)
    if not (tickers := jobs.readable(jobs.stored).results):
        raise InputError(f"There are no prices in {home.path}. Run `volar refresh` or `volar run`.")
    return Desk.read(jobs, jobs.report_day(tickers))
