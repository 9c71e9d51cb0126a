"""The report stage: the tickers' tables, then the books, the pages and the ledger."""

from collections import UserList, defaultdict
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from ..data.errors import StoreError
from ..models.errors import InputError
from ..reports.archive.ledger import Ledger
from ..reports.archive.results import Results, join
from ..reports.archive.saved_reports import SavedReport, open_report, report_before, write_report
from ..reports.archive.table_files import report_file
from ..reports.archive.thinning import thin_reports
from ..reports.desk.published import book_rows, published_tickers, ticker_rows
from ..reports.page import PageContext, ranked_entries, render_pages
from ..reports.workbook import WORKBOOK, workbook
from .alerts import breach_alerts
from .desk import BOOKS, Desk
from .outcome import SUMMARIZED, Outcome
from .runtime import progress
from .runtime.blas import one_blas_thread
from .runtime.jobs import Spread
from .runtime.memory import release_memory
from .ticker_jobs import TickerJobs


class _Books(NamedTuple):
    """All that a report keeps of its books."""

    tables: dict[str, pa.Table]
    ledger_rows: dict[str, pa.Table]
    problems: dict[str, str]


@dataclass(frozen=True)
class Reporting:
    """The making of the report of `day`."""

    jobs: TickerJobs
    day: date
    spread: Spread
    out: Path | None
    """A folder to write to in place of `HOME/reports`."""
    official: bool
    """Whether it goes into the ledger."""

    def run(self, tickers: Collection[str], failures: Mapping[str, str]) -> Outcome:
        """Report on `tickers` and the books, with the `failures` of earlier stages on the page."""
        self._ledger.recover()
        try:
            desk, unread = Desk.read(self.jobs, self.day), {}
        except InputError as error:
            # No book is better than a part of one that passes for the whole.
            desk, unread = Desk(self.jobs, self.day), {BOOKS: str(error)}
        results, failed = self._measure_tickers(tickers, desk)
        # The first failure is the cause: a ticker that could not be fetched also has no prices.
        failed |= failures
        if not results.records:
            return Outcome(failures=unread | failed)
        day = self.jobs.report_day(results.records)  # a ticker that failed does not date it
        desk = replace(desk, day=day, failures=failed)
        return (self if day == self.day else replace(self, day=day))._publish(
            results, desk, unread | failed
        )

    def _publish(self, results: Results, desk: Desk, failures: dict[str, str]) -> Outcome:
        covered = set(results.records)
        results = self._with_other_tickers(results)
        release_memory()
        # Nothing else reads the largest table, which makes room for the books.
        files = {"realized.parquet": report_file(results.tables.pop("realized"), self.day)}
        release_memory()
        books = self._measure_books(replace(desk))  # a copy, so that its legs go with it
        release_memory()
        failed = books.problems | failures
        record = [books.tables["track_record"], results.tables["track_record"]]
        tables = results.tables | books.tables | {"track_record": pa.concat_tables(record)}

        context = self._page_context(tables, failed)
        entries = ranked_entries(results.cards, context)
        files |= render_pages(entries, context) | {WORKBOOK: workbook(entries, context)}
        with self._recording(tables, books, covered) if self.official else nullcontext():
            changed = write_report(
                self._reports,
                self.day,
                replace(results, tables=tables),
                files,
                staging=self.out or self._home,
                settings=self.jobs.settings.run.model_dump(),
                failures=failed,
            )
        if self.official and (keep_days := self.jobs.settings.reports.keep_days):
            for day in thin_reports(self._home, self.day, keep_days):
                progress.say(f"Removed the report of {day}, as reports.keep_days asks")
        return Outcome(
            sorted(covered),
            failed,
            self._reports / self.day.isoformat(),
            changed,
            tables={name: tables[name] for name in SUMMARIZED if name in tables},
            # In a plain list, Prefect would search every card for futures.
            entries=UserList(entry for entry in entries if entry.ticker in covered),
            official=self.official,
            alerts=list(breach_alerts(tables, self.day)),
        )

    @property
    def _home(self) -> Path:
        return self.jobs.home.path

    @property
    def _reports(self) -> Path:
        return self.out or self._home / "reports"

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self._home)

    @cached_property
    def _existing(self) -> SavedReport | None:
        return open_report(self._reports, self.day)

    @cached_property
    def _previous(self) -> SavedReport | None:
        return report_before(self._home / "reports", self.day)

    def _measure_tickers(
        self, tickers: Collection[str], desk: Desk
    ) -> tuple[Results, dict[str, str]]:
        """Tickers whose inputs are those of the latest report are copied from it."""
        published = published_tickers(self.day, self._ledger, min(self.jobs.settings.run.tail))
        held = defaultdict(list)
        for position in desk.positions:
            held[position.ticker].append(position)
        inputs = {name: (held[name], published.get(name)) for name in sorted(tickers)}
        records = {name: self.jobs[name].record(*given) for name, given in inputs.items()}
        unchanged = self._unchanged(records)
        jobs = {
            name: partial(
                self.jobs[name].report, record, *inputs[name], in_a_book=name in desk.needed
            )
            for name, record in records.items()
            if name not in unchanged.records
        }
        done = self.spread("Estimating and measuring risk", jobs, last=True)
        return join([unchanged, *done.results.values()]), done.failures

    def _unchanged(self, records: Mapping[str, Mapping[str, Any]]) -> Results:
        saved = self._existing if self._existing and self._existing.is_whole else self._previous
        before = saved.manifest["tickers"] if saved else {}
        same = {name for name, record in records.items() if before.get(name) == record}
        return saved.results(same) if saved and same else Results()

    def _measure_books(self, desk: Desk) -> _Books:
        try:
            with one_blas_thread:
                tables, problems = desk.tables(self._ledger), desk.problems()
        except InputError as error:
            desk = Desk(self.jobs, self.day)
            tables, problems = desk.tables(self._ledger), {BOOKS: str(error)}
        if not self.official:
            return _Books(tables, {}, problems)
        held = {h.ticker for book in desk.books.values() for h in book.holdings}
        closes = {name: self.jobs.until(name, self.day).last_day for name in held}
        return _Books(tables, book_rows(tables, desk.books, desk.holdings, closes), problems)

    def _with_other_tickers(self, results: Results) -> Results:
        """A report that is written again keeps the tickers that this run did not cover."""
        if not (existing := self._existing):
            return results
        removed = self.jobs.home.store().removed()
        if not (others := set(existing.manifest["tickers"]) - {*results.records, *removed}):
            return results
        if not existing.is_whole:
            raise StoreError(
                f"The report in {existing.folder} was changed or damaged, so its other tickers "
                "cannot be kept. Move that folder away, then run `volar report` to write it again."
            )
        return join([results, existing.results(others)])

    def _page_context(
        self, tables: Mapping[str, pa.Table], failures: Mapping[str, str]
    ) -> PageContext:
        settings, previous = self.jobs.settings, self._previous
        try:
            scores = pq.read_table(self.jobs.home.backtests / "scores.parquet")
        except (OSError, pa.ArrowException):
            scores = None
        return PageContext(
            day=self.day,
            previous_day=previous.day if previous else None,
            previous=previous.headlines() if previous else {},
            desks=settings.desks,
            failures=failures,
            stale_after_days=settings.schedule.stale_after_days,
            scores=scores,
            tables=tables,
            trial=not self.official,
        )

    def _recording(
        self, tables: Mapping[str, pa.Table], books: _Books, covered: set[str]
    ) -> AbstractContextManager[None]:
        last_days = {name: self.jobs[name].last_day for name in covered}
        return self._ledger.recording(self.day, ticker_rows(tables, last_days) | books.ledger_rows)
