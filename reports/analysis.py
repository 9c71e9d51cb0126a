"""From one ticker's history to its estimates, risk tables and backtest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd
import pyarrow as pa

from ..data.realized import History
from ..estimation import MINIMUM_DAYS, FitResult, fit, fit_har
from ..estimation.exit_times import exit_time_table
from ..estimation.forecasters.methods import Forecaster
from ..estimation.forecasters.outlook import Outlook
from ..estimation.forecasters.sample import Sample
from ..models.errors import InputError
from .archive.latest import Packed
from .archive.results import Card
from .backtest import score_forecasts, walk_forward
from .page.cards import make_card
from .risk import Position, RiskSettings, risk_tables
from .tables.schemas import arrow_table, dated, parquet_bytes


@dataclass(frozen=True)
class AnalysisSettings:
    """All that changes one ticker's results, apart from its prices."""

    risk: RiskSettings
    models: tuple[str, ...]
    noise: bool = False
    """Whether the fOU models allow for measurement noise. Heston always does."""
    positions: tuple[Position, ...] = ()


def fit_models(history: History, settings: AnalysisSettings) -> dict[str, FitResult]:
    """Each model, fitted to the last window of `history`."""
    window = _window(history, settings)
    return {
        model: fit(
            window["variance"],
            model,
            returns=window["ret"],
            returns_per_day=history.returns_per_day,
            pattern=history.pattern,
            noise=settings.noise,
            seed=settings.risk.seed,
        )
        for model in settings.models
    }


def outlook(
    history: History, settings: AnalysisSettings, events: pd.DataFrame | None = None
) -> Outlook:
    """The recommended forecast from the last close of `history`."""
    window = _window(history, settings)
    sample, risk = Sample.from_days(window, len(window)), settings.risk
    fits = fit_models(history, settings)
    return Forecaster(sample, fits, risk.horizons, risk.seed, history.returns_per_day).outlook()


def analyse(
    history: History, prices: pd.DataFrame, settings: AnalysisSettings
) -> tuple[dict[str, pa.Table], Card]:
    """A ticker's report tables and its part of the page. `prices` are its recent intraday ones."""
    fits = fit_models(history, settings)
    risk = risk_tables(
        history.days,
        fits,
        settings.risk,
        days_per_year=history.days_per_year,
        returns_per_day=history.returns_per_day,
        positions=settings.positions,
    )
    frames = {
        "realized": history.days.reset_index(),
        **_estimate_frames(history, fits, settings),
        **risk.tables,
        "exit_times": exit_time_table(prices),
        "quality": history.quality,
    }
    tables = {name: arrow_table(name, history.ticker, frame) for name, frame in frames.items()}
    return tables, make_card(history, fits, risk, tables, settings.risk)


def estimate_tables(history: History, settings: AnalysisSettings) -> Packed:
    """The tables `har`, `parameters` and `fits`."""
    frames = _estimate_frames(history, fit_models(history, settings), settings)
    return _packed(history, frames)


def backtest_tables(
    history_until: Callable[[date | None], History], settings: AnalysisSettings, refit_every: int
) -> Packed:
    """The tables `forecasts` and `scores`. Each refit sees the history as it stood that day."""
    history = history_until(None)
    forecasts = walk_forward(
        history.days,
        lambda window: fit_models(history_until(window.index[-1].date()), settings),
        settings.risk,
        refit_every=refit_every,
        returns_per_day=history.returns_per_day,
    )
    return _packed(history, {"forecasts": forecasts, "scores": score_forecasts(forecasts)})


def _window(history: History, settings: AnalysisSettings) -> pd.DataFrame:
    window = history.days.iloc[-settings.risk.window :]
    if (usable := int(window["variance"].count())) < MINIMUM_DAYS:
        cut_short = len(window) < len(history.days)
        remedy = "Lengthen --window" if cut_short else "Add older prices, or move --as-of later"
        raise InputError(
            f"{history.ticker} has {usable:,} usable day{'s' * (usable != 1)}"
            f"{f' among its last {len(window):,}' * cut_short}, and a fit needs at least "
            f"{MINIMUM_DAYS}. {remedy}. `volar realized FILE --quality` shows any days set aside."
        )
    return window


def _estimate_frames(
    history: History, fits: Mapping[str, FitResult], settings: AnalysisSettings
) -> dict[str, pd.DataFrame]:
    har = fit_har(_window(history, settings)["variance"])
    parameters = [
        (model, *row)
        for model, result in fits.items()
        for row in zip(
            result.params.index,
            result.params,
            result.bse,
            *result.conf_int().to_numpy().T,
            result.status,
            strict=True,
        )
    ]
    facts = ["first_day", "last_day", "n_days", "j_stat", "j_pvalue", "converged"]
    summaries = [
        (model, *(getattr(result, fact) for fact in facts), " ".join(result.notes) or None)
        for model, result in fits.items()
    ]
    columns = ["model", "parameter", "estimate", "std_error", "ci_low", "ci_high", "status"]
    return {
        "har": pd.DataFrame(
            {"term": har.params.index, "estimate": har.params.array, "std_error": har.bse.array}
        ),
        "parameters": pd.DataFrame(parameters, columns=columns),
        "fits": pd.DataFrame(summaries, columns=["model", *facts, "notes"]),
    }


def _packed(history: History, frames: Mapping[str, pd.DataFrame]) -> Packed:
    last_day = history.days.index[-1].date()
    return {
        name: parquet_bytes(dated(arrow_table(name, history.ticker, frame), last_day))
        for name, frame in frames.items()
    }
