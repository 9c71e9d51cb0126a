"""How a book shows itself: as a line, as text, in a notebook and as a figure."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ...models.text import Text
from .tables import PROBABILITIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .books import Book

_ROWS, _BARS = 8, 15
_LOSS, _GAIN = "#b5382e", "#2a6f97"


def short(book: "Book") -> str:
    count = len(book.lines)
    parts = [repr(book.name), f"{count:,} ticker{'s' * (count != 1)}"]
    parts.append(f"gross {_money(book.gross)} {book.currency or ''}".rstrip())
    parts += [f"as of {book.as_of}"] * bool(book.as_of)
    parts += [f"{len(book.unmeasured):,} unmeasured"] * (not book.complete)
    return f"Book({', '.join(parts)})"


def summary(book: "Book") -> str:
    tables = [f"{title}\n{table.to_string(index=False)}" for title, table in _sections(book)]
    notes = ["\n".join(book.notes)] if book.notes else []
    return Text("\n\n".join([_heading(book), *tables, *notes]))


def html(book: "Book") -> str:
    tables = (
        f"<p><b>{escape(title)}</b></p>{table.to_html(index=False, border=0)}"
        for title, table in _sections(book)
    )
    notes = (f"<p><small>{escape(note)}</small></p>" for note in book.notes)
    return "".join([f"<p>{escape(_heading(book))}</p>", *tables, *notes])


def plot(book: "Book", days: int, tail: float) -> "Figure":
    from matplotlib import pyplot, ticker

    forecast = book.forecast(days)
    if forecast is None or forecast.is_flat:
        raise InputError("There is nothing to plot: the book has no risk that can be measured.")
    figure, (law, bars) = pyplot.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    horizon, level = f"{days} day{'s' * (days > 1)}", f"{100 * tail:g}%"

    gains = forecast.quantiles(days, PROBABILITIES)
    edges = np.linspace(gains[0], gains[-1], 41)
    shares = 100 * np.diff(np.interp(edges, gains, PROBABILITIES))
    law.stairs(shares, edges, fill=True, color="0.8")
    for name, style in (("VaR", "-"), ("ES", "--"), ("SpR", ":")):
        loss = getattr(book, name.lower())(days, tail)
        law.axvline(-loss, color=_LOSS, linestyle=style, label=f"{level} {name} {_money(loss)}")
    law.set(xlabel=f"Gain after {horizon}", ylabel="Probability, %")
    law.legend(frameon=False, loc="upper right")

    parts = book.contributions(days, tail)["var"]
    shown = parts[parts.abs().rank(ascending=False, method="first") <= _BARS]
    names, values = list(shown.index), list(shown)
    if len(shown) < len(parts):
        names.append(f"{len(parts) - len(shown):,} others")
        values.append(parts.sum() - shown.sum())
    bars.barh(range(len(values)), values, color=[_LOSS if v > 0 else _GAIN for v in values])
    bars.set_yticks(range(len(values)), names, parse_math=False)
    bars.axvline(0, color="0.3", linewidth=0.8)
    bars.set(xlabel=f"Contribution to the {level} VaR over {horizon}")
    bars.invert_yaxis()
    for axes in (law, bars):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6))
        axes.xaxis.set_major_formatter(lambda value, _: _money(value))
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(_heading(book), parse_math=False)
    return figure


def _heading(book: "Book") -> str:
    currency = f", in {book.currency}" if book.currency else ""
    text = f"Book {book.name!r} on {book.as_of}{currency}: "
    text += f"gross {_money(book.gross)}, net {_money(book.net)}."
    return text if book.complete else f"{text} The figures leave out the unmeasured positions."


def _sections(book: "Book") -> list[tuple[str, pd.DataFrame]]:
    tables = book.tables
    risk, parts = tables["book_risk"], tables["contributions"]
    days, tail = risk["horizon_days"].min(), risk["tail_probability"].min()
    parts = parts[(parts["horizon_days"] == days) & (parts["tail_probability"] == tail)]
    largest = parts.loc[parts["var"].abs().nlargest(_ROWS).index]
    stress = tables["stress"]
    stress = stress[~stress["kind"].duplicated() | stress["kind"].isin(["range", "shock"])]
    sections = {
        "Unmeasured": _shown(tables["unmeasured"], ticker="Ticker", size="Size", reason="Reason"),
        "Losses": _shown(
            risk.assign(tail=risk["tail_probability"].map(lambda p: f"{100 * p:g}%")),
            horizon_days="Days",
            tail="Tail",
            var="VaR",
            es="ES",
            spr="SpR",
            volar="VolaR",
            stressed_es="Stressed ES",
            undiversified_var="Sum of VaRs",
        ),
        f"Largest contributions to the {days}-day figures at {100 * tail:g}%": _shown(
            largest.sort_values("var", ascending=False),
            ticker="Ticker",
            size="Size",
            var="VaR",
            es="ES",
            standalone_var="VaR alone",
            incremental_var="Incremental VaR",
        ),
        "Stress": _shown(stress, scenario="Scenario", first_day="From", last_day="To", loss="Loss"),
    }
    return [(title, table) for title, table in sections.items() if len(table)]


def _shown(table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    """The columns named, under their labels and as text."""
    return pd.DataFrame(
        {
            label: table[name].map(_money if table[name].dtype == float else _cell)
            for name, label in labels.items()
        }
    )


def _cell(value: object) -> str:
    return "" if value is None else str(value)


def _money(amount: float) -> str:
    if np.isnan(amount):
        return "unknown"
    return f"{amount + 0.0:,.0f}" if abs(amount) >= 100 else f"{amount + 0.0:.3g}"
