"""A ticker's card: what its part of the page needs and the report's tables do not hold.

A card is plain JSON, so that a later report can show it again without recomputing it.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data.realized import History
from ...estimation import MINIMUM_DAYS, FitResult
from ..archive.results import Card
from ..risk import RiskSettings
from ..tables.ticker_risk import RiskColumns
from .charts import model_charts, volatility_chart
from .figures import question_of
from .lookup import QUESTION, Row
from .text import days_text, question_text

_MONTH = 22
_LAST_DAYS = 5
_BASES = {
    "rv": "realized variance",
    "hourly": "hourly prices",
    "range": "daily ranges",
    "returns": "daily closes",
}


def make_card(
    history: History,
    fits: Mapping[str, FitResult],
    risk: RiskColumns,
    tables: Mapping[str, pa.Table],
    settings: RiskSettings,
    proxy: str | None = None,
    remember: Callable[..., Any] = lambda make, *inputs: make(),
) -> Card:
    """The card of a ticker whose report has these `tables`.

    Args:
        proxy: The ticker whose shocks stand in for this one's missing past, if any.
        remember: `Memo.get`. It keeps the charts of the models from one refit to the next.
    """
    dates, variance = history.days.index.to_numpy(), history.days["variance"].to_numpy()
    basis = history.days["basis"].to_numpy(object)
    usable = np.flatnonzero(np.isfinite(variance))
    horizon, tail = settings.horizons[0], settings.tails[-1]
    losses = _recommended(tables["return_risk"], "var", "es", "spr", "includes_gap", "history_days")
    loss = next(row for row in losses if question_of(row) == (horizon, tail))
    volar = {
        question_of(row): row["annualized"]
        for row in _recommended(tables["volar"], "quantity", "annualized")
        if row["quantity"] == "realized"
    }
    first_day, last_day = np.datetime_as_string(dates[[0, -1]], "D").tolist()
    to_yearly = math.sqrt(history.days_per_year)
    volatility = to_yearly * np.sqrt(_smoothed(variance, basis == "returns"))
    charts = []
    if fits:
        fit = next(iter(fits.values()))
        fitted = history.days.index.slice_indexer(fit.first_day, fit.last_day)
        window = np.where(basis[fitted] == "rv", variance[fitted], np.nan)
        inputs = (window, to_yearly, risk.heston, settings.horizons[:2][-1])
        estimates = [(model, fit.process, fit.j_stat) for model, fit in fits.items()]
        charts = remember(lambda: model_charts(fits, *inputs), "charts", estimates, *inputs)
    return {
        "layout": 2,
        "first_day": first_day,
        "last_day": last_day,
        "calendar": history.calendar,
        "holidays": [str(day) for day in sorted(history.holidays) if str(day) > last_day],
        "simulated": history.simulated,
        "headline": {
            "question": question_text(horizon, tail),
            "volar": volar[horizon, tail],
            **{measure: loss[measure] for measure in ("var", "es", "spr")},
            "volatility": to_yearly * math.sqrt(variance[usable[-_MONTH:]].mean()),
            "includes_gap": loss["includes_gap"],
        },
        "tail": tail,
        "usable_days": loss["history_days"],
        "bases": _bases(basis[usable[-loss["history_days"] :]]),
        "proxy": proxy,
        "young": len(usable) < MINIMUM_DAYS,
        "warnings": list(_warnings(variance, loss)),
        "notes": list(risk.notes),
        "fan": volatility_chart(dates, volatility, volar),
        "model_charts": charts,
    }


def rests_on(card: Card) -> str:
    """The days behind a ticker's figures: "640 days of daily ranges and 60 days of ..."."""
    parts = [f"{days_text(days)} of {_BASES.get(name, name)}" for name, days in card["bases"]]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def basis_label(card: Card) -> str | None:
    """What the latest days rest on, unless that is realized variance."""
    name = card["bases"][-1][0] if card.get("bases") else "rv"
    return None if name == "rv" else _BASES.get(name, name)


def _recommended(table: pa.Table, *columns: str) -> list[Row]:
    chosen = table.select([*QUESTION, *columns])
    return chosen.filter(table["recommended"]).to_pylist()


def _bases(basis: np.ndarray) -> list[tuple[str, int]]:
    """How many days rest on each kind of prices. The commonest of the last month comes last."""
    lately = Counter(basis[-_MONTH:].tolist())
    return sorted(Counter(basis.tolist()).items(), key=lambda item: lately[item[0]])


def _smoothed(variance: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """One squared return is too noisy to chart, so those days get the mean of a week."""
    if not noisy.any():
        return variance
    return np.where(noisy, pd.Series(variance).rolling(_LAST_DAYS, min_periods=1).mean(), variance)


def _warnings(variance: np.ndarray, loss: Row) -> Iterator[tuple[str, str]]:
    if not loss["includes_gap"]:
        reason = (
            "Without close-to-close returns (`ret`), return risk cannot include the overnight "
            "gap: VaR, ES and SpR cover trading hours only, and are too low."
        )
        yield "no overnight risk", reason
    unusable = np.isnan(variance[-_LAST_DAYS:])
    if unusable[-1] or unusable.sum() > 1:
        reason = (
            f"{unusable.sum()} of the last {len(unusable)} days had no usable prices, so the "
            "figures rest on earlier ones. The `quality` table gives the cause."
        )
        yield "bad data", reason
