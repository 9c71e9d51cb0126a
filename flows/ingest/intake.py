"""Taking prices into the store from files, and the record of what came of it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import dropwhile
from typing import Any

from ...data.errors import StoreError
from ...data.prices import Prices
from ...data.reader import AssumedCalendar, ReadOptions, Source, read_prices
from ...models.errors import InputError
from ..config.settings import Settings
from ..home import Home
from ..runtime.jobs import Spread, explain
from .file_names import ticker_of


@dataclass
class Intake:
    """What came of reading some sources."""

    lines: list[str] = field(default_factory=list)
    """How each source was read, and what it added."""
    tickers: set[str] = field(default_factory=set)
    failures: dict[str, str] = field(default_factory=dict)
    """The reason, by ticker or by file."""
    finished: dict[str, list[str]] = field(default_factory=dict)
    """The files that have nothing more to give, each with its tickers."""
    passed_over: dict[str, list[str]] = field(default_factory=dict)
    """The removed tickers that each file holds too."""
    held_back: set[tuple[str, str]] = field(default_factory=set)
    """Each ticker with a source of its that waits for confirmation."""

    def add(self, other: "Intake") -> None:
        self.lines += other.lines
        self.tickers |= other.tickers
        self.failures |= other.failures
        self.finished |= other.finished
        self.passed_over |= other.passed_over
        self.held_back |= other.held_back


@dataclass(slots=True)
class PriceFile:
    """A file to read, and how."""

    source: Source
    options: ReadOptions
    known: bool = False
    """Whether the store has taken it before, as it is now."""
    stored_as: str | None = None
    named: str | None = None
    """The ticker of prices that name none themselves, if not the file's whole name. Empty where
    the name is only a date."""

    @property
    def ticker(self) -> str:
        """The ticker that it is expected to hold."""
        return self.stored_as or self.options.ticker or self.named or self.source.default_ticker

    @property
    def name(self) -> str:
        return f"{self.source.name} for {self.stored_as}" if self.stored_as else self.source.name


@dataclass(frozen=True)
class Guard:
    """What an unattended run keeps out of the store. Files that a user names are taken as asked."""

    hold_back: bool = False
    """Sources that would rewrite much of a history with unlike prices."""
    removed: Collection[str] = ()
    only: str | None = None
    """The one ticker to take from a file of many."""


UNGUARDED = Guard()


class FileReading:
    """How to read files: by the flags, else the ticker's entry, else as it was stored before."""

    def __init__(self, home: Home, settings: Settings, flags: Mapping[str, Any] = {}) -> None:
        self._store, self._settings, self._flags = home.store(), settings, flags
        self._stored = set(self._store.tickers())
        self._known = self._stored | set(settings.tickers)
        self._options: dict[str, ReadOptions] = {}

    def file(self, source: Source, root: str | None = None) -> PriceFile:
        """`root` is the drop folder in which the file was found, if any."""
        if ticker := self._flags.get("ticker"):
            return PriceFile(source, self.options(ticker))
        ticker = ticker_of(source, self._known, root=root) or ""
        named = None if ticker == source.default_ticker else ticker
        return PriceFile(source, self.options(ticker), named=named)

    def options(self, ticker: str) -> ReadOptions:
        if ticker not in self._options:
            options = self._settings.entry(ticker).read_options(self._calendar(ticker))
            self._options[ticker] = replace(options, **self._flags) if self._flags else options
        return self._options[ticker]

    def _calendar(self, ticker: str) -> str:
        """A calendar stays assumed until it is declared, or intraday prices have borne it out."""
        try:
            info = self._store.info(ticker) if ticker in self._stored else None
        except StoreError:
            info = None
        if info is None:
            return AssumedCalendar(self._settings.calendar)
        return info.calendar if info.kind in ("bars", "ticks") else AssumedCalendar(info.calendar)


class _OtherTickerError(Exception):
    """A file holds a ticker that another worker may be writing."""


def store_prices(
    home: Home, batches: Iterable[Prices], name: str, guard: Guard = UNGUARDED
) -> Intake:
    """Add one source's batches to the store. `name` is its key in `finished`."""
    descriptions: list[str] = []
    passed_over: set[str] = set()

    def described() -> Iterator[Prices]:
        for batch in batches:
            if batch.ticker in guard.removed or guard.only not in (None, batch.ticker):
                passed_over.add(batch.ticker)
                continue
            # A later batch may add a remark to the same description.
            if (line := f"{batch.source}: {batch.description}") not in descriptions:
                descriptions[:] = [*(d for d in descriptions if not line.startswith(f"{d};")), line]
            yield batch

    intake, unfinished = Intake(), False
    stored = home.store().ingest(described(), hold_back=guard.hold_back)
    intake.lines += descriptions
    for result in stored:
        intake.failures |= result.held_back
        intake.held_back |= {(result.ticker, source) for source in result.held_back}
        if result.error:
            intake.failures[result.ticker] = result.error
        if result.error or result.held_back:
            continue
        intake.tickers.add(result.ticker)
        corrected = f", {result.corrected_rows:,} corrected" if result.corrected_rows else ""
        intake.lines.append(f"{result.ticker}: {result.new_rows:,} new rows{corrected}")
        intake.lines += [f"{result.ticker}: {notice}" for notice in result.notices]
        unfinished |= result.unfinished
    if not (intake.failures or unfinished):
        intake.finished[name] = sorted(intake.tickers)
    if passed_over:
        intake.passed_over[name] = sorted(passed_over)
    return intake


def ingest_files(
    home: Home, files: Sequence[PriceFile], spread: Spread, guard: Guard = UNGUARDED
) -> Intake:
    """Add files to the store. Where two disagree, the later one in `files` wins.

    Each ticker's files go to one worker. Those that turn out to hold other tickers than their
    name suggests are read afterwards, one at a time.
    """
    groups: dict[str, list[PriceFile]] = {}
    for file in files:
        groups.setdefault(file.ticker, []).append(file)
    jobs = {
        ticker: partial(_ingest_in_order, home, rest, len(groups) == 1, guard)
        for ticker, group in groups.items()
        if (rest := list(dropwhile(lambda file: file.known, group)))
    }
    done = spread("Reading prices", jobs)
    intake, put_off = Intake(failures=done.failures), []
    for part, later in done.results.values():
        intake.add(part)
        put_off += later
    if put_off:
        waiting = {file.name for file in put_off}
        put_off = [file for file in files if file.name in waiting]
        job = partial(_ingest_in_order, home, put_off, True, guard)
        done = spread("Reading prices", {"files": job})
        intake.failures |= done.failures
        for part, _ in done.results.values():
            intake.add(part)
    return intake


def _ingest_in_order(
    home: Home, files: Sequence[PriceFile], alone: bool, guard: Guard
) -> tuple[Intake, list[PriceFile]]:
    """What was stored, and the files that have to wait until no other worker is writing."""
    intake, put_off = Intake(), []
    for file in files:
        # After an earlier file has been read, a known one must have the last word again.
        if file.known and not intake.tickers:
            continue
        try:
            intake.add(store_prices(home, _batches(file, alone), file.name, guard))
        except _OtherTickerError:
            put_off.append(file)
        except Exception as error:
            intake.failures[file.stored_as or file.source.name] = explain(error)
    return intake, put_off


def _batches(file: PriceFile, alone: bool) -> Iterator[Prices]:
    for batch in read_prices(file.source, file.options):
        if file.stored_as:
            batch = replace(batch, ticker=file.stored_as)
        elif file.named is not None and batch.ticker == file.source.default_ticker:
            if not file.named:
                raise InputError(
                    f"{file.source.name}: its name is a date, and it has no ticker column. Put "
                    "the ticker in its name, or move it into a folder named after the ticker."
                )
            batch = replace(batch, ticker=file.named)
        if not alone and batch.ticker != file.ticker:
            raise _OtherTickerError
        yield batch
