"""A ticker's card: what its part of the page needs and the report's tables do not hold.

A card is plain JSON, so that a later report can show it again without recomputing it.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...data.realized import History
from ...estimation import MINIMUM_DAYS, FitResult
from ..archive.results import Card
from ..risk import RiskSettings, RiskTables
from .charts import model_charts, volatility_chart
from .lookup import Row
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
    risk: RiskTables,
    tables: Mapping[str, pa.Table],
    settings: RiskSettings,
    proxy: str | None = None,
) -> Card:
    """`proxy` names the ticker whose shocks stand in for this one's missing past, if any."""
    dates, variance = history.days.index.to_numpy(), history.days["variance"].to_numpy()
    usable = np.flatnonzero(np.isfinite(variance))
    in_window = usable[usable >= len(variance) - settings.window]
    horizon, tail = settings.horizons[0], settings.tails[-1]
    question = (pc.field("horizon_days") == horizon) & (pc.field("tail_probability") == tail)
    [loss] = _recommended(tables["return_risk"], question)
    volar = {
        (row["horizon_days"], row["tail_probability"]): row["annualized"]
        for row in _recommended(tables["volar"], pc.field("quantity") == "realized")
    }
    first_day, last_day = np.datetime_as_string(dates[[0, -1]], "D").tolist()
    to_yearly = math.sqrt(history.days_per_year)
    bases = _bases(history.days, in_window)
    window = variance[-settings.window :]
    return {
        "layout": 2,
        "first_day": first_day,
        "last_day": last_day,
        "calendar": history.calendar,
        "simulated": history.simulated,
        "headline": {
            "question": question_text(horizon, tail),
            "volar": volar[horizon, tail],
            **{measure: loss[measure] for measure in ("var", "es", "spr")},
            "volatility": to_yearly * math.sqrt(variance[usable[-_MONTH:]].mean()),
            "includes_gap": loss["includes_gap"],
        },
        "tail": tail,
        "usable_days": len(in_window),
        "bases": bases,
        "proxy": proxy,
        "young": len(usable) < MINIMUM_DAYS,
        "warnings": list(_warnings(variance, loss)),
        "notes": list(risk.notes),
        "fan": volatility_chart(dates, to_yearly * np.sqrt(_smoothed(history.days)), volar),
        "model_charts": model_charts(window, to_yearly, fits, risk.heston, tables, settings),
    }


def rests_on(card: Card) -> str:
    """The days behind a ticker's figures: "640 days of daily ranges and 60 days of ..."."""
    parts = [f"{days_text(days)} of {_BASES.get(name, name)}" for name, days in card["bases"]]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def basis_label(card: Card) -> str | None:
    """What the latest days rest on, unless that is realized variance."""
    name = card["bases"][-1][0] if card.get("bases") else "rv"
    return None if name == "rv" else _BASES.get(name, name)


def _recommended(table: pa.Table, condition: pc.Expression) -> list[Row]:
    return table.filter(pc.field("recommended") & condition).to_pylist()


def _bases(days: pd.DataFrame, rows: np.ndarray) -> list[tuple[str, int]]:
    """How many of these days rest on each kind of prices. That of the last month comes last."""
    if "basis" not in days:
        return [("rv", len(rows))]
    codes, names = pd.factorize(days["basis"].array[rows], use_na_sentinel=False)
    lately = np.bincount(codes[-_MONTH:], minlength=len(names))
    counts = np.bincount(codes).tolist()
    return [(str(names[code]), counts[code]) for code in np.argsort(lately, kind="stable")]


def _smoothed(days: pd.DataFrame) -> np.ndarray:
    """The daily variance. One squared return is too noisy to chart, so it gets a week's mean."""
    variance = days["variance"]
    if "basis" in days and (noisy := days["basis"] == "returns").any():
        variance = variance.mask(noisy, variance.rolling(_LAST_DAYS, min_periods=1).mean())
    return variance.to_numpy()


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
