"""Which of a ticker's findings and breaches someone should act on today."""

import math
from collections.abc import Iterator
from datetime import date, timedelta

from .lookup import Lookup, Row
from .text import days_text, percent, tail_text

Alert = tuple[str, str]
"""A label and a sentence."""

_NEWS_FOR = timedelta(days=7)  # how long a correction stays a warning
_STANDING = {"unconfirmed": "unconfirmed", "held_back": "file held back"}
_LABELLED_INSTEAD = ("short_history",)


def quality_alerts(lookup: Lookup, ticker: str, last_day: date) -> Iterator[Alert]:
    """Guesses and held-back files for as long as they stand, warnings, and recent corrections."""
    for row in lookup.of_ticker("findings", ticker):
        action, check = row["action"], row["check"]
        if action in _STANDING:
            label = _STANDING[action]
            if action == "unconfirmed":
                label += f" {check.replace('_', ' ')}"
            yield label, finding_text(row)
        elif action == "warning" and check not in _LABELLED_INSTEAD:
            yield check.replace("_", " "), finding_text(row)
        elif action == "corrected" and not _is_old(row, last_day):
            yield "prices corrected", row["detail"]


def older_corrections(lookup: Lookup, ticker: str, last_day: date) -> list[str]:
    rows = lookup.of_ticker("findings", ticker)
    return [finding_text(r) for r in rows if r["action"] == "corrected" and _is_old(r, last_day)]


def finding_text(row: Row) -> str:
    """A row of `quality`, led by its date unless it names that itself."""
    named = row["date"] is None or row["date"].isoformat() in row["detail"]
    return row["detail"] if named else f"{row['date']}: {row['detail']}"


def breach_alerts(lookup: Lookup, ticker: str, tail: float, last_day: date) -> Iterator[Alert]:
    """A breach of VaR on the last day, and a year in the Basel red zone."""
    for measure, sign, moved in (("var", -1, "fell"), ("var_short", 1, "rose"), ("volar", 0, "")):
        record = lookup.record(measure, tail, ticker=ticker)
        if not record:
            continue
        name = f"{tail_text(tail)} one-day {record.name}"
        if sign and record.breached[-1] and record.dates[-1].item() == last_day:
            move, var = (
                percent(sign * math.expm1(sign * values[-1]))
                for values in (record.outcome, record.forecast)
            )
            reason = (
                f"The price {moved} {move} on {last_day}, beyond the {name} of {var} "
                f"({record.source(-1)})."
            )
            yield "short's VaR breached" if sign > 0 else "VaR breached", reason
        if record.zone == "red":
            reason = (
                f"The {name} was breached {record.breached.sum()} times in the last "
                f"{days_text(len(record))}, where {tail * len(record):.1f} were expected. That is "
                "Basel's red zone: check the prices and event dates, and run `volar backtest`."
            )
            yield "too many breaches", reason


def _is_old(row: Row, last_day: date) -> bool:
    return row["date"] is not None and last_day - row["date"] > _NEWS_FOR
