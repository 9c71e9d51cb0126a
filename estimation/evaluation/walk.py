"""Replay a history day by day, through the code that makes the reports."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ...reports.risk import RiskSettings
from .. import MINIMUM_DAYS
from ..forecasters.methods import Forecaster, Method
from ..forecasters.sample import Array, Sample
from .outcomes import outcomes

if TYPE_CHECKING:
    from .. import FitResult

OUTCOME_BASES = ("realized", "closes", "lows")
_FEWEST_FORECASTS = 250  # a year, which the Basel traffic light needs


class _Series(NamedTuple):
    """One question, answered by one method."""

    model: str
    basis: str
    measure: str
    horizon_days: int
    tail_probability: float
    recommended: bool


def walk_forward(
    days: pd.DataFrame,
    fit_models: Callable[[pd.DataFrame], Mapping[str, "FitResult"]],
    settings: RiskSettings,
    *,
    refit_every: int = 250,
    returns_per_day: int = 78,
) -> pd.DataFrame:
    """Every method's forecasts from each close, beside what then happened.

    Forecasts start after one window. A history that leaves less than a year after it starts
    earlier, as soon as a model can be fitted, with a window that grows. On the day of a refit the
    forecasts are those of `risk_tables`; until the next, new days only move the filters.

    Args:
        days: As for `risk_tables`.
        fit_models: Fits the models to a window of `days`; called once for each refit.

    Returns:
        A row for each method, question and `date`, the horizon's first day. Rows whose outcome is
        unknown are left out. docs/backtest.md lists the columns.
    """
    if refit_every < 1 or refit_every % 1:
        raise InputError(f"refit_every must be a whole number of days, not {refit_every!r}")
    blocks: dict[_Series, list[dict[str, np.ndarray]]] = {}
    for refit, end in _refits(days, settings.window, int(refit_every)):
        start = max(refit - settings.window, 0)
        sample = Sample.from_days(days.iloc[start : end - 1], refit - start)
        fits = fit_models(days.iloc[start:refit])
        forecaster = Forecaster(sample, fits, settings.horizons, settings.seed, returns_per_day)
        later = Sample.from_days(days.iloc[start : end - 1 + settings.horizons[-1]], sample.window)
        for series, columns in _block(forecaster, later, np.array(settings.tails)):
            known = np.flatnonzero(np.isfinite(columns["outcome"][: end - refit]))
            block = {name: values[known] for name, values in columns.items()}
            block["day"] = (refit + known).astype(np.int32)
            block["refit"] = np.full(len(known), refit, np.int32)
            blocks.setdefault(series, []).append(block)
    return _long_table(blocks, days.index, settings.window)


def _refits(days: pd.DataFrame, window: int, every: int) -> list[tuple[int, int]]:
    """For each refit, the first row that it forecasts and the first that it does not."""
    if "variance" not in days:
        raise InputError("the daily table has no 'variance' column; pass History.days")
    usable = days["variance"].notna().rolling(window, min_periods=0).sum().to_numpy()
    possible = np.flatnonzero(usable[:-1] >= MINIMUM_DAYS) + 1
    if not possible.size:
        raise InputError(
            f"a backtest needs {MINIMUM_DAYS} usable days within one window to fit on, and later "
            f"days to test on; this history has {days['variance'].count()} usable days in all and "
            f"the window is {window}. Add history, or lengthen the window"
        )
    first = int(possible[0])
    if len(days) >= window + _FEWEST_FORECASTS and window <= possible[-1]:
        first = int(possible[possible >= window][0])
    # Refits fall on the same days wherever the walk starts, so more history changes no forecast.
    rows = [first, *range(first + 1 + (window - first - 1) % every, len(days), every), len(days)]
    # A window too empty for a report gives no forecasts here either.
    return [(row, end) for row, end in pairwise(rows) if usable[row - 1] >= MINIMUM_DAYS]


def _block(
    forecaster: Forecaster, later: Sample, tails: Array
) -> Iterator[tuple[_Series, dict[str, np.ndarray]]]:
    """The columns of each series, by origin. `later` runs on past the origins, for outcomes."""
    origins = len(forecaster.sample.ret[forecaster.sample.origins])
    happened = {horizon: outcomes(later, horizon) for horizon in forecaster.horizons}
    for method in forecaster.methods():
        for measure, horizon, figures in _figures(method, forecaster, tails):
            on_lows = happened[horizon].on_lows[:origins, None]
            basis = np.full((origins, 1), OUTCOME_BASES.index("closes") * ("volar" not in measure))
            chance = tails
            if measure == "spr" and method.returns is not None:
                basis = np.where(on_lows, OUTCOME_BASES.index("lows"), basis)
                chance = np.where(
                    on_lows, tails, method.returns.spr_close_probability(horizon, tails)
                )
            columns = {
                "es": np.nan,
                **figures,
                "outcome": getattr(happened[horizon], measure)[:origins, None],
                "breach_probability": chance,
                "outcome_basis": basis.astype(np.int8),
            }
            shaped = {k: np.broadcast_to(v, (origins, len(tails))) for k, v in columns.items()}
            for i, tail in enumerate(tails.tolist()):
                series = _Series(
                    method.model, method.basis, measure, horizon, tail, method.recommended
                )
                yield series, {name: values[:, i] for name, values in shaped.items()}


def _figures(
    method: Method, forecaster: Forecaster, tails: Array
) -> Iterator[tuple[str, int, dict[str, Array]]]:
    if method.volatility is not None:
        realized, highest = method.volatility.risk(forecaster.horizons, tails)
        for i, horizon in enumerate(forecaster.horizons):
            yield "volar", horizon, {"forecast": realized[:, i]}
            if horizon > 1:
                yield "max_volar", horizon, {"forecast": highest[:, i]}
    if method.returns is not None and forecaster.sample.has_returns:
        for horizon in forecaster.horizons:
            risk = method.returns.risk(horizon, tails)
            yield "var", horizon, {"forecast": risk.var, "es": risk.es}
            yield "spr", horizon, {"forecast": risk.spr}


def _long_table(
    blocks: Mapping[_Series, list[dict[str, np.ndarray]]], dates: pd.Index, window: int
) -> pd.DataFrame:
    """Labels are categorical: twenty years make about a million rows."""

    def joined(name: str) -> np.ndarray:
        return np.concatenate([block[name] for parts in blocks.values() for block in parts])

    sizes = [sum(len(block["day"]) for block in parts) for parts in blocks.values()]
    labels = pd.DataFrame(list(blocks)).astype(dict.fromkeys(_Series._fields[:3], "category"))
    table = labels.take(np.repeat(np.arange(len(labels)), sizes)).reset_index(drop=True)
    table.insert(0, "date", dates.take(joined("day")))
    table.insert(6, "forecast", joined("forecast"))
    table.insert(7, "outcome", joined("outcome"))
    table["es"] = joined("es")
    table["breach_probability"] = joined("breach_probability")
    table["outcome_basis"] = pd.Categorical.from_codes(
        joined("outcome_basis"), pd.Index(OUTCOME_BASES)
    )
    table["fitted_through"] = dates.take(joined("refit") - 1)
    table["window_days"] = np.minimum(joined("refit"), window)
    return table
