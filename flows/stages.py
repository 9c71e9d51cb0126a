"""The stages after ingestion, for many tickers: estimate, report and backtest. No Prefect here."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..data.errors import StoreError
from ..data.realized import History, MeasureOptions
from ..reports import analysis
from ..reports.analysis import AnalysisSettings
from ..reports.archive.latest import Packed, unpack, update_latest
from ..reports.archive.results import Results, join
from ..reports.archive.saved_reports import (
    SavedReport,
    open_report,
    report_before,
    report_folder,
    write_report,
)
from ..reports.archive.versions import library_versions
from ..reports.page import Entry, PageContext, ranked_entries, render_pages
from .config.settings import Settings
from .home import Home
from .outcome import Outcome
from .runtime.jobs import Spread, in_process

_EXIT_TIME_DAYS = 60
_LISTED_SOURCES = 10  # a drop folder adds one every night; the store lists them all
_SUMMARIZED = ("fits", "parameters", "scores")


@dataclass(frozen=True)
class _Ticker:
    """All that a worker needs to work on one ticker."""

    home: Home
    name: str
    options: MeasureOptions
    settings: AnalysisSettings
    as_of: date | None

    def history(self, until: date | None = None) -> History:
        return self.home.store().history(self.name, self.options, as_of=until or self.as_of)

    def record(self) -> dict[str, Any]:
        """Its entry in the manifest. An equal `fingerprint` means equal tables."""
        info = self.home.store().info(self.name)
        inputs = {
            "last_day": min(info.last_day, self.as_of or date.max).isoformat(),
            "calendar": info.calendar,
            "simulated": info.simulated,
            "input_hash": info.content_hash,
            "sources": list(info.sources[-_LISTED_SOURCES:]),
            "source_count": len(info.sources),
            "measure": self.options.measure,
            "splits": {day.isoformat(): ratio for day, ratio in self.options.splits.items()},
            "settings": asdict(self.settings),
        }
        text = json.dumps([inputs, library_versions()], sort_keys=True)
        return json.loads(text)[0] | {"fingerprint": hashlib.sha256(text.encode()).hexdigest()}

    def report(self, record: dict[str, Any]) -> Results:
        store = self.home.store()
        history = self.history()
        prices = store.intraday_prices(self.name, self.options, _EXIT_TIME_DAYS, as_of=self.as_of)
        tables, card = analysis.analyse(history, prices, self.settings)
        return Results(tables, {self.name: card}, {self.name: record})

    def estimate(self) -> Packed:
        return analysis.estimate_tables(self.history(), self.settings)

    def backtest(self, refit_every: int) -> Packed:
        return analysis.backtest_tables(self.history, self.settings, refit_every)


@dataclass(frozen=True)
class Stages:
    """The stages on one home, whose lock the caller holds."""

    home: Home
    settings: Settings
    as_of: date | None = None
    spread: Spread = in_process

    def estimate(self, tickers: Collection[str]) -> Outcome:
        """Fit HAR and the models, and write the results to `HOME/estimates`."""
        jobs = {name: self._ticker(name).estimate for name in tickers}
        return self._update(self.home.estimates, "Estimating", jobs)

    def backtest(self, tickers: Collection[str], refit_every: int) -> Outcome:
        """Walk forward through each history, and write the results to `HOME/backtests`."""
        jobs = {name: partial(self._ticker(name).backtest, refit_every) for name in tickers}
        return self._update(self.home.backtests, "Backtesting", jobs)

    def report(self, tickers: Collection[str], failures: Mapping[str, str]) -> Outcome:
        """Write the report, with the `failures` of earlier stages on its page.

        Tickers whose prices and settings are those of the latest report are copied from it.
        """
        work = {name: self._ticker(name) for name in sorted(tickers)}
        listed = in_process("", {name: ticker.record for name, ticker in work.items()})
        unchanged = self._unchanged(listed.results)
        jobs = {
            name: partial(work[name].report, record)
            for name, record in listed.results.items()
            if name not in unchanged.records
        }
        done = self.spread("Estimating and measuring risk", jobs, last=True)
        # The first failure is the cause: a ticker that could not be fetched also has no prices.
        failed = listed.failures | done.failures | dict(failures)
        results = join([unchanged, *done.results.values()])
        if not results.records:
            return Outcome(failures=failed)
        folder, changed, entries = self._publish(results, failed)
        return Outcome(
            list(results.records),
            failed,
            folder,
            changed,
            tables={name: results.tables[name] for name in _SUMMARIZED if name in results.tables},
            entries=[entry for entry in entries if entry.ticker in results.records],
        )

    def _ticker(self, name: str) -> _Ticker:
        options = self.home.measure_options(self.settings, name)
        return _Ticker(self.home, name, options, self.settings.analysis(name), self.as_of)

    def _update(self, folder: Path, label: str, jobs: Mapping[str, Any]) -> Outcome:
        done = self.spread(label, jobs, last=True)
        if not done.results:
            return Outcome(failures=done.failures)
        changed = update_latest(self.home.path, folder, done.results)
        tables = {
            name: pa.concat_tables(unpack(packed[name]) for packed in done.results.values())
            for name in next(iter(done.results.values()))
            if name in _SUMMARIZED
        }
        return Outcome(list(done.results), done.failures, folder, changed, tables)

    def _day(self, records: Mapping[str, Mapping[str, Any]]) -> date:
        return self.as_of or date.fromisoformat(max(r["last_day"] for r in records.values()))

    def _unchanged(self, records: Mapping[str, Mapping[str, Any]]) -> Results:
        if not records:
            return Results()
        day = self._day(records)
        saved = _whole(open_report(self.home.path, day)) or report_before(self.home.path, day)
        before = saved.manifest["tickers"] if saved else {}
        same = {name for name, record in records.items() if before.get(name) == record}
        return saved.results().only(same) if saved and same else Results()

    def _publish(
        self, results: Results, failures: Mapping[str, str]
    ) -> tuple[Path, bool, list[Entry]]:
        home, day = self.home.path, self._day(results.records)
        if existing := open_report(home, day):
            results = _with_other_tickers(results, existing)
        previous = report_before(home, day)
        context = PageContext(
            day=day,
            previous_day=previous.day if previous else None,
            previous=previous.headlines() if previous else {},
            desks=self.settings.desks,
            failures=failures,
            stale_after_days=self.settings.schedule.stale_after_days,
            scores=self._scores(),
        )
        entries = ranked_entries(results.cards, context)
        pages, settings = render_pages(entries, context), self.settings.run.model_dump()
        changed = write_report(home, day, results, pages, settings=settings, failures=failures)
        return report_folder(home, day), changed, entries

    def _scores(self) -> pa.Table | None:
        try:
            return pq.read_table(self.home.backtests / "scores.parquet")
        except (OSError, pa.ArrowException):
            return None


def _whole(report: SavedReport | None) -> SavedReport | None:
    return report if report and report.is_whole() else None


def _with_other_tickers(results: Results, existing: SavedReport) -> Results:
    """A report that is written again keeps the tickers that this run did not cover."""
    others = set(existing.manifest["tickers"]) - set(results.records)
    if not others:
        return results
    if not existing.is_whole():
        raise StoreError(
            f"The report in {existing.folder} was changed or damaged, so its other tickers cannot "
            "be kept. Move that folder away, then run `volar report` to write it again."
        )
    return join([results, existing.results().only(others)])
