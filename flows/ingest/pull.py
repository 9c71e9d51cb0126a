"""Fetching what is new from the feeds and drop folders of `volar.toml`."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cache, partial
from pathlib import Path

import pandas as pd

from ...data.errors import FeedError
from ...data.feeds import FEEDS, FeedRequest
from ...data.prices import Prices
from ...data.reader import Source, expand_sources
from ...models.errors import VolarError
from ..config.settings import Settings
from ..home import Home
from ..runtime.jobs import Spread, explain
from .intake import Intake, PriceFile, ingest_files, reading_options, store_prices

# Vendors revise recent bars, so a feed is asked for these again.
_REVISED_WITHIN = timedelta(days=5)


def pull(home: Home, settings: Settings, spread: Spread) -> Intake:
    """Bring the store up to date. `tickers` of the result are all that the sources supply."""
    intake = _pull_files(home, settings, spread)
    fed = [ticker for ticker, entry in settings.tickers.items() if entry.feed]
    done = spread("Fetching prices", {t: partial(_pull_feed, home, settings, t) for t in fed})
    for part in done.results.values():
        intake.add(part)
    intake.failures |= done.failures
    return intake


def _pull_feed(home: Home, settings: Settings, ticker: str) -> Intake:
    entry, store = settings.tickers[ticker], home.store()
    request = FeedRequest(
        ticker=ticker,
        symbol=entry.symbol or ticker,
        calendar=entry.calendar or settings.calendar,
        start=None,
        end=pd.Timestamp.now("UTC"),
        interval=entry.interval,
    )
    if store.is_whole(ticker):
        stored = store.info(ticker)
        request = replace(
            request,
            calendar=entry.calendar or stored.calendar,
            start=stored.last_time - _REVISED_WITHIN,
            interval=entry.interval or f"{stored.interval_seconds}s",
            stored_until=stored.last_time,
            stored_bar=timedelta(seconds=stored.bar_seconds),
        )
    failures, warnings = {}, []

    def until_failure() -> Iterator[Prices]:
        """What arrived before a failure is kept, so that the next refresh resumes from there."""
        try:
            for batch in FEEDS[str(entry.feed)](request):
                warnings.extend(f.detail for f in batch.findings if f.action == "warning")
                yield batch
        except FeedError as error:
            failures[ticker] = str(error)

    intake = store_prices(home, until_failure(), ticker)
    intake.add(Intake(lines=[f"{ticker}: {text}" for text in warnings], failures=failures))
    return intake


def _pull_files(home: Home, settings: Settings, spread: Spread) -> Intake:
    intake = Intake()
    files = sorted(
        _dropped_files(home, settings, intake), key=lambda f: (f.source.modified, f.source.name)
    )
    store, taken = home.store(), home.recall("files")
    whole = {ticker for ticker in store.tickers() if store.is_whole(ticker)} if files else set()
    known = {key: t for key in map(_key, files) if (t := taken.get(key)) and whole.issuperset(t)}
    intake.add(ingest_files(home, [replace(f, known=_key(f) in known) for f in files], spread))
    for file in files:
        # Where a server gives no time of change, nothing would show that a file is new.
        if file.source.modified and (tickers := intake.finished.get(file.name)):
            known[_key(file)] = tickers
    home.remember("files", known)
    intake.tickers.update(*known.values())
    return intake


def _key(file: PriceFile) -> str:
    """Changes whenever the file would give other prices."""
    chosen = {name: value for name, value in vars(file.options).items() if value is not None}
    return f"{file.name} {file.source.size} {file.source.modified} {chosen}"


def _dropped_files(home: Home, settings: Settings, intake: Intake) -> Iterator[PriceFile]:
    """The files of every drop folder. What stands in the way is added to `intake`."""
    options, listed, claimed = reading_options(home, settings, {}), {}, set()

    def listing(pattern: str, owner: str) -> list[Source]:
        place = pattern if "://" in pattern else home.path / Path(pattern).expanduser()
        try:
            if pattern not in listed:
                listed[pattern] = expand_sources([place])
        except VolarError as error:
            intake.failures[owner] = explain(error)
        return listed.get(pattern, [])

    for ticker, entry in settings.tickers.items():
        if entry.files:
            how = entry.read_options(settings.calendar)
            sources = listing(entry.files, ticker)
            for source in _own_files(sources, ticker, settings, home):
                claimed.add(source.name)
                yield PriceFile(source, replace(how, ticker=entry.symbol or ticker), False, ticker)
    for source in listing(settings.files, "files") if settings.files else ():
        if source.name not in claimed:
            claimed.add(source.name)
            yield PriceFile(source, options(source))
    for name in sorted({s.name for sources in listed.values() for s in sources} - claimed):
        intake.lines.append(f"{name}: left out, as its name fits no ticker in volar.toml")


def _own_files(
    sources: Sequence[Source], ticker: str, settings: Settings, home: Home
) -> list[Source]:
    """Those named after the ticker; if none is, those named after no other.

    A folder that several instruments share must not be poured into one of them.
    """
    own = {ticker, settings.tickers[ticker].symbol or ticker}
    paths = [source.name.removeprefix(str(home.path)) for source in sources]
    named = [s for s, path in zip(sources, paths, strict=True) if _names(path, own)]
    others = {name for t, e in settings.tickers.items() for name in (t, e.symbol or t)} - own
    # BRK.B.csv names BRK too, but is the file of the longer name.
    longer = {name for name in others if _names(name, own)}
    if named:
        return [source for source in named if not _names(source.default_ticker, longer)]
    return [source for source in sources if not _names(source.default_ticker, others)]


def _names(text: str, tickers: Collection[str]) -> bool:
    """Whether one of `tickers` stands in `text` as a word: SPY in spy_2024, but not in SPYG."""
    words = _words(text)
    return any(_words(ticker) in words for ticker in tickers)


@cache
def _words(text: str) -> str:
    return " ".join(["", *re.findall(r"[^\W\d_]+|\d+", text.casefold()), ""])
