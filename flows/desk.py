"""A home's books on one day: its positions, the tickers that they need, and their tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ..data.calendars import get_calendar
from ..models.errors import InputError, VolarError
from ..reports.archive.ledger import Ledger
from ..reports.books import (
    Book,
    BookSettings,
    Holding,
    Leg,
    arrow_tables,
    book_backtest,
    book_leg,
    make_books,
    tables_of,
    tickers_needed,
)
from ..reports.books.holdings import TOTAL
from ..reports.desk.changes import change_table, unadjusted_quantities
from ..reports.desk.limits import Limit, limit_table
from ..reports.desk.published import JUDGED_DAYS, PublishedBooks
from ..reports.desk.schemas import DESK_TABLES, DOUBT
from ..reports.desk.track_record import book_records
from ..reports.tables.schemas import to_arrow
from .config.mistakes import near_name
from .config.positions import PositionSettings
from .config.positions_file import PositionsFile, read_positions
from .config.settings import Settings
from .home import Home
from .ticker_jobs import TickerJobs

BOOKS = "books"
"""The name under which a failure of the books is listed."""

_LARGEST_DISAGREEMENT = 1.5  # of a quantity's value to the size beside it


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
    file: PositionsFile | None = None
    failures: Mapping[str, str] = field(default_factory=dict)
    """Why some tickers could not be fetched or measured in this run."""
    known: bool = False
    """Whether `positions` are all that the desk holds, so that a book without any is flat."""

    @classmethod
    def read(cls, jobs: TickerJobs, day: date) -> "Desk":
        settings = jobs.settings
        if not settings.positions_file:
            return cls(jobs, day, settings.positions, known=True)
        file = read_positions(jobs.home.path / Path(settings.positions_file).expanduser(), day)
        return cls(jobs, day, [*settings.positions, *file.positions], file, known=True)

    @cached_property
    def notes(self) -> list[str]:
        """Reasons to doubt that the positions are those held."""
        if not self.file:
            return []
        name, dated, doubts = self.file.name, self.file.day, list(self.file.doubts)
        if dated and dated > self.day:
            doubts.append(f"Those in {name} are dated {dated}, after this report.")
        elif dated and np.busday_count(dated, self.day) > self._stale_after_days:
            doubts.append(f"Those in {name} date from {dated}.")
        return [DOUBT + doubt for doubt in doubts]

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
        def load(ticker: str) -> Leg:
            if ticker not in self.needed and (problem := self.problem(ticker)):
                raise InputError(problem)  # a what-if can bring in any stored ticker
            return self.jobs.until(ticker, self.day).leg()

        return _Legs(self.jobs.stored - self.unmeasured.keys(), cache(load))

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
        name = self._whole if name in (None, TOTAL) else name
        if name not in self.books:
            raise InputError(f"There is no book {name!r}. The books are {', '.join(self.books)}.")
        return self.books[name]

    @cached_property
    def limits(self) -> list[Limit]:
        """A limit on the total applies to the only book, on days when there is one."""
        limits = (each.as_limit() for each in self.jobs.settings.limits)
        return [replace(each, book=self._whole) if each.book == TOTAL else each for each in limits]

    def tables(self, ledger: Ledger) -> dict[str, pa.Table]:
        """The books' own tables, and those that set them against the ledger and the limits."""
        frames = tables_of(self.books)
        published = PublishedBooks.before(self.day, ledger, max(self.settings.risk.horizons))
        doubts = [(name, note) for name in self.books for note in self._doubts(name, published)]
        if doubts:
            own = pd.DataFrame(doubts, columns=["book", "note"])
            frames["book_notes"] = pd.concat([own, frames["book_notes"]])
        calendars = self._calendars(set(published.positions["ticker"]))
        prices = _Legs(self.jobs.stored, cache(self._prices))
        record = book_records(self.books, published, prices, calendars, self._resolved)
        desk = {
            "limits": limit_table(self.limits, self.books, self._closed, record, self.day),
            "book_changes": change_table(self.books, self.holdings, published, self._measure),
        }
        desk_tables = {name: to_arrow(frame, DESK_TABLES[name]) for name, frame in desk.items()}
        return arrow_tables(frames) | desk_tables | {"track_record": record}

    def backtest(self) -> dict[str, pa.Table]:
        """Today's sizes through the past, on the legs that the tickers' backtests left."""
        legs = _Legs(self.needed - self.unmeasured.keys(), lambda t: self.jobs[t].walked_leg())
        return arrow_tables(book_backtest(self.holdings, legs, self.settings, self.unmeasured))

    def problems(self) -> dict[str, str]:
        """What keeps the books from being complete, or a limit or a stress from being checked."""
        problems = {}
        for book in self.books.values():
            for ticker, reason in book.unmeasured[["ticker", "reason"]].to_numpy():
                problems[ticker] = f"The position in {ticker} is not in the books' risk. {reason}"
        for topic, found in (
            ("positions", self.understated_sizes()),
            ("limits", self._unchecked_limits()),
            ("stress", self._unknown_shocks()),
        ):
            if text := " ".join(dict.fromkeys(found)):
                problems[topic] = text
        return problems

    def understated_sizes(self) -> Iterator[str]:
        """As for a future's market value, or one in another currency than its row names."""
        if not (self.file and self.books):
            return
        market = self.book().market
        stated, counted = (
            {line.ticker: line.size for line in market.lines(each)[0]}
            for each in self.file.sizes_and_quantities()
        )
        small = [t for t in stated if counted.get(t, 0) > _LARGEST_DISAGREEMENT * stated[t]]
        if small:
            first, others = small[0], f" So it is for {len(small) - 1:,} more." * (len(small) > 1)
            yield (
                f"{self.file.name} gives {first} a size of {stated[first]:,.0f}, which the figures "
                f"use, but its quantity is worth {counted[first]:,.0f}.{others} A size must be "
                "the whole exposure, in the row's currency. Correct it, or remove its column."
            )

    def _unchecked_limits(self) -> Iterator[str]:
        for limit in self.limits if self.known else ():
            book = self.books.get(limit.book)
            if book is None and limit.book not in self._closed:
                yield f"A limit is set on the book {limit.book!r}, which has no positions." + (
                    near_name(limit.book, self.books) or " Correct `book` in [[limits]]."
                )
            elif book and limit.measure != "loss" and not limit.is_within_reach(book):
                yield (
                    f"A limit over {limit.horizon_days} days is beyond the longest horizon. Add "
                    f"{limit.horizon_days} to `horizons`."
                )

    def _unknown_shocks(self) -> Iterator[str]:
        for stress in self.settings.stress if self.books else ():
            for ticker in sorted(stress.shocks.keys() - self.jobs.stored):
                yield f"The stress {stress.name!r} has no figure. {self.problem(ticker)}"

    def _doubts(self, name: str, published: PublishedBooks) -> Iterator[str]:
        yield from self.notes
        for ticker in unadjusted_quantities(self.books[name], self.holdings, published):
            yield f"{DOUBT}{ticker} has split since the last report, but its quantity is the same."

    @cached_property
    def _closed(self) -> set[str]:
        """The books with a limit that were published within the year, and hold nothing now."""
        absent = {limit.book for limit in self.limits} - self.books.keys()
        if not (absent and self.known):
            return set()
        ledger = Ledger(self.jobs.home.path)
        days = [*ledger.days_within(self.day, JUDGED_DAYS), self.day]
        return absent & set(ledger.read("books", days)["book"].to_pylist())

    def _prices(self, ticker: str) -> Leg:
        """A stale, failed or closed position's past is judged too, and that needs no forecast."""
        if ticker in self.needed and ticker in self.legs:
            with suppress(VolarError):
                return self.legs[ticker]
        job = self.jobs.until(ticker, self.day)
        return book_leg(job.history(), None, self.settings.risk, job.currency)

    def _calendars(self, tickers: set[str]) -> dict[str, str]:
        jobs = self.jobs.readable(tickers & self.jobs.stored).results
        return {ticker: job.stored["calendar"] for ticker, job in jobs.items()}

    @property
    def _whole(self) -> str:
        """The name of the book that holds every position."""
        return next(iter(self.books)) if len(self.books) == 1 else TOTAL

    @property
    def _stale_after_days(self) -> int:
        return self.jobs.settings.schedule.stale_after_days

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
        calendar = get_calendar(job.stored["calendar"], job.options.holidays)
        if (behind := calendar.missed_sessions(job.last_day, self.day)) > self._stale_after_days:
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
