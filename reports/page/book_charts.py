"""The charts of a book."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from .books import BookFigures
from .charts import breach_count
from .drawing import Chart, date_ticks, series
from .record import Record
from .text import days_text, money, tail_text

_BINS = 48


def distribution_chart(book: BookFigures) -> Chart | None:
    """A histogram of the P&L, from its quantiles. A flat book has none."""
    (horizon, tail), risk = book.question, book.headline
    rows = [row for row in book.rows("book_distribution") if row["horizon_days"] == horizon]
    quantiles = {row["pnl"]: row["probability"] for row in rows if row["pnl"] is not None}
    if len(quantiles) < 3 or not risk.get("var"):
        return None
    pnl, probability = np.array(sorted(quantiles.items())).T
    # An edge at the VaR keeps each bar on one side of it.
    width = (pnl[-1] - pnl[0]) / _BINS
    first, last = np.floor((pnl[[0, -1]] + risk["var"]) / width)
    steps = np.arange(first, last + 2)
    edges = steps * width - risk["var"]
    shares = 100 * np.diff(ndtr(np.interp(edges, pnl, ndtri(probability))))
    centres, beyond = edges[:-1] + width / 2, steps[:-1] < 0
    bars = [
        series(name, "bars", colour, shares[chosen], centres[chosen]) | {"step": width}
        for name, colour, chosen in (("Beyond VaR", "alarm", beyond), ("Within", "pale", ~beyond))
        if chosen.any()
    ]
    marks = [
        series(f"{name} {money(risk[key])}", kind, "forecast", [0], [-risk[key]])
        for name, key, kind in (("ES", "es", "dashed-mark"), ("VaR", "var", "mark"))
    ]
    return {
        "title": f"P&L over the next {'day' if horizon == 1 else days_text(horizon)}",
        "caption": f"The share of scenarios in each range. The worst {tail_text(tail)} are red.",
        "x": {"compact": True, "label": book.currency},
        "y": {"low": 0, "unit": "%"},
        "series": bars + marks,
    }


def result_chart(record: Record) -> Chart:
    """Daily P&L above the VaR that stood for each day."""
    caption = breach_count(record)
    if not record.published.all():
        caption += " Replayed days show today's positions, with forecasts made afterwards."
    lines = record.drawn(-record.forecast, -record.outcome, np.arange(len(record)))
    title = f"Daily P&L and the {tail_text(record.tail)} VaR"
    return pnl_chart(title, caption, record.dates, -record.outcome, lines)


def pnl_chart(
    title: str, caption: str, dates: np.ndarray, pnl: np.ndarray, lines: Sequence[dict]
) -> Chart:
    return {
        "title": title,
        "caption": caption,
        "x": {"ticks": date_ticks(dates, most=6)},
        "y": {"compact": True},
        "series": [series("P&L", "bars", "pale", pnl), *lines],
    }
