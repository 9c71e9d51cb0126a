"""The tables of a risk report: VolaR, first passage, return risk and crossing levels."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...data.realized import History
from ...estimation.forecasters.fitted import Method
from ...estimation.forecasters.methods import Methods
from ...estimation.forecasters.sample import Array
from ...estimation.risk.calibration import HistoricalReturns, HistoricalVolatility
from ...estimation.risk.model_laws.exact import HestonReturns, WienerReturns
from ...estimation.risk.model_laws.heston import FilteredReturns
from ...estimation.risk.settings import Position, RiskSettings
from ...models import Heston
from ...models.errors import InputError
from .positions import position_table
from .recent import recent_forecasts
from .risk_notes import sample_notes
from .schemas import Columns, frame_of, typed_columns

if TYPE_CHECKING:
    from ...estimation import FitResult

_Row = tuple[Any, ...]
_MEASURES = ("var", "es", "spr")
# Each table's columns before `recommended`, and those that follow it.
_VOLAR = (
    ["quantity", "horizon_days", "tail_probability", "daily", "annualized"],
    ["annualized_low", "annualized_high", "testable"],
)
_FIRST_PASSAGE = (
    ["horizon_days", "level", "probability", "std_error", "wiener_probability"],
    ["includes_gap"],
)
_RETURN_RISK = (
    ["horizon_days", "tail_probability", *_MEASURES],
    ["includes_gap", *(f"{m}_{end}" for end in ("low", "high", "std_error") for m in _MEASURES)],
)
_CROSSING = {"horizon_days": int, "method": str, "level": float, "note": str}


class _OnFirstUse:
    """A field that may be given as the function that computes it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, instance: object, value: pd.DataFrame | Callable[[], pd.DataFrame]) -> None:
        vars(instance)[self.name] = value

    def __get__(self, instance: object, owner: type) -> pd.DataFrame:
        if instance is None:
            raise AttributeError(self.name)  # tells dataclasses that there is no default
        value = vars(instance)[self.name]
        if not isinstance(value, pd.DataFrame):
            value = vars(instance)[self.name] = value()
        return value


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
    recent: _OnFirstUse = _OnFirstUse()
    heston: Heston | None = None


class RiskColumns(NamedTuple):
    """What `RiskTables` holds, before its tables become DataFrames."""

    tables: dict[str, Columns]
    notes: tuple[str, ...]
    heston: Heston | None

    def framed(self, recent: Callable[[], pd.DataFrame]) -> RiskTables:
        """`recent` runs on first use."""
        frames = {name: frame_of(columns) for name, columns in self.tables.items()}
        return RiskTables(frames, self.notes, recent, self.heston)


def risk_tables(
    days: pd.DataFrame | History,
    fits: Mapping[str, "FitResult"],
    settings: RiskSettings,
    *,
    days_per_year: float | None = None,
    returns_per_day: int | None = None,
    positions: Sequence[Position] = (),
) -> RiskTables:
    """Forecast from the last row of `days`, by every method that `fits` allow.

    Args:
        days: A `History`, or a table indexed by date, oldest first, with `variance` (daily
            realized variance) and, where known, `ret`, `gap`, `low_return` and `high_return`.
            NaN marks an unknown value.
        fits: Models fitted to the last `settings.window` rows, by name. Any subset will do, or {}.
        days_per_year: For annualized VolaR. By default the history's, or 252 for a table.
        returns_per_day: In a day's realized variance. By default the history's, or 78.

    Example:
        `risk_tables(history, {}, RiskSettings()).tables["return_risk"].query("recommended")`
    """
    positions = list(positions) if isinstance(positions, Iterator) else positions
    _check_arguments(days, fits, settings, positions)
    usual = 252, 78
    if isinstance(days, History):
        days, usual = days.days, (days.days_per_year, days.returns_per_day)
    returns_per_day = usual[1] if returns_per_day is None else returns_per_day
    forecaster = Methods.refitted_on_last_day(days, fits, settings, returns_per_day)
    days_per_year = usual[0] if days_per_year is None else days_per_year
    risk = risk_columns(forecaster, settings, days_per_year=days_per_year, positions=positions)
    return risk.framed(partial(recent_forecasts, days.copy(deep=False), settings))


def risk_columns(
    forecaster: Methods,
    settings: RiskSettings,
    *,
    days_per_year: float,
    positions: Sequence[Position] = (),
    remember: Callable[..., Any] = lambda make, *inputs: make(),
) -> RiskColumns:
    """The tables of a forecaster that has one origin.

    Args:
        remember: `Memo.get`, to keep what changes only at a refit.
    """
    if not days_per_year > 0:
        raise InputError(f"days_per_year must be positive, not {days_per_year!r}")
    sample, methods = forecaster.sample, forecaster.methods()
    recommended = next(methods)
    best = recommended.returns
    assert isinstance(best, HistoricalReturns)
    tails, gap = np.array(settings.tails), sample.has_returns
    levels = {h: np.union1d(settings.levels, -best.risk(h, tails).spr) for h in settings.horizons}
    wiener = {h: forecaster.wiener.hitting_probability(own, h) for h, own in levels.items()}

    volar, first_passage, return_risk = [], [], []
    for method in chain([recommended], methods):
        if isinstance(method.returns, FilteredReturns):
            method = method._replace(returns=replace(method.returns, remember=remember))
        volar += _volar_rows(method, settings, days_per_year)
        first_passage += _passage_rows(method, levels, wiener, gap)
        rows = partial(_return_rows, method, settings, gap)
        law = method.returns
        if method.basis == "stationary" and isinstance(law, HestonReturns | WienerReturns):
            return_risk += remember(rows, "return rows", method[:2], law.process, settings, gap)
        else:
            return_risk += rows()

    processes = [fit.process for fit in forecaster.fits.values() if isinstance(fit.process, Heston)]
    heston = forecaster.stationary_heston(processes[0]) if processes else None
    crossings = remember(
        partial(_crossing_levels, heston, settings.horizons), "crossings", heston, settings.horizons
    )
    tables = {
        "volar": _table(volar, *_VOLAR),
        "first_passage": _table(first_passage, *_FIRST_PASSAGE),
        "return_risk": _table(return_risk, *_RETURN_RISK),
        "crossing_levels": typed_columns(crossings, _CROSSING),
        "positions": position_table(best, positions, settings, gap),
    }
    return RiskColumns(tables, sample_notes(sample), heston)


def _check_arguments(days: object, fits: object, settings: object, positions: object) -> None:
    def refuse(name: str, wanted: str, value: object) -> InputError:
        return InputError(f"{name} must be {wanted}, not {type(value).__name__}")

    if not isinstance(days, pd.DataFrame | History):
        wanted = "a History or a DataFrame with a 'variance' column (volar.risk takes prices)"
        raise refuse("days", wanted, days)
    wanted = "a dict of fitted models by name, such as {'rfsv': fit(variance, 'rfsv')} or {}"
    if not isinstance(fits, Mapping):
        raise refuse("fits", wanted, fits)
    for fit in fits.values():
        if not hasattr(fit, "process"):
            raise refuse("each of fits", "a result of volar.estimation.fit", fit)
    if not isinstance(settings, RiskSettings):
        raise refuse("settings", "a RiskSettings, such as RiskSettings()", settings)
    if not isinstance(positions, Collection) or not all(isinstance(p, Position) for p in positions):
        raise refuse("positions", "a list of Position, such as [Position('a', 1e6)]", positions)


def _table(rows: list[_Row], before: list[str], after: list[str]) -> Columns:
    names = ["model", "basis", *before, "recommended", *after]
    return typed_columns(rows, dict(zip(names, map(type, rows[0]), strict=True)))


def _volar_rows(method: Method, settings: RiskSettings, days_per_year: float) -> list[_Row]:
    if (forecast := method.volatility) is None:
        return []
    horizons, tails, root = settings.horizons, np.array(settings.tails), math.sqrt(days_per_year)
    spot, risk = forecast.spot(horizons, tails), forecast.risk(horizons, tails)
    daily = np.concatenate([spot, *risk], axis=None)
    ends = np.full((2, len(daily)), np.nan)
    if method.recommended and isinstance(forecast, HistoricalVolatility):
        ends[:, spot.size :] = root * np.reshape(forecast.interval(horizons, tails), (2, -1))
    questions = product(("spot", "realized", "max_realized"), horizons, settings.tails)
    return [
        (
            *method[:2],
            *question,
            value,
            value * root,
            method.recommended,
            *end,
            question[0] != "spot",
        )
        for question, value, end in zip(questions, daily.tolist(), ends.T.tolist(), strict=True)
    ]


def _passage_rows(
    method: Method, levels: Mapping[int, Array], wiener: Mapping[int, Array], gap: bool
) -> list[_Row]:
    if (forecast := method.returns) is None:
        return []
    rows = []
    for horizon, own in levels.items():
        chances = forecast.touch_probability(horizon, own)[0], forecast.touch_error(horizon, own)
        figures = np.array([own, *chances, wiener[horizon]]).T.tolist()
        rows += [(*method[:2], horizon, *row, method.recommended, gap) for row in figures]
    return rows


def _return_rows(method: Method, settings: RiskSettings, gap: bool) -> list[_Row]:
    if (forecast := method.returns) is None:
        return []
    tails, rows = np.array(settings.tails), []
    for horizon in settings.horizons:
        figures = np.concatenate([tails[None], *forecast.risk(horizon, tails)]).T.tolist()
        errors = np.full((9, len(tails)), np.nan)
        if method.recommended and isinstance(forecast, HistoricalReturns):
            low, high = forecast.interval(horizon, tails)
            errors = np.concatenate([*low, *high, *forecast.simulation_error(horizon, tails)])
        rows += [
            (*method[:2], horizon, *row, method.recommended, gap, *error)
            for row, error in zip(figures, errors.T.tolist(), strict=True)
        ]
    return rows


def _crossing_levels(heston: Heston | None, horizons: Sequence[int]) -> list[_Row]:
    """Losses beyond `level`, a negative return, are likelier under Heston than under Wiener."""
    return [row for horizon in horizons if heston for row in _crossing_rows(heston, horizon)]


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
