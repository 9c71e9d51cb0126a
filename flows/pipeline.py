"""The Prefect flows. Each takes the home's lock, composes the stages and publishes a summary."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from ..models.errors import InputError, VolarError
from ..reports.archive.ledger import Ledger
from ..reports.failures import failure_lines
from . import status
from .cli import summary
from .demo import DEMO_EVE, demo_prices
from .home import Home
from .ingest.intake import Intake, PriceFile, ingest_files, store_prices
from .ingest.pull import pull
from .ingest.splits import Split, splits_by_ticker
from .outcome import Outcome
from .runtime import progress
from .runtime.notifications import failure_reported, notify
from .runtime.stopping import stop_quietly_if_served
from .runtime.workers import prefect_spread
from .stages import Stages

stop_quietly_if_served()  # on import, which is the first that a run's process sees of volar


class RunFailedError(VolarError):
    """Ends a flow in the Failed state, after it has written all that it could."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__("\n".join(failure_lines(outcome.failures)))
        self.outcome = outcome


class Inputs:
    """The files of a run. Opaque to Prefect, which would record a URL's password with the rest."""

    __slots__ = ("demo", "files", "splits")

    def __init__(
        self, files: Sequence[PriceFile] = (), splits: Sequence[Split] = (), demo: bool = False
    ) -> None:
        self.files, self.splits, self.demo = files, splits, demo


@dataclass(frozen=True)
class Run:
    """Where and how a flow works."""

    home: str
    as_of: date | None = None
    settings: dict[str, Any] | None = None
    """Keys of `[run]` that override those in `volar.toml`."""
    workers: int | None = None
    dask: str | None = None
    out: str | None = None
    """A folder for the report, in place of `HOME/reports`."""
    events: str | None = None
    """An events file, which the home remembers."""


@flow(name="volar-run", validate_parameters=False, persist_result=False)
def run_flow(run: Run, inputs: Inputs) -> Outcome:
    """Ingest the inputs, then estimate and report their tickers; without any, all stored ones."""

    def work(stages: Stages) -> Outcome:
        intake = _ingest(stages, inputs)
        given = inputs.files or inputs.demo
        if inputs.demo and not Ledger(stages.home.path).days_before(date.max, 1):
            # So that the demo's page has a published figure to judge and to compare with.
            replace(stages, as_of=DEMO_EVE).report(intake.tickers, {})
        return stages.report(intake.tickers if given else _stored(stages), intake.failures)

    return _carry_out(run, work)


@flow(name="volar-ingest", validate_parameters=False, persist_result=False)
def ingest_flow(run: Run, inputs: Inputs) -> Outcome:
    """Add files to the store."""

    def work(stages: Stages) -> Outcome:
        intake = _ingest(stages, inputs)
        return Outcome(sorted(intake.tickers), intake.failures)

    return _carry_out(run, work)


@flow(name="volar-estimate", validate_parameters=False, persist_result=False)
def estimate_flow(run: Run, tickers: list[str]) -> Outcome:
    """Fit the models to stored tickers."""
    return _carry_out(run, lambda stages: stages.estimate(tickers or _stored(stages)))


@flow(name="volar-report", validate_parameters=False, persist_result=False)
def report_flow(run: Run, tickers: list[str]) -> Outcome:
    """Write the report on stored tickers."""
    return _carry_out(run, lambda stages: stages.report(tickers or _stored(stages), {}))


@flow(name="volar-backtest", validate_parameters=False, persist_result=False)
def backtest_flow(
    run: Run, tickers: list[str], refit_every: int | None = None, only_recommended: bool = False
) -> Outcome:
    """Score the risk figures of stored tickers out of sample."""

    def work(stages: Stages) -> Outcome:
        return stages.backtest(tickers or _stored(stages), refit_every, only_recommended)

    return _carry_out(run, work, heavy=True, tracked=False)


@flow(name="volar-refresh", persist_result=False)
def refresh(
    home: str,
    as_of: date | None = None,
    settings: dict[str, Any] | None = None,
    workers: int | None = None,
    dask: str | None = None,
    out: str | None = None,
    events: str | None = None,
) -> Outcome:
    """Fetch what is new for the tickers in `HOME/volar.toml`, and bring the report up to date."""

    def work(stages: Stages) -> Outcome:
        intake = pull(stages.home, stages.settings, stages.spread)
        _tell(intake.lines)
        tickers = status.watched_tickers(stages.home, stages.settings) | intake.tickers
        return stages.report(tickers or _stored(stages, intake), intake.failures)

    return _carry_out(Run(home, as_of, settings, workers, dask, out, events), work)


def _carry_out(
    run: Run, work: Callable[[Stages], Outcome], *, heavy: bool = False, tracked: bool = True
) -> Outcome:
    home = Home(Path(run.home))
    tracked = tracked and run.as_of is None and run.out is None
    with failure_reported(home) if tracked else nullcontext():
        official = home.settings()
        settings, out = official.overridden(run.settings or {}), Path(run.out) if run.out else None
        trial = len({(s.run.analysis(), s.run.measure) for s in (settings, official)}) > 1
        with home.locked(), prefect_spread(run.workers, run.dask, heavy=heavy) as spread:
            if run.events:
                home.declare_events(Path(run.events))
            outcome = work(Stages(home, settings, run.as_of, spread, out, trial))
            if tracked:
                status.record(home, outcome)
                if not trial:
                    notify(home, settings, outcome.alerts)
    if not outcome.official and not out:
        progress.say(
            "This report is a trial: its flags differ from volar.toml, so the ledger does not "
            "record it. With --out DIR, a trial leaves the day's official report in place."
        )
    create_markdown_artifact(summary.markdown(outcome), key="volar-summary")
    progress.announce(summary.one_line(outcome))
    if outcome.failures:
        raise RunFailedError(outcome)
    return outcome


def _ingest(stages: Stages, inputs: Inputs) -> Intake:
    home = stages.home
    intake = ingest_files(home, inputs.files, stages.spread)
    if inputs.demo:
        intake.add(store_prices(home, demo_prices(stages.settings.run.seed), "simulation"))
    _tell(intake.lines)
    known = intake.tickers if inputs.files else home.store().tickers()
    for ticker, splits in splits_by_ticker(inputs.splits if known else (), known).items():
        home.declare_splits(ticker, splits)
    return intake


def _stored(stages: Stages, intake: Intake | None = None) -> list[str]:
    tickers = stages.home.store().tickers()
    if not tickers and not (intake and intake.failures):
        raise InputError(status.nothing_stored(stages.home))
    return tickers


def _tell(lines: Iterable[str]) -> None:
    for line in lines:
        progress.say(line)
