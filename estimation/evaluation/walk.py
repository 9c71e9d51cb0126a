"""Replay a history day by day, through the code that makes the reports."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..forecasters.fitted import Method
from ..forecasters.methods import Methods
from ..forecasters.refits import Block
from ..forecasters.sample import Array
from ..forecasters.timeline import Timeline
from ..risk.settings import RiskSettings
from ..series import MINIMUM_DAYS
from .outcomes import outcomes

if TYPE_CHECKING:
    from .. import FitResult

OUTCOME_BASES = ("realized", "closes", "lows")
_FEWEST_FORECASTS = 250  # a year, which the Basel traffic light needs
_ABSENT = dict.fromkeys(("es", "short_forecast", "short_es", "mean_variance"), np.nan)

Models = Callable[[Block], tuple[Mapping[str, "FitResult"], int]]
"""A block's fitted models, and the returns in a day's realized variance."""


class _Series(NamedTuple):
    """One question at every tail, answered by one method."""

    model: str
    basis: str
    measure: str
    horizon_days: int
    recommended: bool


class _EventsAhead(NamedTuple):
    kinds: list[str]
    codes: dict[int, np.ndarray]  # by horizon, each origin's place in `kinds`; -1 for no event


def walk_forward(
    days: pd.DataFrame,
    fit_models: Callable[[pd.DataFrame], Mapping[str, "FitResult"]],
    settings: RiskSettings,
    *,
    refit_every: int | None = None,
    returns_per_day: int = 78,
    events: pd.DataFrame | None = None,
    only_recommended: bool = False,
) -> pd.DataFrame:
    """Every method's forecasts from each close, beside what then happened.

    Forecasts start after one window. A history that leaves less than a year after it starts
    earlier, as soon as a model can be fitted, with a window that grows. On the day of a refit the
    forecasts are those of `risk_tables`; until the next, new days only move the filters.

    Args:
        days: As for `risk_tables`.
        fit_models: Fits the models to a window of `days`; called once for each refit.
        refit_every: Rows between refits. By default they follow the reports' rule: the first
            session of each calendar quarter.
        events: The ticker's scheduled events: `date`, `kind`, and where known `when` and `ticker`
            (`*` for the whole market).
        only_recommended: Whether to skip the other methods, and with them the fits.

    Returns:
        A row for each method, question and `date`, the horizon's first day. Rows whose outcome is
        unknown are left out. docs/backtest.md lists the columns.
    """
    timeline = Timeline(days, settings, events=events, refit_every=refit_every)

    def models(block: Block) -> tuple[Mapping[str, "FitResult"], int]:
        return fit_models(timeline.fitted_days(block)), returns_per_day

    return walk(timeline, None if only_recommended else models)


def walk(timeline: Timeline, models: Models | None) -> pd.DataFrame:
    """As `walk_forward`. Without `models`, only the recommended method is walked."""
    settings, parts = timeline.settings, {}
    tails, events = np.array(settings.tails), _events_ahead(timeline)
    happened = {h: outcomes(timeline.whole.cut(slice(None), 1), h) for h in settings.horizons}
    for block, first in tested_blocks(timeline):
        fits, returns_per_day = models(block) if models else ({}, 1)
        methods = timeline.methods(block, first, fits, returns_per_day)
        rows = np.arange(first, block.stop, dtype=np.int32)
        for method in islice(methods.methods(), None if models else 1):
            for measure, horizon, figures in _figures(method, methods, tails):
                outcome = getattr(happened[horizon], measure)[rows]
                columns = _ABSENT | figures | {"event": events.codes[horizon][rows, None]}
                columns |= _basis(method, measure, horizon, happened[horizon].on_lows[rows], tails)
                columns |= {"outcome": outcome[:, None], "day": rows[:, None] + 1}
                columns["refit"] = np.array(block.refit + 1, np.int32)
                known, shape = np.isfinite(outcome), (len(rows), len(tails))
                series = _Series(*method[:2], measure, horizon, method.recommended)
                shaped = {name: np.broadcast_to(x, shape)[known] for name, x in columns.items()}
                parts.setdefault(series, []).append(shaped)
    return _long_table(parts, timeline, events.kinds)


def tested_blocks(timeline: Timeline) -> list[tuple[Block, int]]:
    """The blocks of a backtest, each with the row of its first origin."""
    days, window = len(timeline.days), timeline.settings.window
    possible = np.flatnonzero(timeline.usable[:-1] >= MINIMUM_DAYS)
    if not possible.size:
        raise InputError(
            f"a backtest needs {MINIMUM_DAYS} usable days within one window to fit on, and later "
            f"days to test on; this history has {timeline.days['variance'].count()} usable days in "
            f"all and the window is {window}. Add history, or lengthen the window"
        )
    if days >= window + _FEWEST_FORECASTS and window - 1 <= possible[-1]:
        possible = possible[possible >= window - 1]
    first = int(possible[0])
    # The last day is no origin, as nothing is known to have followed it.
    return [
        (Block(refit, min(stop, days - 1)), max(first, refit))
        for refit, stop in timeline.blocks(first)
        if refit < days - 1 and timeline.usable[refit] >= MINIMUM_DAYS
    ]


def _figures(
    method: Method, methods: Methods, tails: Array
) -> Iterator[tuple[str, int, dict[str, Array]]]:
    if method.volatility is not None:
        realized, highest = method.volatility.risk(methods.horizons, tails)
        means = method.volatility.mean(methods.horizons)
        for i, horizon in enumerate(methods.horizons):
            yield "volar", horizon, {"forecast": realized[:, i], "mean_variance": means[:, i, None]}
            if horizon > 1:
                yield "max_volar", horizon, {"forecast": highest[:, i]}
    if method.returns is not None and methods.sample.has_returns:
        for horizon in methods.horizons:
            risk = method.returns.risk(horizon, tails)
            figures = {"forecast": risk.var, "es": risk.es}
            if method.recommended:
                rise = methods.recommended()[1].mirror.law(horizon)
                figures |= {
                    "short_forecast": rise.quantile(tails),
                    "short_es": rise.shortfall(tails),
                }
            yield "var", horizon, figures
            yield "spr", horizon, {"forecast": risk.spr}


def _basis(
    method: Method, measure: str, horizon: int, on_lows: np.ndarray, tails: Array
) -> dict[str, np.ndarray]:
    """What each outcome was seen on, and so the chance that it shows a breach."""
    basis, chance = np.array(0 if "volar" in measure else OUTCOME_BASES.index("closes")), tails
    if measure == "spr" and method.returns is not None:
        basis = np.where(on_lows[:, None], OUTCOME_BASES.index("lows"), basis)
        if not on_lows.all():
            on_closes = method.returns.spr_close_probability(horizon, tails)
            chance = np.where(on_lows[:, None], tails, on_closes)
    return {"outcome_basis": basis.astype(np.int8), "breach_probability": chance}


def _events_ahead(timeline: Timeline) -> _EventsAhead:
    dates, schedule = timeline.whole.dates, timeline.schedule
    placed = [] if schedule is None or dates is None else schedule.placed(dates)
    kinds = sorted({each.kind for each in placed})
    codes = {h: np.full(len(timeline.days), -1, np.int16) for h in timeline.settings.horizons}
    for each in sorted(placed, key=lambda each: not each.shared):  # the ticker's own come last
        for horizon, ahead in codes.items():
            origins = each.rows[:, None] - np.arange(1 if each.certain else 0, horizon + 1)
            ahead[origins[origins >= 0]] = kinds.index(each.kind)
    return _EventsAhead(kinds, codes)


def _long_table(
    parts: Mapping[_Series, list[dict[str, np.ndarray]]], timeline: Timeline, kinds: list[str]
) -> pd.DataFrame:
    """Labels are categorical: twenty years make about a million rows."""
    tails, dates = timeline.settings.tails, timeline.days.index

    def joined(name: str) -> np.ndarray:
        by_series = (np.concatenate([block[name] for block in each]) for each in parts.values())
        return np.concatenate([values.T.ravel() for values in by_series])

    sizes = [sum(len(block["day"]) for block in each) for each in parts.values() for _ in tails]
    labels = pd.DataFrame([series for series in parts for _ in tails])
    labels.insert(4, "tail_probability", np.tile(tails, len(parts)))
    labels = labels.astype(dict.fromkeys(_Series._fields[:3], "category"))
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
    table["window_days"] = np.minimum(joined("refit"), timeline.settings.window)
    table["event"] = pd.Categorical.from_codes(joined("event"), pd.Index(kinds, dtype="str"))
    for name in ("short_forecast", "short_es", "mean_variance"):
        table[name] = joined(name)
    return table
