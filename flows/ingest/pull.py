"""Fetching what is new from the feeds and drop folders of `volar.toml`."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import cache, partial

import pandas as pd

from ...data.errors import FeedError, StoreError
from ...data.feeds import FEEDS, FeedRequest, begin_refresh, fetch_events
from ...data.feeds.request import REVISED_WITHIN
from ...data.prices import Prices
from ...data.reader import ReadOptions
from ...data.store import TickerInfo
from ...models.errors import InputError
from ..config.settings import DEFAULT_CALENDAR, Settings
from ..config.tickers import TickerSettings
from ..home import Home
from ..runtime.jobs import Spread, in_process
from .drop_folders import DropFolders
from .intake import Guard, Intake, PriceFile, ingest_files, store_prices


def pull(home: Home, settings: Settings, spread: Spread) -> Intake:
    """Bring the store up to date. `tickers` of the result are all that the sources supply."""
    store = home.store()
    guard = Guard(hold_back=True, removed=frozenset(store.removed()))
    intake = _pull_files(home, settings, spread, guard)
    fed = [t for t, entry in settings.tickers.items() if entry.feed and t not in guard.removed]
    intake.add(_pull_feeds(home, settings, spread, guard, fed))
    intake.lines += [
        f"{ticker}: left out, as it was removed. Delete its entry in volar.toml, or restore it."
        for ticker in settings.tickers
        if ticker in guard.removed
    ]
    _forget_withdrawn(home, intake)
    return intake


def confirm(home: Home, settings: Settings, tickers: Collection[str]) -> Intake:
    """Store the files and feeds of `tickers` that were held back."""
    store = home.store()
    held = {ticker: store.info(ticker).held_back for ticker in tickers}
    if unheld := [ticker for ticker, sources in held.items() if not sources]:
        raise InputError(f"Nothing of {unheld[0]} is held back, so there is nothing to confirm.")
    intake = Intake()
    files = DropFolders(home, settings, Intake()).files()
    for ticker, sources in held.items():
        for file in files:
            # A member of an archive or a sheet is named after its file.
            ours = any(f"{source}/".startswith(f"{file.source.name}/") for source in sources)
            if ours and file.stored_as in (None, ticker):
                intake.add(ingest_files(home, [file], in_process, Guard(only=ticker)))
        if any(source.startswith(f"{settings.entry(ticker).feed}:") for source in sources):
            intake.add(_pull_feeds(home, settings, in_process, Guard(), [ticker]))
        if ticker not in intake.tickers and not intake.failures:
            intake.failures[ticker] = f"{sources[0]} is no longer among the ticker's sources."
    return intake


def _forget_withdrawn(home: Home, intake: Intake) -> None:
    """A source that is no longer offered is no longer held back."""
    store = home.store()
    # The sources of a ticker that failed may not have been looked at.
    for ticker in set(store.tickers()) - set(intake.failures):
        with suppress(StoreError):
            held = store.info(ticker).held_back
            if gone := [source for source in held if (ticker, source) not in intake.held_back]:
                store.forget_held(ticker, gone)


def _pull_feeds(
    home: Home, settings: Settings, spread: Spread, guard: Guard, tickers: list[str]
) -> Intake:
    if not tickers:
        return Intake()
    begin_refresh(home.path / "state")
    jobs = {t: partial(_pull_feed, home, t, settings.tickers[t], guard) for t in tickers}
    done = spread("Fetching prices", jobs)
    intake = Intake(failures=done.failures)
    for part in done.results.values():
        intake.add(part)
    return intake


def _pull_feed(home: Home, ticker: str, entry: TickerSettings, guard: Guard) -> Intake:
    request, feed = _request(home, ticker, entry), str(entry.feed)
    failures, warnings = {}, []

    def until_failure() -> Iterator[Prices]:
        """What arrived before a failure is kept, so that the next refresh resumes from there."""
        try:
            for batch in FEEDS[feed](request):
                warnings.extend(f.detail for f in batch.findings if f.action == "warning")
                yield batch
        except FeedError as error:
            failures[ticker] = str(error)

    intake = store_prices(home, until_failure(), ticker, guard)
    events, today = home.known_events(), request.end.date()
    if not (failures or intake.failures) and events.feed_is_due(ticker, today):
        try:
            events.keep_from_feed(ticker, fetch_events(feed, request), today)
        except FeedError as error:
            warnings.append(f"Its earnings dates were not brought up to date. {error}")
    lines = [f"{ticker}: {text}" for text in dict.fromkeys(warnings)]
    intake.add(Intake(lines=lines, failures=failures))
    return intake


def _request(home: Home, ticker: str, entry: TickerSettings) -> FeedRequest:
    """For what follows the stored prices. A new or damaged ticker is back-filled."""
    store, stored = home.store(), None
    with suppress(InputError, StoreError):
        stored = store.info(ticker)
    request = FeedRequest(
        ticker=ticker,
        symbol=entry.symbol or ticker,
        calendar=entry.calendar or _settled_calendar(stored),
        start=None,
        end=pd.Timestamp.now("UTC"),
        interval=entry.interval,
        with_daily_bars=True,
        state_folder=home.path / "state",
    )
    if stored is None or not store.is_whole(ticker, quick=True):
        return request
    daily = next((one.last_day for one in stored.series if one.kind == "daily_bars"), None)
    request = replace(request, daily_until=daily)
    intraday = [one for one in stored.series if one.kind == "bars" and one.bar_seconds < 3600]
    if not intraday:
        return request
    latest = max(intraday, key=lambda one: one.last_time)
    return replace(
        request,
        start=latest.last_time - REVISED_WITHIN,
        interval=entry.interval or f"{latest.interval_seconds}s",
        stored_until=latest.last_time,
        stored_bar=timedelta(seconds=latest.bar_seconds),
    )


def _settled_calendar(stored: TickerInfo | None) -> str | None:
    """None where the ticker may have its calendar only by default, so that the vendor's counts."""
    if stored is None or (stored.calendar == DEFAULT_CALENDAR and stored.kind.startswith("daily")):
        return None
    return stored.calendar


def _pull_files(home: Home, settings: Settings, spread: Spread, guard: Guard) -> Intake:
    intake = Intake()
    if not (settings.files or any(entry.files for entry in settings.tickers.values())):
        return intake
    files = {_key(file): file for file in DropFolders(home, settings, intake).files()}
    store, taken, passed_over = home.store(), home.recall("files"), home.recall("passed_over")
    settled = cache(lambda ticker: ticker in guard.removed or store.is_whole(ticker, quick=True))
    known = {
        key: tickers
        for key in files
        if (tickers := taken.get(key)) is not None
        and all(map(settled, tickers))
        and all(ticker in guard.removed for ticker in passed_over.get(key, ()))
    }
    passed_over = {key: tickers for key, tickers in passed_over.items() if key in known}
    for key in known:
        files[key].known = True
    intake.add(ingest_files(home, list(files.values()), spread, guard))
    for key, file in files.items():
        # Where a server gives no time of change, nothing would show that a file is new.
        if file.source.modified and (tickers := intake.finished.get(file.name)) is not None:
            known[key] = tickers
            if file.name in intake.passed_over:
                passed_over[key] = intake.passed_over[file.name]
    home.remember("passed_over", passed_over)
    home.remember("files", known)
    intake.tickers.update(*known.values())
    intake.tickers.difference_update(guard.removed)
    accounted = {*store.tickers(), *guard.removed, *intake.failures}
    accounted |= {file.ticker for file in files.values()}
    for ticker, entry in settings.tickers.items():
        if entry.files and not entry.feed and ticker not in accounted:
            intake.failures[ticker] = (
                f"{ticker} has no prices yet: no file in its `files` is its own. Add one "
                f"with {entry.symbol or ticker} in its name, or set `symbol` to the name it has."
            )
    return intake


def _key(file: PriceFile) -> str:
    """Changes whenever the file would give other prices."""
    named = f" as {file.named}" if file.named else ""
    return f"{file.name}{named} {file.source.size} {file.source.modified} {_chosen(file.options)}"


@cache
def _chosen(options: ReadOptions) -> str:
    return str({name: value for name, value in vars(options).items() if value is not None})
