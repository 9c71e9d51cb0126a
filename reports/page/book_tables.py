"""The tables of a book's part of the page."""

from collections.abc import Mapping, Sequence

import numpy as np

from .books import BookFigures, limit_name, unmeasured_size, unmeasured_text
from .figures import is_far
from .lookup import Row
from .text import MISSING, Cell, Grid, chance, days_text, grid, money, percent, tail_text
from .tickers import FAR, far_tail_note

_TOP = 10
_LISTED_BREACHES = 8
_STATUS_LIGHTS = {"ok": "green", "breached": "red"}
_STRESS_ORDER = ("shock", "range", "worst_day", "worst_fortnight")


def unmeasured_grid(book: BookFigures) -> Grid:
    largest_first = sorted(book.rows("unmeasured"), key=lambda row: -abs(row["size"] or np.inf))
    rows = [[r["ticker"], unmeasured_size(r), Cell(r["reason"], "text")] for r in largest_first]
    return grid(unmeasured_text(book), ["Ticker", "Size", "Reason"], rows)


def limit_grid(books: Sequence[BookFigures]) -> Grid:
    rows, touches, several = [], [], len(books) > 1
    for row in (row for book in books for row in book.rows("limits")):
        light = _STATUS_LIGHTS.get(row["status"], "yellow")
        used = None if row["usage"] is None else min(max(row["usage"], 0), 1)
        rows.append(
            [
                f"{row['book']}: " * several + limit_name(row),
                *(money(row[name]) for name in ("value", "limit")),
                Cell(percent(row["usage"], 0), f"gauge {light}", bar=used),
                Cell(row["status"], f"light {light}"),
            ]
        )
        if row["measure"] == "loss" and row["touch_probability"] is not None:
            touches.append(
                f"{row['book']}: "
                * several
                + f"The chance of touching the loss limit of {money(row['limit'])} within "
                f"{days_text(row['horizon_days'])} is {chance(row['touch_probability'])}."
            )
    header = ["Limit on", "Now", "Limit", "Used", "Status"]
    return grid("Limits", header, rows, note=" ".join(touches))


def change_grid(book: BookFigures) -> Grid:
    rows = []
    if row := book.change:
        largest = max(abs(row["trades"] or 0), abs(row["markets"] or 0))
        rows = [
            [f"VaR on {row['previous_day']}", money(row["previous_var"])],
            ["Trades", _with_bar(row["trades"], largest, signed=True)],
            ["Markets", _with_bar(row["markets"], largest, signed=True)],
            [Cell("VaR now", "lead"), Cell(money(row["var"]), "lead")],
        ]
    note = "Markets: the earlier positions at today's prices and volatilities. Trades: the rest."
    return grid("What changed", ["Step", "VaR"], rows, note=note)


def contributor_grid(book: BookFigures, links: Mapping[str, str], top: int = _TOP) -> Grid:
    """The largest contributions, then the rest as one row, so that the rows add up."""
    every = book.contributions
    shown = every if len(every) <= top + 1 else every[:top]
    rest, total = every[len(shown) :], book.headline.get("var")
    parts = [(Cell(row["ticker"], "lead", links.get(row["ticker"])), row) for row in shown]
    if rest:
        sums = {name: sum(row[name] or 0 for row in rest) for name in ("size", "var", "es")}
        parts.append((Cell(f"{len(rest):,} others"), sums))
    largest = max((abs(row["var"] or 0) for _, row in parts), default=0)
    rows = [
        [
            name,
            money(row["size"], signed=True),
            _with_bar(row["var"], largest),
            percent(row["var"] / total, 0) if total and row["var"] is not None else MISSING,
            *(money(row.get(column)) for column in ("es", "standalone_var", "incremental_var")),
        ]
        for name, row in parts
    ]
    if rows:
        net, es, alone = (book.headline.get(name) for name in ("net", "es", "undiversified_var"))
        cells = ["Total", money(net, signed=True), money(total), "", money(es), money(alone), ""]
        rows.append([Cell(text, "sum") for text in cells])
    header = ["Ticker", "Size", "VaR", "Share", "ES", "VaR alone", "Incremental VaR"]
    note = (
        "Contributions add up to the book's VaR and ES, and a negative one is a hedge. "
        "Incremental VaR is how much the book's VaR would fall without the position."
    )
    return grid("Top contributors", header, rows, note=note)


def horizon_grid(book: BookFigures, usable_days: int | None) -> Grid:
    """`usable_days` is the history that a typical ticker of the book learns from."""
    rows = [
        [
            days_text(horizon),
            FAR * is_far(tail, usable_days) + tail_text(tail),
            Cell(money(row["var"]), "lead" * ((horizon, tail) == book.question)),
            _interval(row, "var"),
            money(row["es"]),
            _interval(row, "es"),
            *(money(row.get(name)) for name in ("spr", "stressed_es", "volar")),
        ]
        for (horizon, tail), row in sorted(book.risk.items(), key=lambda it: (it[0][0], -it[0][1]))
    ]
    header = ["Horizon", "Tail", "VaR", "90% interval", "ES", "90% interval", "SpR"]
    note = (
        "Stressed ES is that of the worst year in the history. VolaR is the daily volatility of "
        "the P&L that is exceeded with the tail probability. "
    )
    errors = [r["es_std_error"] / r["es"] for r in book.risk.values() if r.get("es_std_error")]
    if errors:
        note += f"Simulation adds a standard error of at most {percent(max(errors), 1)} of ES. "
    note += far_tail_note(usable_days, [tail for _, tail in book.risk])
    return grid(
        "Every horizon and tail", [*header, "Stressed ES", "VolaR"], rows, note=note.strip()
    )


def stress_grid(book: BookFigures) -> Grid:
    order = {kind: number for number, kind in enumerate(_STRESS_ORDER)}
    scenarios = sorted(book.rows("stress"), key=lambda row: order.get(row.get("kind", ""), 0))
    largest = max((abs(row["loss"] or 0) for row in scenarios), default=0)
    estimated = [row.get("kind") != "shock" and row.get("estimated_share") for row in scenarios]
    rows = [
        [row["scenario"] + " *" * bool(share), _period(row), _with_bar(row["loss"], largest)]
        for row, share in zip(scenarios, estimated, strict=True)
    ]
    note = "Today's positions through past days and set shocks. A negative loss is a gain."
    if any(estimated):
        most = percent(max(filter(None, estimated)), 0)
        note += f" * Up to {most} of the book has no prices then; its move is estimated."
    return grid("Stress", ["Scenario", "Days", "Loss"], rows, text_columns=2, note=note)


def breach_grid(book: BookFigures) -> Grid:
    found = [
        (record.dates[day], record, day)
        for record in filter(None, map(book.record, ("var", "spr")))
        for day in np.flatnonzero(record.breached).tolist()
    ]
    found.sort(key=lambda breach: breach[0], reverse=True)
    rows = [
        [
            str(date),
            f"{record.name}, {record.source(day)}",
            money(record.forecast[day]),
            money(record.outcome[day]),
            money(record.outcome[day] - record.forecast[day]),
        ]
        for date, record, day in found[:_LISTED_BREACHES]
    ]
    older = len(found[_LISTED_BREACHES:])
    note = f"The workbook lists {older:,} more." * bool(older)
    return grid("Breaches", ["Day", "Forecast", "Was", "Loss", "Excess"], rows, 2, note)


def _with_bar(value: float | None, largest: float, *, signed: bool = False) -> Cell:
    return Cell(money(value, signed=signed), bar=(value or 0) / (largest or 1))


def _interval(row: Row, name: str) -> Cell:
    ends: Sequence[float | None] = [row.get(f"{name}_{end}") for end in ("low", "high")]
    return Cell(MISSING if None in ends else " to ".join(map(money, ends)), "soft")


def _period(row: Row) -> str:
    days = dict.fromkeys(str(row[end]) for end in ("first_day", "last_day") if row[end])
    return Cell(" to ".join(days) or "set shock", "soft")
