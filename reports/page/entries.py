"""Ranking the tickers of a report, with what only the whole report knows: changes and lags."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...data.calendars import day_number, get_calendar
from ..archive.results import Card
from .text import MISSING, Grid, days_text, grid, p_value, percent, tail_text

MEASURE_NAMES = {"volar": "VolaR", "max_volar": "Max VolaR", "var": "VaR", "spr": "SpR"}


@dataclass(frozen=True)
class PageContext:
    """What a page shows beside the tickers' own figures."""

    day: date
    previous_day: date | None = None
    previous: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Each ticker's headline in the report of `previous_day`."""
    desks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    failures: Mapping[str, str] = field(default_factory=dict)
    stale_after_days: int = 1
    scores: pa.Table | None = None
    """Those of the latest `volar backtest`."""


@dataclass(frozen=True)
class Entry:
    """A ticker in the overview."""

    ticker: str
    card: Card
    warnings: list[tuple[str, str]]
    """Each as a label and a sentence."""
    var_change: float | None
    volar_change: float | None
    backtest_tables: list[Grid]

    @property
    def simulated(self) -> bool:
        return self.card["simulated"]


def missed_sessions(calendar: str, last_day: date, day: date) -> int:
    """Trading days after `last_day`, up to `day`."""
    hours = get_calendar(calendar).hours(day_number(last_day) + 1, day_number(day))
    return int(hours.scheduled.sum())


def ranked_entries(cards: Mapping[str, Card], context: PageContext) -> list[Entry]:
    """The tickers, highest VaR first."""
    scores = defaultdict(list)
    if context.scores is not None:
        # A report as of an earlier day must not know how its forecasts fared later.
        known = pc.field("recommended") & (pc.field("as_of") <= context.day)
        for row in context.scores.filter(known).to_pylist():
            scores[row["ticker"]].append(row)
    entries = [_entry(ticker, card, scores[ticker], context) for ticker, card in cards.items()]
    return sorted(entries, key=lambda entry: (-entry.card["headline"]["var"], entry.ticker))


def score_rows(
    scores: Iterable[Mapping[str, Any]], *, with_ticker: bool = False
) -> tuple[list[str], list[list[str]]]:
    """The header and rows that show the recommended backtest scores at the smallest tail."""
    chosen = [row for row in scores if row["recommended"] and row["measure"] != "max_volar"]
    tail = min((row["tail_probability"] for row in chosen), default=0)
    rows = [
        [
            *[row["ticker"]] * with_ticker,
            f"{tail_text(tail)} {MEASURE_NAMES[row['measure']]}, {days_text(row['horizon_days'])}"
            + " (closes)" * (row["measure"] == "spr" and row["outcome_basis"] == "closes"),
            f"{row['n_days']:,}",
            percent(row["breach_rate"]),
            p_value(row["kupiec_pvalue"]),
            p_value(row["christoffersen_pvalue"]),
            row["traffic_light"] or MISSING,
        ]
        for row in sorted(chosen, key=lambda row: (row["horizon_days"], row["ticker"]))
        if row["tail_probability"] == tail
    ]
    header = ["Forecast", "Days", "Breached", "Kupiec p", "Christoffersen p", "Light"]
    return ["Ticker"] * with_ticker + header, rows


def _entry(
    ticker: str, card: Card, scores: Sequence[Mapping[str, Any]], context: PageContext
) -> Entry:
    warnings = [(label, reason) for label, reason in card["warnings"]]
    behind = missed_sessions(card["calendar"], date.fromisoformat(card["last_day"]), context.day)
    if behind > context.stale_after_days:
        reason = f"The prices end on {card['last_day']}, {days_text(behind)} before this report."
        warnings.insert(0, ("stale data", reason))
    if ticker in context.failures:
        warnings.insert(0, ("not updated", context.failures[ticker]))
    now, before = card["headline"], context.previous.get(ticker)
    var_change = volar_change = None
    if before and before["question"] == now["question"]:
        var_change, volar_change = now["var"] - before["var"], now["volar"] - before["volar"]
    tables = []
    if scores:
        tables.append(grid(f"Walk-forward backtest, to {scores[0]['as_of']}", *score_rows(scores)))
    return Entry(ticker, card, warnings, var_change, volar_change, tables)
