"""The stages after ingestion, for many tickers: estimate, report and backtest. No Prefect here."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..data.files import write_atomic
from ..models.errors import InputError
from ..reports.archive.folders import publish
from ..reports.archive.latest import Packed, unpack, update_latest
from ..reports.archive.table_files import report_file
from ..reports.page import render_backtest
from .config.settings import Settings
from .desk import BOOKS, Desk
from .home import Home
from .outcome import SUMMARIZED, Outcome
from .reporting import Reporting
from .runtime.blas import one_blas_thread
from .runtime.jobs import Spread, in_process
from .ticker_cache import clear_leftovers
from .ticker_jobs import TickerJobs


@dataclass(frozen=True)
class Stages:
    """The stages on one home, whose lock the caller holds."""

    home: Home
    settings: Settings
    as_of: date | None = None
    spread: Spread = in_process
    out: Path | None = None
    """A folder for the report, in place of `HOME/reports`."""
    trial: bool = False
    """Whether `settings` differ from those of `volar.toml`."""

    def estimate(self, tickers: Collection[str]) -> Outcome:
        """Fit HAR and the models, and write the results to `HOME/estimates`."""
        listed = self._jobs().readable(tickers)
        jobs = {name: job.estimate for name, job in listed.results.items()}
        return self._update(self.home.estimates, "Estimating", jobs, listed.failures)

    def backtest(
        self, tickers: Collection[str], refit_every: int | None, only_recommended: bool = False
    ) -> Outcome:
        """Walk forward through each history, and write the results to `HOME/backtests`.

        The books are walked too, unless `tickers` leave out one that they need.
        """
        clear_leftovers(self.home.path)
        jobs = self._jobs()
        listed = jobs.readable(tickers)
        if not listed.results:
            return Outcome(failures=listed.failures)
        desk = Desk.read(jobs, jobs.report_day(listed.results))
        if not desk.needed & jobs.stored <= set(tickers):
            desk = Desk(jobs, desk.day)
        walks = {
            name: partial(
                job.backtest, refit_every, only_recommended, in_a_book=name in desk.needed
            )
            for name, job in listed.results.items()
        }
        outcome = self._update(self.home.backtests, "Backtesting", walks, listed.failures)
        if outcome.tickers:
            outcome = self._backtest_books(desk, outcome)
            self._write_backtest_page()
        clear_leftovers(self.home.path)
        return outcome

    def report(self, tickers: Collection[str], failures: Mapping[str, str]) -> Outcome:
        """Write the report on `tickers` and the books, with earlier `failures` on its page."""
        clear_leftovers(self.home.path)
        jobs = self._jobs()
        listed = jobs.readable(tickers)
        failures = listed.failures | dict(failures)
        if not listed.results:
            return Outcome(failures=failures)
        day = jobs.report_day(listed.results)
        official = not (self.trial or self.out)
        return Reporting(jobs, day, self.spread, self.out, official).run(listed.results, failures)

    def _jobs(self) -> TickerJobs:
        return TickerJobs(self.home, self.settings, self.as_of)

    def _update(
        self,
        folder: Path,
        label: str,
        jobs: Mapping[str, Callable[[], Packed]],
        failures: dict[str, str],
    ) -> Outcome:
        done = self.spread(label, jobs, last=True)
        failures = failures | done.failures
        if not done.results:
            return Outcome(failures=failures)
        changed = update_latest(self.home.path, folder, done.results)
        tables = {
            name: pa.concat_tables(unpack(packed[name]) for packed in done.results.values())
            for name in next(iter(done.results.values()))
            if name in SUMMARIZED
        }
        return Outcome(list(done.results), failures, folder, changed, tables)

    def _backtest_books(self, desk: Desk, outcome: Outcome) -> Outcome:
        if not desk.holdings:
            return outcome
        try:
            with one_blas_thread:
                tables = desk.backtest()
        except InputError as error:
            return replace(outcome, failures=outcome.failures | {BOOKS: str(error)})
        files = {f"{name}.parquet": report_file(table, desk.day) for name, table in tables.items()}
        changed = publish(files, self.home.backtests, self.home.path) or outcome.changed
        scores = {"book_scores": tables["book_scores"]}
        failures = desk.unmeasured | outcome.failures
        return replace(outcome, failures=failures, changed=changed, tables=outcome.tables | scores)

    def _write_backtest_page(self) -> None:
        folder = self.home.backtests
        names = ("scores", "subset_scores", "book_forecasts", "book_scores")
        paths = {name: folder / f"{name}.parquet" for name in names}
        tables = {name: pq.read_table(path) for name, path in paths.items() if path.exists()}
        write_atomic(folder / "index.html", render_backtest(tables))
