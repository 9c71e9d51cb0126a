"""A book's headline: its totals, what they leave out, yesterday's result and what changed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..desk.schemas import DOUBT
from .alerts import Alert
from .figures import Question, question_of
from .lookup import Lookup, Row
from .record import Record
from .text import (
    MEASURE_NAMES,
    Cell,
    Grid,
    counted,
    days_text,
    grid,
    money,
    percent,
    question_text,
    tail_text,
)

REGULATORY_TAIL = 0.025  # of the expected shortfall in Basel's market risk rules


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    remark: str
    style: str = ""


@dataclass(frozen=True)
class BookFigures:
    """One book's rows of the report's tables."""

    name: str
    lookup: Lookup
    tail: float | None = None
    """The report's smallest, if known. Books also have the regulatory one."""

    def rows(self, table: str) -> list[Row]:
        return self.lookup.of_book(table, self.name)

    @cached_property
    def risk(self) -> dict[Question, Row]:
        return {question_of(row): row for row in self.rows("book_risk")}

    @cached_property
    def question(self) -> Question:
        """That of the headline figures."""
        own = [question for question in self.risk if question[1] == self.tail]
        return min(own or self.risk, default=(1, self.tail or 0.01))

    @property
    def headline(self) -> Row:
        return self.risk.get(self.question, {})

    @property
    def title(self) -> str:
        return {"main": "Book", "total": "All books"}.get(self.name, f"Book {self.name}")

    @property
    def currency(self) -> str:
        return self.headline.get("currency") or ""

    @property
    def subtitle(self) -> str:
        gross, net = (self.headline.get(name) for name in ("gross", "net"))
        positions = counted(len(self.contributions), "ticker")
        parts = [
            self.currency,
            positions,
            f"gross {money(gross)}",
            f"net {money(net, signed=True)}",
        ]
        return " · ".join(filter(None, parts))

    @cached_property
    def contributions(self) -> list[Row]:
        """To the headline figures, the largest in either direction first."""
        rows = [row for row in self.rows("contributions") if question_of(row) == self.question]
        return sorted(rows, key=lambda row: (-abs(row["var"] or 0), row["ticker"]))

    @cached_property
    def change(self) -> Row | None:
        rows = [row for row in self.rows("book_changes") if question_of(row) == self.question]
        return rows[0] if rows and None not in (rows[0]["var"], rows[0]["previous_var"]) else None

    def record(self, measure: str = "var") -> Record | None:
        return self.lookup.record(measure, self.question[1], book=self.name)


def tiles(book: BookFigures) -> Iterator[Tile]:
    (horizon, tail), row = book.question, book.headline
    asked = f"{days_text(horizon)}, {tail_text(tail)}"
    remark = "the loss at the close"
    if change := book.change:
        moved = money(change["var"] - change["previous_var"], signed=True)
        remark = f"{moved} since {change['previous_day']}"
    if book.rows("unmeasured"):
        yield Tile(f"VaR, {asked}", money(row.get("var")), "incomplete: see below", "bad")
    else:
        yield Tile(f"VaR, {asked}", money(row.get("var")), remark)
    regulatory = book.risk.get((horizon, REGULATORY_TAIL))
    remark = "the mean loss beyond VaR"
    if regulatory and tail != REGULATORY_TAIL:
        remark = f"97.5% ES is {money(regulatory['es'])}"
    yield Tile(f"ES, {asked}", money(row.get("es")), remark)
    yield Tile(f"SpR, {asked}", money(row.get("spr")), "the worst loss on the way")
    if record := book.record():
        loss, var = record.outcome[-1], record.forecast[-1]
        against = f"the {record.source(-1)} VaR of {money(var)}"
        remark, style = (f"beyond {against}", "bad") if loss > var else (f"within {against}", "")
        yield Tile(f"Result on {record.dates[-1]}", money(-loss, signed=True), remark, style)


def unmeasured_text(book: BookFigures) -> str:
    """What the totals leave out, to be shown beside them; empty for a complete book."""
    rows = book.rows("unmeasured")
    if not rows:
        return ""
    sizes = [abs(row["size"]) for row in rows if row["size"] is not None]
    amount = f", {'at least ' * (len(sizes) < len(rows))}{money(sum(sizes))} gross" * bool(sizes)
    return f"These totals leave out {counted(len(rows), 'position')}{amount}."


def unmeasured_size(row: Row) -> str:
    if row["size"] is None and row.get("quantity") is not None:
        return f"{row['quantity']:+,.10g} units"
    return money(row["size"], signed=True)


def limit_name(row: Row) -> str:
    parts = [MEASURE_NAMES.get(row["measure"]) or row["measure"]]
    if row.get("horizon_days"):
        parts.append(days_text(row["horizon_days"]))
    if row.get("tail_probability") and row["measure"] != "loss":
        parts.append(tail_text(row["tail_probability"]))
    return ", ".join(parts)


def book_alerts(book: BookFigures) -> Iterator[Alert]:
    """Limits that are broken or close, breaches of its forecasts, and doubtful positions."""
    for row in book.rows("limits"):
        if row["status"] in ("breached", "near"):
            label = "limit breached" if row["status"] == "breached" else "near a limit"
            used = f"{percent(row['usage'], 0)} of its limit of {money(row['limit'])}"
            yield label, f"{limit_name(row)}: {money(row['value'])} is {used}."
    for record in filter(None, map(book.record, ("var", "spr"))):
        name = f"{tail_text(record.tail)} {record.name}"
        if record.breached[-1]:
            lost = "lost" if record.measure == "var" else "was down"
            reason = (
                f"On {record.dates[-1]} it {lost} {money(record.outcome[-1])}, beyond the "
                f"{record.source(-1)} {name} of {money(record.forecast[-1])}."
            )
            yield f"{record.name} breached", reason
        if record.zone == "red":
            count = f"{record.breached.sum()} times in the last {days_text(len(record))}"
            yield "red zone", f"The one-day {name} was breached {count}. Run `volar backtest`."
    for row in book.rows("book_notes"):
        if row["note"].startswith(DOUBT):
            yield "check positions", row["note"]


def books_grid(books: Sequence[BookFigures], links: Mapping[str, str] | None = None) -> Grid:
    """Every book on one line."""
    rows = []
    for book in books:
        row, change, record = book.headline, book.change, book.record()
        left_out = len(book.rows("unmeasured"))
        labels = [f"{left_out:,} not measured"] * bool(left_out)
        labels += dict.fromkeys(label for label, _ in book_alerts(book))
        rows.append(
            [
                Cell(book.name, "lead", (links or {}).get(book.name)),
                money(row.get("gross")),
                money(row.get("net"), signed=True),
                Cell(money(row.get("var")), "lead"),
                money(change["var"] - change["previous_var"] if change else None, signed=True),
                *(money(row.get(name)) for name in ("es", "spr")),
                money(-record.outcome[-1] if record else None, signed=True),
                Cell(", ".join(labels), "text up"),
            ]
        )
    title = "Books" if len(books) != 1 else "Book"
    if books:
        unit = f" in {books[0].currency}" * bool(books[0].currency)
        title += f"{unit}, {question_text(*books[0].question)}"
    header = ["Book", "Gross", "Net", "VaR", "Change", "ES", "SpR", "Last result", "Warnings"]
    return grid(title, header, rows)
