"""The tables of a risk report: VolaR, first passage, return risk and crossing levels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...estimation.forecasters.methods import Forecaster, Method, ReturnForecast, VolatilityForecast
from ...estimation.forecasters.sample import MINIMUM_OBSERVATIONS, Array, Sample
from ...estimation.risk.paths import SimulatedReturns
from ...estimation.risk.settings import Position, RiskSettings
from ...models import Heston, Wiener
from ...models.errors import InputError
from .positions import position_table
from .recent import recent_forecasts

if TYPE_CHECKING:
    from ...estimation import FitResult

_Row = tuple[Any, ...]
_VOLAR = ["quantity", "horizon_days", "tail_probability", "daily", "annualized"]
_FIRST_PASSAGE = ["horizon_days", "level", "probability", "std_error", "wiener_probability"]
_RETURN_RISK = ["horizon_days", "tail_probability", "var", "es", "spr"]
_CROSSING = {"horizon_days": int, "method": "str", "level": float, "note": "str"}
_USUAL_RATIOS = (0.2, 10)


@dataclass(frozen=True)
class RiskTables:
    """The risk of one ticker after the close of its last day.

    Attributes:
        tables: `volar`, `first_passage`, `return_risk`, `crossing_levels` and `positions`.
        notes: Plain sentences on what the figures could not take into account.
        recent: The recommended one-day forecasts of the last 250 days, beside their outcomes.
        heston: The process behind the stationary Heston rows and the crossing levels, if fitted.
    """

    tables: dict[str, pd.DataFrame]
    notes: tuple[str, ...]
    recent: pd.DataFrame
    heston: Heston | None


def risk_tables(
    days: pd.DataFrame,
    fits: Mapping[str, "FitResult"],
    settings: RiskSettings,
    *,
    days_per_year: float = 252,
    returns_per_day: int = 78,
    positions: Sequence[Position] = (),
) -> RiskTables:
    """Forecast from the last row of `days`, by every method that `fits` allow.

    Args:
        days: Indexed by date, oldest first, with `variance` (daily realized variance) and, where
            known, `ret`, `gap`, `low_return` and `high_return`. NaN marks an unknown value.
        fits: Models fitted to the last `settings.window` rows, by name. Any subset will do.
    """
    if not days_per_year > 0:
        raise InputError(f"days_per_year must be positive, not {days_per_year!r}")
    window = days.iloc[-settings.window :]
    sample = Sample.from_days(window, len(window))
    forecaster = Forecaster(sample, fits, settings.horizons, settings.seed, returns_per_day)
    methods = forecaster.methods()
    recommended = next(methods)
    best = recommended.returns
    assert isinstance(best, SimulatedReturns)
    tails = np.array(settings.tails)
    levels = {
        horizon: np.union1d(settings.levels, -best.risk(horizon, tails).spr)
        for horizon in settings.horizons
    }

    volar, first_passage, return_risk = [], [], []
    for method in chain([recommended], methods):
        if method.volatility is not None:
            volar += _labelled(method, _volar_rows(method.volatility, settings, days_per_year))
        if method.returns is not None:
            first_passage += _labelled(
                method, _passage_rows(method.returns, levels, forecaster.wiener)
            )
            return_risk += _labelled(method, _return_rows(method.returns, settings))

    processes = [fit.process for fit in fits.values() if isinstance(fit.process, Heston)]
    heston = forecaster.stationary_heston(processes[0]) if processes else None
    tables = {
        "volar": _table(volar, _VOLAR),
        "first_passage": _table(first_passage, _FIRST_PASSAGE),
        "return_risk": _table(return_risk, _RETURN_RISK),
        "crossing_levels": _crossing_table(heston, settings.horizons),
        "positions": position_table(best, positions, settings),
    }
    for name in ("first_passage", "return_risk", "positions"):
        tables[name]["includes_gap"] = sample.has_returns
    recent = recent_forecasts(days, forecaster, settings)
    return RiskTables(tables, _notes(sample, settings), recent, heston)


def _labelled(method: Method, rows: list[_Row]) -> list[_Row]:
    return [(method.model, method.basis, *row, method.recommended) for row in rows]


def _table(rows: list[_Row], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["model", "basis", *columns, "recommended"])


def _volar_rows(
    forecast: VolatilityForecast, settings: RiskSettings, days_per_year: float
) -> list[_Row]:
    horizons, tails = settings.horizons, np.array(settings.tails)
    realized, highest = forecast.risk(horizons, tails)
    daily = np.ravel([forecast.spot(horizons, tails), realized[0], highest[0]]).tolist()
    questions = product(("spot", "realized", "max_realized"), horizons, settings.tails)
    return [
        (*question, value, value * math.sqrt(days_per_year))
        for question, value in zip(questions, daily, strict=True)
    ]


def _passage_rows(
    forecast: ReturnForecast, levels: Mapping[int, Array], wiener: Wiener
) -> list[_Row]:
    rows = []
    for horizon, own in levels.items():
        probability = forecast.touch_probability(horizon, own)[0]
        benchmark = wiener.hitting_probability(own, horizon)
        columns = np.column_stack([own, probability, forecast.std_error(probability), benchmark])
        rows += [(horizon, *row) for row in columns.tolist()]
    return rows


def _return_rows(forecast: ReturnForecast, settings: RiskSettings) -> list[_Row]:
    tails = np.array(settings.tails)
    return [
        (horizon, *row)
        for horizon in settings.horizons
        for row in np.vstack([tails, *forecast.risk(horizon, tails)]).T.tolist()
    ]


def _crossing_table(heston: Heston | None, horizons: Sequence[int]) -> pd.DataFrame:
    """Losses beyond `level`, a negative return, are likelier under Heston than under Wiener."""
    rows = [row for horizon in horizons if heston for row in _crossing_rows(heston, horizon)]
    return pd.DataFrame(rows, columns=list(_CROSSING)).astype(_CROSSING)


def _crossing_rows(heston: Heston, horizon: int) -> list[_Row]:
    exact = -float(heston.crossing_level(horizon, "exact"))
    asymptotic = -float(heston.crossing_level(horizon, "asymptotic"))
    note = None
    if math.isnan(asymptotic):
        needed = math.sqrt(math.pi * heston.mean_variance * horizon / 2)
        note = f"The formula has no root: it needs beta above {needed:.3g}, not {heston.beta:.3g}."
    elif heston.beta < 1:
        note = f"The formula assumes a large beta, not {heston.beta:.3g}: use the exact level."
    return [
        (horizon, "exact", exact, "The two curves do not cross." if math.isnan(exact) else None),
        (horizon, "asymptotic", asymptotic, note),
    ]


def _notes(sample: Sample, settings: RiskSettings) -> tuple[str, ...]:
    notes = []
    if not sample.has_returns:
        notes.append(
            f"Return risk cannot include the overnight gap: that needs close-to-close returns "
            f"(`ret`) on at least {MINIMUM_OBSERVATIONS} days. VaR, ES, SpR and first-passage "
            "figures cover trading hours only, without leverage, and understate the risk of a "
            "position held overnight."
        )
    elif not sample.has_lows:
        notes.append(
            "There are no intraday lows, so SpR and first passage infer each day's low from its "
            "return and realized variance."
        )
    if not _USUAL_RATIOS[0] < sample.variance_ratio < _USUAL_RATIOS[1]:
        notes.append(
            f"Close-to-close variance is {sample.variance_ratio:.3g} times realized variance; "
            "1 to 3 is usual. Check for an unadjusted split, and that `ret` is a log return and "
            "`rv` a daily variance, neither in percent."
        )
    usable = np.flatnonzero(np.isfinite(sample.log_variance))
    if (missing := sample.window - 1 - usable[-1]) >= 1:
        which = "The last day has" if missing == 1 else f"The last {missing} days have"
        notes.append(f"{which} no usable realized variance; the forecasts rest on earlier days.")
    if (expected := len(usable) * min(settings.tails)) < 5:
        notes.append(
            f"The {len(usable)} usable days hold about {expected:.2g} beyond the "
            f"{100 * min(settings.tails):g}% level, so calibrated figures that far out are "
            "extrapolated from milder days."
        )
    return tuple(notes)
