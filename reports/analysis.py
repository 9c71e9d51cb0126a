"""From one ticker's history to its estimates, risk tables and backtest, under the refit rule."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ..data.realized import History
from ..estimation import MINIMUM_DAYS, MODELS, FitResult, fit, fit_har
from ..estimation.evaluation.subsets import score_subsets
from ..estimation.evaluation.walk import tested_blocks, walk
from ..estimation.exit_times import exit_time_table
from ..estimation.forecasters.combiner import left_out, outlook_of
from ..estimation.forecasters.outlook import Outlook
from ..estimation.forecasters.refits import Block
from ..estimation.forecasters.timeline import Timeline
from ..models.errors import InputError
from .archive.latest import Packed
from .archive.results import Card
from .backtest import score_forecasts
from .history_timeline import require_days, rests_on, timeline_of
from .memo import Memo
from .risk import Position, RiskSettings, RiskTables
from .tables.estimates import estimate_frames
from .tables.events import event_table, event_warnings
from .tables.recent import replay
from .tables.schemas import Columns, arrow_table, dated, frame_of, parquet_bytes, typed_columns
from .tables.ticker_risk import RiskColumns, risk_columns


@dataclass(frozen=True)
class AnalysisSettings:
    """All that changes one ticker's results, apart from its prices and events."""

    risk: RiskSettings
    models: tuple[str, ...] = ("fsv", "rfsv", "heston")
    noise: bool = False
    """Whether the fOU models allow for measurement noise. Heston always does."""
    positions: tuple[Position, ...] = ()

    def __post_init__(self) -> None:
        models = (self.models,) if isinstance(self.models, str) else tuple(self.models)
        if unknown := [name for name in models if name not in MODELS]:
            raise InputError(f"{unknown[0]!r} is not a model; choose from {', '.join(MODELS)}")
        object.__setattr__(self, "models", tuple(dict.fromkeys(models)))


class Refit(NamedTuple):
    """The models of one refit, and a sentence for each that is left out."""

    fits: dict[str, FitResult]
    returns_per_day: int
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class TickerRisk:
    """A ticker's risk after its last close. Its tables include `events`."""

    columns: RiskColumns
    replay: Callable[[], Columns]
    fits: dict[str, FitResult]
    outlook: Outlook
    findings: tuple[tuple[str, str, str], ...]
    """Rows for the table `quality`: check, action and detail."""

    @cached_property
    def risk(self) -> RiskTables:
        return self.columns.framed(lambda: frame_of(self.replay()))


@dataclass(frozen=True)
class Analysis:
    """A ticker's report tables and its part of the page. `memo` makes the next night cheaper."""

    tables: dict[str, pa.Table]
    card: Card
    outlook: Outlook
    recent: Columns
    memo: bytes

    def __iter__(self) -> Iterator[Any]:
        """It also unpacks as `tables, card`."""
        return iter((self.tables, self.card))


def fit_models(history: History, settings: AnalysisSettings) -> dict[str, FitResult]:
    """Each model that can be fitted to the last window of `history`."""
    window = history.days.iloc[-settings.risk.window :]
    return _refit(history, window, settings, Memo()).fits


def outlook(
    history: History,
    settings: AnalysisSettings,
    events: pd.DataFrame | None = None,
    *,
    proxy: History | None = None,
) -> Outlook:
    """The recommended forecast from the last close of `history`. It needs no fitted model."""
    timeline = timeline_of(history, settings.risk, events, proxy)
    require_days(history, timeline)
    sample = timeline.sample(timeline.last_block, len(timeline.days) - 1)
    return outlook_of(sample, settings.risk.horizons[-1], timeline.schedule)


def notes_on(
    history: History,
    settings: AnalysisSettings,
    outlook: Outlook,
    events: pd.DataFrame | None = None,
    *,
    proxy: History | None = None,
) -> tuple[str, ...]:
    """What a report would say of this `outlook`: what it rests on, and missing event dates."""
    timeline = timeline_of(history, settings.risk, events, proxy)
    warnings = (detail for _, detail in event_warnings(outlook, timeline.schedule))
    return (*rests_on(history, timeline)[1], *outlook.notes, *warnings)


def outlooks(
    history: History,
    settings: AnalysisSettings,
    events: pd.DataFrame | None = None,
    *,
    refit_every: int | None = None,
    proxy: History | None = None,
    first: date | None = None,
) -> Iterator[Outlook]:
    """One outlook for each refit, with every day until the next as an origin.

    They start with the block that holds the date `first`, or else where a backtest does.
    """
    timeline = timeline_of(history, settings.risk, events, proxy, refit_every)
    if first is None:
        row = tested_blocks(timeline)[0][1]
    else:
        row = int(timeline.days.index.searchsorted(pd.Timestamp(first)))
    for block in timeline.blocks(row):
        if timeline.can_forecast(block):
            yield outlook_of(timeline.sample(block), settings.risk.horizons[-1], timeline.schedule)


def ticker_risk(
    history: History,
    settings: AnalysisSettings,
    events: pd.DataFrame | None = None,
    *,
    proxy: History | None = None,
) -> TickerRisk:
    """The risk tables of a report as of the last day of `history`."""
    timeline = timeline_of(history, settings.risk, events, proxy)
    return _ticker_risk(history, timeline, settings, Memo())


def analyse(
    history: History,
    prices: pd.DataFrame,
    settings: AnalysisSettings,
    events: pd.DataFrame | None = None,
    *,
    proxy: History | None = None,
    memo: bytes | None = None,
) -> Analysis:
    """All of a ticker's report.

    Args:
        prices: Its recent intraday prices, for the exit times.
        events: Its rows of the events file.
        proxy: Another ticker, whose days stand in for those before this one's first.
        memo: That of an earlier `Analysis`. It saves time and changes no result.
    """
    from .page.cards import make_card  # the page's libraries are slow to import

    known, timeline = Memo(memo), timeline_of(history, settings.risk, events, proxy)
    result = _ticker_risk(history, timeline, settings, known)
    frames = {
        "realized": {"date": history.days.index.to_numpy(), **history.days},
        **result.columns.tables,
        "exit_times": exit_time_table(prices),
        "quality": _with_findings(history, result.findings),
    }
    tables = {name: arrow_table(name, history.ticker, frame) for name, frame in frames.items()}
    tables |= _estimates(history, timeline, result.fits, known)
    stand_in = proxy.ticker if proxy and timeline.borrowed else None
    risk, recent = result.columns, result.replay()
    card = make_card(history, result.fits, risk, tables, settings.risk, stand_in, known.get)
    return Analysis(tables, card, result.outlook, recent, known.packed())


def estimate_tables(
    history: History, settings: AnalysisSettings, events: pd.DataFrame | None = None
) -> Packed:
    """The tables `har`, `parameters` and `fits` of the last refit, as in the report."""
    timeline = timeline_of(history, settings.risk, events)
    require_days(history, timeline, MINIMUM_DAYS, "a fit")
    fits = _refit(history, timeline.fitted_days(timeline.last_block), settings, Memo()).fits
    return _packed(history, _estimates(history, timeline, fits, Memo()))


def backtest_tables(
    history_until: Callable[[date | None], History],
    settings: AnalysisSettings,
    refit_every: int | None = None,
    *,
    events: pd.DataFrame | None = None,
    only_recommended: bool = False,
) -> Packed:
    """The tables `forecasts`, `scores` and `subset_scores`."""
    history = history_until(None)
    forecasts = backtest_forecasts(history, settings, refit_every, events, only_recommended)
    frames = {
        "forecasts": forecasts,
        "scores": score_forecasts(forecasts),
        "subset_scores": score_subsets(forecasts),
    }
    return _packed(history, {n: arrow_table(n, history.ticker, f) for n, f in frames.items()})


def backtest_forecasts(
    history: History,
    settings: AnalysisSettings,
    refit_every: int | None = None,
    events: pd.DataFrame | None = None,
    only_recommended: bool = False,
) -> pd.DataFrame:
    """What a report as of each day would have said, beside what then happened."""
    timeline = timeline_of(history, settings.risk, events, refit_every=refit_every)

    def models(block: Block) -> tuple[Mapping[str, FitResult], int]:
        refit = _refit(history, timeline.fitted_days(block), settings, Memo())
        return refit.fits, refit.returns_per_day

    return walk(timeline, None if only_recommended else models)


def _ticker_risk(
    history: History, timeline: Timeline, settings: AnalysisSettings, memo: Memo
) -> TickerRisk:
    require_days(history, timeline)
    block = timeline.last_block
    refit = _refit(history, timeline.fitted_days(block), settings, memo)
    methods = timeline.methods(block, 0, *refit).at_last_origin()
    risk = risk_columns(
        methods,
        settings.risk,
        days_per_year=history.days_per_year,
        positions=settings.positions,
        remember=memo.get,
    )
    outlook, (labels, basis_notes) = methods.outlook(), rests_on(history, timeline)
    for name in ("volar", "return_risk"):
        rows = [tuple(labels.values())] * len(risk.tables[name]["model"])
        risk.tables[name] |= typed_columns(rows, {"rests_on": str, "history_days": int})
    risk.tables["events"] = event_table(methods, settings.risk, history.days_per_year)
    warnings = list(event_warnings(outlook, timeline.schedule))
    findings = [("model", "left_out", note) for note in outlook.notes]
    findings += [(check, "warning", detail) for check, detail in warnings]
    notes = (*risk.notes, *basis_notes, *outlook.notes, *(detail for _, detail in warnings))
    risk = risk._replace(notes=tuple(dict.fromkeys(notes)))
    recent = partial(replay, timeline, memo, methods)
    return TickerRisk(risk, recent, refit.fits, outlook, tuple(findings))


def _refit(history: History, window: pd.DataFrame, settings: AnalysisSettings, memo: Memo) -> Refit:
    """Indirect inference models the sampling error of realized variance, so it sees no ranges."""
    returns_per_day, pattern = history.grid_on(window.index[-1].date())
    if not settings.models:
        return Refit({}, returns_per_day)
    variance, returns = window["variance"].to_numpy(), window["ret"]
    if "basis" in window:
        variance = np.where(window["basis"].array == "rv", variance, np.nan)
    if (usable := int(np.sum(~np.isnan(variance)))) < MINIMUM_DAYS:
        note = (
            f"The models ({', '.join(settings.models)}) are not fitted: they need {MINIMUM_DAYS} "
            f"days of realized variance from intraday prices, and the last refit had {usable}. The "
            "recommended figures do not use them."
        )
        return Refit({}, returns_per_day, (note,))
    options = {"returns_per_day": returns_per_day, "pattern": pattern, "noise": settings.noise}

    def make() -> Refit:
        fits, notes, by_date = {}, [], pd.Series(variance, window.index, name="variance")
        for model in settings.models:
            try:
                fits[model] = fit(by_date, model, returns=returns, **options)
            except Exception as error:  # the report does not need any one model
                notes.append(left_out(model, error))
        return Refit(fits, returns_per_day, tuple(notes))

    series = window.index.to_numpy(), variance, returns.to_numpy()
    return memo.get(make, "fits", settings.models, *options.values(), *series)


def _estimates(
    history: History, timeline: Timeline, fits: Mapping[str, FitResult], memo: Memo
) -> dict[str, pa.Table]:
    window = timeline.fitted_days(timeline.last_block)

    def make() -> dict[str, pa.Table]:
        try:
            har = fit_har(window["variance"])
        except InputError:  # too few days, or an exact pattern; the notes on the models say so
            har = None
        frames = estimate_frames(har, fits)
        return {name: arrow_table(name, history.ticker, frame) for name, frame in frames.items()}

    summaries = [(name, f.params.tolist(), f.j_stat, f.notes) for name, f in fits.items()]
    series = (each.to_numpy() for each in (window.index, window["variance"], window["ret"]))
    return memo.get(make, "estimates", history.ticker, summaries, *series)


def _with_findings(history: History, findings: tuple[tuple[str, str, str], ...]) -> pd.DataFrame:
    if not findings:
        return history.quality
    rows = pd.DataFrame(findings, columns=["check", "action", "detail"])
    return pd.concat([history.quality, rows], ignore_index=True)


def _packed(history: History, tables: Mapping[str, pa.Table]) -> Packed:
    last_day = history.days.index[-1].date()
    return {name: parquet_bytes(dated(table, last_day)) for name, table in tables.items()}
