"""`volar what-if`: a book's risk and limits before and after some trades."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from ...models.errors import InputError
from ...reports.books import Book
from ...reports.page.text import days_text, grid, money, percent, tail_text
from ..desk import Desk, latest_desk
from ..home import Home
from .options import parse_day
from .terminal import print_error, print_grid, printable

_UNITS = {"": 1.0, "k": 1e3, "m": 1e6}
_SIZE = re.compile(r"([-+]?(?:[\d_]+\.?\d*|\.\d+)(?:e[-+]?\d+)?)([km]?)")
_MEASURES = {"var": "VaR", "es": "ES", "spr": "SpR"}


def print_what_if(folder: Path, texts: Sequence[str], name: str | None, as_of: str | None) -> int:
    """Returns 1 if the book leaves a position out, or its size is in doubt."""
    trades, home = _trades(texts), Home(folder)
    desk = latest_desk(home, home.settings(), parse_day(as_of))
    for ticker in trades:
        if problem := desk.problem(ticker):
            raise InputError(f"A trade in {ticker} cannot be measured. {problem}")
    before = desk.book(name)
    after = before.what_if(trades)
    unit = f", in {before.currency}" if before.currency else ""
    title = f"The book {before.name} on {desk.day}{unit}"
    print_grid(grid(title, ["", "Before", "After", "Change"], _figures(desk, before, after)))
    limits = _limits(desk, before, after)
    if before is not (total := desk.book()):
        limits += _limits(desk, total, total.what_if(trades))
    if limits:
        print_grid(grid("Limits", ["", "Limit", "Used before", "Used after", "Status"], limits))
    for note in desk.notes:
        print(printable(note))
    problems = [
        f"The position in {ticker} is not in these figures. {reason}"
        for ticker, reason in after.unmeasured[["ticker", "reason"]].to_numpy()
    ] + list(desk.understated_sizes())
    for problem in problems:
        print_error(problem)
    return int(bool(problems))


def _trades(texts: Sequence[str]) -> dict[str, float]:
    trades: dict[str, float] = {}
    for text in texts:
        ticker, _, size = text.rpartition("=")  # a ticker may hold "=", as EURUSD=X does
        size = re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", size.strip().lower())
        match = _SIZE.fullmatch(size)
        amount = float(match[1].replace("_", "") or "nan") * _UNITS[match[2]] if match else math.nan
        if not ticker or not math.isfinite(amount):
            raise InputError(
                f"{text!r} is not a trade. Write KO=200000 to buy that much in the book's "
                "currency, or KO=-1.5M to sell."
            )
        trades[ticker] = trades.get(ticker, 0) + amount
    return trades


def _figures(desk: Desk, before: Book, after: Book) -> list[list[str]]:
    pairs = {"Gross": (before.gross, after.gross), "Net": (before.net, after.net)}
    for days in desk.settings.risk.horizons:
        for tail in desk.settings.tails:
            for measure in _MEASURES:
                old, new = (getattr(book, measure)(days, tail) for book in (before, after))
                pairs[_label(measure, days, tail)] = old, new
    return [
        [label, money(old), money(new), money(new - old, signed=True)]
        for label, (old, new) in pairs.items()
    ]


def _limits(desk: Desk, before: Book, after: Book) -> list[list[str]]:
    rows = []
    for limit in desk.limits:
        if limit.book == before.name and limit.measure in _MEASURES:
            old, new = (limit.value(book) / limit.limit for book in (before, after))
            label = _label(limit.measure, limit.horizon_days, limit.tail)
            label = f"{limit.book}: " * (len(desk.books) > 1) + label
            status = limit.status(new, after.complete)
            rows.append([label, money(limit.limit), percent(old, 0), percent(new, 0), status])
    return rows


def _label(measure: str, days: int, tail: float) -> str:
    return f"{tail_text(tail)} {_MEASURES[measure]}, {days_text(days)}"
