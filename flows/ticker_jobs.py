"""The work on one stored ticker, in a form that can be sent to a worker."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from typing import Any

import pandas as pd
import pyarrow as pa

from ..data.realized import History, MeasureOptions
from ..data.store import TickerInfo
from ..models.errors import InputError
from ..reports import analysis
from ..reports.analysis import AnalysisSettings
from ..reports.archive.latest import Packed
from ..reports.archive.results import Results
from ..reports.archive.versions import library_versions
from ..reports.books import Leg, book_leg, walk_leg
from ..reports.books.currencies import major_unit
from ..reports.desk.track_record import ticker_record
from .config.positions import PositionSettings
from .config.settings import Settings
from .home import Home
from .runtime.jobs import Done, in_process
from .ticker_cache import TickerCache

_EXIT_TIME_DAYS = 60
_LISTED_SOURCES = 10  # a drop folder adds one every night; the store lists them all


@dataclass(frozen=True)
class TickerJob:
    """All that changes a ticker's forecast."""

    home: Home
    name: str
    options: MeasureOptions
    settings: AnalysisSettings
    as_of: date | None
    events: pd.DataFrame | None
    currency: str | None
    stored: dict[str, Any]
    """What the manifest says of its prices."""
    proxy: "TickerJob | None" = None

    @property
    def last_day(self) -> date:
        return date.fromisoformat(self.stored["last_day"])

    @cached_property
    def key(self) -> str:
        """Equal keys mean equal forecasts."""
        events = None if self.events is None else self.events.to_numpy().tolist()
        proxy = self.proxy and self.proxy.key
        inputs = self.stored, self.options, self.settings, events, self.currency, proxy
        return _digest(repr([inputs, library_versions()]).encode())

    def record(
        self, positions: Sequence[PositionSettings], published: pa.Table | None
    ) -> dict[str, Any]:
        """Its entry in the manifest. An equal `fingerprint` means equal tables."""
        held = [position.model_dump(exclude_defaults=True) for position in positions]
        judged = b"" if published is None else published["forecast"].to_numpy().tobytes()
        record = self.stored | {
            "measure": self.options.measure,
            "splits": {day.isoformat(): ratio for day, ratio in self.options.splits.items()},
            "settings": asdict(self.settings) | {"positions": held},
            "fingerprint": _digest(repr([self.key, held]).encode() + judged),
        }
        return json.loads(json.dumps(record, sort_keys=True))

    def history(self) -> History:
        return self.home.store().history(self.name, self.options, as_of=self.as_of)

    def report(
        self,
        record: dict[str, Any],
        positions: Sequence[PositionSettings],
        published: pa.Table | None,
        *,
        in_a_book: bool,
    ) -> Results:
        store, cache = self.home.store(), TickerCache(self.home.path, self.name)
        history, prices = store.history_and_prices(
            self.name, self.options, _EXIT_TIME_DAYS, self.as_of
        )
        closes = history.days["close"].dropna()
        valued = [p for p in positions if p.size is not None or len(closes)]
        stated = next((p.currency for p in positions if p.currency), "")
        _, unit = major_unit(self.currency or history.currency or stated)  # pounds, not pence
        price = unit * float(closes.iloc[-1]) if len(closes) else 0.0
        settings = replace(self.settings, positions=tuple(p.position(price) for p in valued))
        memo = cache.get("memo", "")
        done = analysis.analyse(
            history, prices, settings, self.events, proxy=self._proxy_history(), memo=memo
        )
        if done.memo != memo:
            cache.put("memo", "", done.memo)
        if in_a_book:
            with suppress(InputError):  # the book names the position and this reason
                cache.put(
                    "leg", self.key, book_leg(history, done.outlook, settings.risk, self.currency)
                )
        short = any(position.size < 0 for position in settings.positions)
        tail = min(settings.risk.tails)
        judged = ticker_record(self.name, history.days, done.recent, published, tail, short=short)
        tables = done.tables | {"track_record": judged}
        return Results(tables, {self.name: done.card}, {self.name: record})

    def leg(self) -> Leg:
        """What a book needs of the ticker: as the last report left it, or else made anew."""
        if leg := TickerCache(self.home.path, self.name).get("leg", self.key):
            return leg
        history = self.history()
        outlook = analysis.outlook(history, self.settings, self.events, proxy=self._proxy_history())
        return book_leg(history, outlook, self.settings.risk, self.currency)

    def estimate(self) -> Packed:
        return analysis.estimate_tables(self.history(), self.settings, self.events)

    def backtest(
        self, refit_every: int | None, only_recommended: bool, *, in_a_book: bool
    ) -> Packed:
        history = self.history()
        if in_a_book:  # by way of the disk, as years of legs are too large to hold together
            with suppress(InputError):  # the book is then tested without it, and says so
                outlooks = analysis.outlooks(
                    history,
                    self.settings,
                    self.events,
                    refit_every=refit_every,
                    proxy=self._proxy_history(),
                )
                leg = walk_leg(history, outlooks, self.settings.risk, self.currency)
                TickerCache(self.home.path, self.name).put("walk", self.key, leg)
        return analysis.backtest_tables(
            lambda _: history,
            self.settings,
            refit_every,
            events=self.events,
            only_recommended=only_recommended,
        )

    def walked_leg(self) -> Leg:
        """The leg that `backtest` left."""
        if leg := TickerCache(self.home.path, self.name).get("walk", self.key):
            return leg
        raise InputError(f"{self.name} has no backtest.")

    def _proxy_history(self) -> History | None:
        return self.proxy.history() if self.proxy else None


@dataclass(frozen=True)
class TickerJobs:
    """The job of each of a home's tickers, made when first asked for."""

    home: Home
    settings: Settings
    as_of: date | None = None
    _made: dict[str, TickerJob] = field(default_factory=dict)

    @cached_property
    def stored(self) -> set[str]:
        return set(self.home.store().tickers())

    def __getitem__(self, name: str) -> TickerJob:
        if name not in self._made:
            proxy = self.settings.entry(name).proxy
            if proxy and proxy not in self.stored:
                raise InputError(
                    f"{proxy}, the proxy of {name}, has no prices. Ingest them, or correct "
                    "`proxy` in volar.toml."
                )
            self._made[name] = replace(self._job(name), proxy=self._job(proxy) if proxy else None)
        return self._made[name]

    def report_day(self, names: Iterable[str]) -> date:
        """The date of a report on these tickers."""
        return self.as_of or max(self[name].last_day for name in names)

    def readable(self, names: Iterable[str]) -> Done[TickerJob]:
        """The jobs of these tickers, and the reason for each that has none."""
        return in_process("", {name: partial(self.__getitem__, name) for name in sorted(names)})

    def until(self, name: str, day: date) -> TickerJob:
        """The job on no prices after `day`."""
        job = self[name]
        return job if job.last_day <= day else TickerJobs(self.home, self.settings, day)[name]

    @cached_property
    def _analysis(self) -> AnalysisSettings:
        return self.settings.run.analysis()

    def _job(self, name: str) -> TickerJob:
        home, settings = self.home, self.settings
        stored, events = _stored(home.store().info(name), self.as_of), home.events(settings, name)
        return TickerJob(
            home,
            name,
            home.measure_options(settings, name),
            self._analysis,
            self.as_of,
            events if len(events) else None,
            settings.entry(name).currency,
            stored,
        )


def _stored(info: TickerInfo, as_of: date | None) -> dict[str, Any]:
    return {
        "last_day": min(info.last_day, as_of or date.max).isoformat(),
        "calendar": info.calendar,
        "simulated": info.simulated,
        "input_hash": info.content_hash,
        "revision": info.revision,
        "sources": list(info.sources[-_LISTED_SOURCES:]),
        "source_count": len(info.sources),
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
