"""A ticker's card: the sentences, warnings, tables and charts of its part of the page.

A card is plain JSON, so that a later report can show it again without recomputing it.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import bdtrc

from ...data.realized import History
from ...estimation import FitResult
from ..archive.results import Card
from ..risk import RiskSettings, RiskTables
from .charts import ticker_charts
from .entries import MEASURE_NAMES
from .figures import Figures
from .tables import model_tables, risk_grids
from .text import chance, days_text, model_name, p_value, percent, tail_text

_MONTH = 22
_REJECTED_BELOW = 0.01
_UNLIKELY_BREACHES = 0.05
_JUST_NOW = 5  # days in which a single breach is still news


def make_card(
    history: History,
    fits: Mapping[str, FitResult],
    risk: RiskTables,
    tables: Mapping[str, pa.Table],
    settings: RiskSettings,
) -> Card:
    figures = Figures.of(tables, settings)
    variance = history.days["variance"].dropna().to_numpy()
    volatility = math.sqrt(variance[-_MONTH:].mean() * history.days_per_year)
    horizon, tail = settings.horizons[0], settings.tails[-1]
    loss = figures.return_risk[horizon, tail]
    first_day, last_day = (f"{day:%Y-%m-%d}" for day in history.days.index[[0, -1]])
    source = "daily realized variance" if history.kind == "daily" else f"intraday {history.kind}"
    return {
        "last_day": last_day,
        "calendar": history.calendar,
        "simulated": history.simulated,
        "headline": {
            "question": f"{days_text(horizon)} ahead at {tail_text(tail)}",
            "volar": figures.volar["realized", horizon, tail]["annualized"],
            **{measure: loss[measure] for measure in ("var", "es", "spr")},
            "volatility": volatility,
            "includes_gap": loss["includes_gap"],
        },
        "subtitle": f"{'Simulated ' * history.simulated}{source}, {first_day} to {last_day}"
        + f", {history.calendar}" * (history.kind != "daily"),
        "sentences": list(_sentences(figures, volatility)),
        "warnings": list(_warnings(history, fits, risk, figures)),
        "notes": [
            *risk.notes,
            *(f"{model_name(m)}: {note}" for m, fit in fits.items() for note in fit.notes),
            *_cleaning_note(history.quality),
        ],
        "risk_tables": risk_grids(figures),
        "model_tables": model_tables(tables, figures),
        "charts": ticker_charts(history, fits, risk, figures),
    }


def _sentences(figures: Figures, volatility: float) -> Iterator[str]:
    horizons, tail = figures.settings.horizons, figures.settings.tails[-1]
    first, odds = horizons[0], f"a {tail_text(tail)} chance"
    volar, loss = figures.volar["realized", first, tail], figures.return_risk[first, tail]
    when = "on the next trading day" if first == 1 else f"{days_text(first)} from now"
    yield (
        f"Realized volatility was {percent(volatility, 1)} a year over the last month. There is "
        f"{odds} that {when} it exceeds {percent(volar['annualized'], 1)} a year, or "
        f"{percent(volar['daily'])} a day (VolaR)."
    )
    span = "the next trading day" if first == 1 else f"the next {days_text(first)}"
    yield (
        f"Over {span} there is {odds} of closing more than {percent(loss['var'])} lower (VaR); "
        f"such losses average {percent(loss['es'])} (ES). There is the same chance of touching "
        f"a loss of {percent(loss['spr'])} on the way (SpR)."
    )
    for horizon in horizons[1:2]:
        highest = figures.volar["max_realized", horizon, tail]["annualized"]
        yield (
            f"Within {days_text(horizon)} there is {odds} of touching a loss of "
            f"{percent(figures.return_risk[horizon, tail]['spr'])}, and the same of a day with "
            f"volatility above {percent(highest, 1)} a year."
        )
    horizon = horizons[:2][-1]
    for row in figures.positions:
        if (row["horizon_days"], row["tail_probability"]) == (horizon, tail):
            yield _position_sentence(row, f"Within {days_text(horizon)} it has {odds}")


def _position_sentence(row: Mapping[str, Any], opening: str) -> str:
    held = f"{row['name']} is {'long' if row['size'] > 0 else 'short'} {abs(row['size']):,.0f}."
    stop = ""
    if row["stop_loss"] is not None:
        stop = (
            f" Its {tail_text(row['stop_loss'])} stop-loss has a "
            f"{chance(row['stop_probability'])} chance of closing it."
        )
    return f"{held} {opening} of being down {row['spr_money']:,.0f} in money.{stop}"


def _warnings(
    history: History, fits: Mapping[str, FitResult], risk: RiskTables, figures: Figures
) -> Iterator[tuple[str, str]]:
    tail = figures.settings.tails[-1]
    if not figures.return_risk[figures.settings.horizons[0], tail]["includes_gap"]:
        reason = (
            "Without close-to-close returns (`ret`), return risk cannot include the overnight "
            "gap: VaR, ES and SpR cover trading hours only, and are too low."
        )
        yield "no overnight risk", reason
    if breaches := list(_breaches(risk.recent, tail)):
        yield "recent breaches", " ".join(breaches)
    rejected = {
        model_name(model): f"J test p {p_value(fit.j_pvalue)}" if fit.converged else "unconverged"
        for model, fit in fits.items()
        if not fit.converged or fit.j_pvalue < _REJECTED_BELOW
    }
    if rejected:
        reasons = ", ".join(f"{name} ({why})" for name, why in rejected.items())
        yield f"rejected fit: {', '.join(rejected)}", f"The data reject the fit of {reasons}."
    if unusable := int(history.days["variance"].iloc[-_JUST_NOW:].isna().sum()):
        reason = f"{unusable} of the last {_JUST_NOW} days had no usable prices; see `quality`."
        yield "bad data", reason


def _breaches(recent: pd.DataFrame, tail: float) -> Iterator[str]:
    """Too many over the last year or month, or one within the last few days."""
    breached = recent["outcome"].to_numpy() > recent["forecast"].to_numpy()
    at_tail = recent["tail_probability"].to_numpy() == tail
    for measure in ("volar", "var"):
        rows = np.flatnonzero(at_tail & (recent["measure"] == measure).to_numpy())
        hits, name = breached[rows], f"{tail_text(tail)} one-day {MEASURE_NAMES[measure]}"
        for latest in (hits[-_MONTH:], hits):
            count = int(latest.sum())
            if count > 1 and bdtrc(count - 1, len(latest), tail) < _UNLIKELY_BREACHES:
                yield f"The {name} was breached {count} times in the last {days_text(len(latest))}."
                break
        else:
            if hits[-_JUST_NOW:].any():
                day = recent["date"].iloc[rows[hits][-1]]
                yield f"The {name} was breached on {day:%Y-%m-%d}."


def _cleaning_note(quality: pd.DataFrame) -> Iterator[str]:
    if len(quality):
        counts = sorted(Counter(quality["check"]).items())
        found = (f"{check.replace('_', ' ')} {count:,}" for check, count in counts)
        yield f"Rows in the quality table: {', '.join(found)}."
