"""Taking prices into the store from files, and the record of what came of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ...data.errors import StoreError
from ...data.prices import Prices
from ...data.reader import ReadOptions, Source, read_prices
from ..config.settings import Settings
from ..home import Home
from ..runtime.jobs import Spread, explain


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

    def add(self, other: "Intake") -> None:
        self.lines += other.lines
        self.tickers |= other.tickers
        self.failures |= other.failures
        self.finished |= other.finished


@dataclass(frozen=True)
class PriceFile:
    """A file to read, and how."""

    source: Source
    options: ReadOptions
    known: bool = False
    """Whether the store has taken it before, as it is now."""
    stored_as: str | None = None

    @property
    def ticker(self) -> str:
        """The ticker that it is expected to hold."""
        return self.stored_as or self.options.ticker or self.source.default_ticker

    @property
    def name(self) -> str:
        return f"{self.source.name} for {self.stored_as}" if self.stored_as else self.source.name


class _OtherTickerError(Exception):
    """A file holds a ticker that another worker may be writing."""


def store_prices(home: Home, batches: Iterable[Prices], name: str) -> Intake:
    """Add one source's batches to the store. `name` is its key in `finished`."""
    descriptions: dict[str, None] = {}

    def described() -> Iterator[Prices]:
        for batch in batches:
            descriptions[f"{batch.source}: {batch.description}"] = None
            yield batch

    intake, unfinished = Intake(), False
    stored = home.store().ingest(described())
    intake.lines += descriptions
    for result in stored:
        if result.error:
            intake.failures[result.ticker] = result.error
            continue
        intake.tickers.add(result.ticker)
        corrected = f", {result.corrected_rows:,} corrected" if result.corrected_rows else ""
        intake.lines.append(f"{result.ticker}: {result.new_rows:,} new rows{corrected}")
        intake.lines += [f"{result.ticker}: {notice}" for notice in result.notices]
        unfinished |= result.unfinished
    if not (intake.failures or unfinished):
        intake.finished[name] = sorted(intake.tickers)
    return intake


def ingest_files(home: Home, files: Sequence[PriceFile], spread: Spread) -> Intake:
    """Add files to the store. Where two disagree, the later one in `files` wins.

    Each ticker's files go to one worker. Those that turn out to hold other tickers than their
    name suggests are read afterwards, one at a time.
    """
    groups: dict[str, list[PriceFile]] = {}
    for file in files:
        groups.setdefault(file.ticker, []).append(file)
    jobs = {
        ticker: partial(_ingest_in_order, home, group, alone=len(groups) == 1)
        for ticker, group in groups.items()
        if not all(file.known for file in group)
    }
    done = spread("Reading prices", jobs)
    intake, put_off = Intake(failures=done.failures), []
    for part, later in done.results.values():
        intake.add(part)
        put_off += later
    if put_off:
        waiting = {file.name for file in put_off}
        put_off = [file for file in files if file.name in waiting]
        rest = spread("Reading prices", {"files": partial(_ingest_in_order, home, put_off, True)})
        intake.failures |= rest.failures
        for part, _ in rest.results.values():
            intake.add(part)
    return intake


def _ingest_in_order(
    home: Home, files: Sequence[PriceFile], alone: bool
) -> tuple[Intake, list[PriceFile]]:
    """What was stored, and the files that have to wait until no other worker is writing."""
    intake, put_off = Intake(), []
    for file in files:
        # After an earlier file has been read, a known one must have the last word again.
        if file.known and not intake.tickers:
            continue
        try:
            intake.add(store_prices(home, _batches(file, alone), file.name))
        except _OtherTickerError:
            put_off.append(file)
        except Exception as error:
            intake.failures[file.stored_as or file.source.name] = explain(error)
    return intake, put_off


def _batches(file: PriceFile, alone: bool) -> Iterator[Prices]:
    for batch in read_prices(file.source, file.options):
        if file.stored_as:
            batch = replace(batch, ticker=file.stored_as)
        if not alone and batch.ticker != file.ticker:
            raise _OtherTickerError
        yield batch


def reading_options(
    home: Home, settings: Settings, flags: Mapping[str, Any]
) -> Callable[[Source], ReadOptions]:
    """How to read a file: by the flags, else its ticker's entry, else as it was stored before."""
    store = home.store()
    stored = set(store.tickers())

    def calendar_of(ticker: str) -> str:
        try:
            return store.info(ticker).calendar if ticker in stored else settings.calendar
        except StoreError:
            return settings.calendar

    def options(source: Source) -> ReadOptions:
        ticker = flags.get("ticker") or source.default_ticker
        return replace(settings.entry(ticker).read_options(calendar_of(ticker)), **flags)

    return options
