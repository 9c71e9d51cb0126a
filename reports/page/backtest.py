"""The page that `volar backtest` writes: the evidence that a validator asks for."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...estimation.evaluation.scores import score_books
from ...estimation.evaluation.subsets import score_subsets
from . import backtest_tables as grids
from .book_charts import pnl_chart
from .books import Tile
from .drawing import Chart, series
from .markup import render_file
from .scores import forecast_name
from .text import counted, days_text, percent, tail_text

_CHARTED_BOOKS = 3  # more than this are closed until the reader opens them


def render_backtest(tables: Mapping[str, pa.Table]) -> bytes:
    """The page, from `scores`, `subset_scores`, `book_forecasts` and `book_scores`, if given."""
    frames = {name: table.to_pandas() for name, table in tables.items() if len(table)}
    books = list(_books(frames)) if "book_forecasts" in frames else []
    scores = frames.get("scores")
    return render_file(
        "backtest.html",
        title="Backtest",
        as_of=None if scores is None else scores["as_of"].max(),
        books=books,
        books_open=len(books) <= _CHARTED_BOOKS,
        tickers=None if scores is None else _tickers(scores, frames.get("subset_scores")),
    )


def _tickers(scores: pd.DataFrame, subsets: pd.DataFrame | None) -> dict[str, Any]:
    # Scores that an earlier release wrote lack the later columns.
    scores = scores.reindex(columns=scores.columns.union(grids.LATER_COLUMNS, sort=False))
    ours = scores[scores["recommended"]]
    tail, horizon = ours["tail_probability"].min(), ours["horizon_days"].min()
    at_tail = scores[scores["tail_probability"] == tail]
    first = at_tail[at_tail["recommended"] & (at_tail["horizon_days"] == horizon)]
    if subsets is not None:
        subsets = subsets[subsets["recommended"] & (subsets["tail_probability"] == tail)]
    return {
        "count": scores["ticker"].nunique(),
        "tiles": list(_tiles(first, subsets)),
        "coverage": grids.coverage_grid("Coverage", ours[ours["tail_probability"] == tail]),
        "other_tails": grids.coverage_grid("Other tails", ours[ours["tail_probability"] != tail]),
        "subsets": None if subsets is None else grids.subset_grid(subsets),
        "years": [] if subsets is None else [_year_chart(subsets, m) for m in ("var", "volar")],
        "methods": list(grids.method_grids(at_tail)),
        "each": [
            grids.verdict_grid(
                f"Each ticker: {forecast_name(rows.iloc[0].to_dict())}", rows, "ticker"
            )
            for rows in grids.by_question(at_tail[at_tail["recommended"]])
        ],
    }


def _tiles(first: pd.DataFrame, subsets: pd.DataFrame | None) -> Iterator[Tile]:
    """The breach rates of the shortest horizon and smallest tail."""
    chosen = [(rows, "") for rows in grids.by_question(first)]
    if subsets is not None:
        for subset, kind in list(grids.event_kinds(subsets).items())[:1]:
            events = grids.by_question(subsets[subsets["subset"] == subset])
            chosen.append((events[0], f", with {kind}"))
    for rows, days in chosen:
        count, rate, expected = grids.pooled(rows)
        name = forecast_name(rows.iloc[0].to_dict())
        yield Tile(
            name + days, percent(rate), f"of {days_text(count)}; {percent(expected)} expected"
        )


def _year_chart(subsets: pd.DataFrame, measure: str) -> Chart | None:
    rows = subsets[subsets["subset"].str.isdigit() & (subsets["measure"] == measure)]
    years = {int(str(year)): grids.pooled(own) for year, own in rows.groupby("subset")}
    if len(years) < 2:
        return None
    x, (_, rates, expected) = list(years), np.array(list(years.values())).T
    return {
        "title": f"Breaches by year: {forecast_name(rows.iloc[0].to_dict())}",
        "caption": "All tickers together. They tend to breach on the same days, so years vary "
        "more than independent tickers would.",
        "x": {"ticks": [[year, str(year)] for year in x[:: len(x) // 7 + 1]]},
        "y": {"low": 0, "unit": "%"},
        "series": [
            series("Breached", "bars", "replayed", 100 * rates, x),
            series("Expected", "steps", "data", 100 * expected, x),
        ],
    }


def _books(frames: Mapping[str, pd.DataFrame]) -> Iterator[dict[str, Any]]:
    forecasts = _recommended(frames["book_forecasts"]).dropna(subset=["forecast", "outcome"])
    scores = frames["book_scores"] if "book_scores" in frames else score_books(forecasts)
    for name in sorted(set(forecasts["book"]), key=lambda name: (name != "total", name)):
        own, rows = forecasts[forecasts["book"] == name], scores[scores["book"] == name]
        rows, tail = _recommended(rows), own["tail_probability"].min()
        own, at_tail = own[own["tail_probability"] == tail], rows["tail_probability"] == tail
        first, last = (pd.Timestamp(day).date() for day in (own["date"].min(), own["date"].max()))
        yield {
            "title": {"main": "Book", "total": "All books"}.get(name, f"Book {name}"),
            "subtitle": f"today's positions, {first} to {last}",
            "complete": bool(rows["complete"].all()) if "complete" in rows else True,
            "chart": _book_chart(own),
            "tests": grids.verdict_grid("Tests", rows[at_tail]),
            "other_tails": grids.verdict_grid("Other tails", rows[~at_tail]),
            "subsets": grids.subset_grid(score_subsets(own)),
        }


def _recommended(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["recommended"]] if "recommended" in frame else frame


def _book_chart(forecasts: pd.DataFrame) -> Chart | None:
    rows = forecasts.query("measure == 'var' and horizon_days == 1").sort_values("date")
    if rows.empty:
        return None
    var, loss = (rows[name].to_numpy(float) for name in ("forecast", "outcome"))
    tail, breaches = rows["tail_probability"].iloc[0], np.flatnonzero(loss > var)
    return pnl_chart(
        f"Daily P&L and the {tail_text(tail)} VaR",
        f"{counted(len(breaches), 'breach')} in {days_text(len(rows))}, "
        f"{tail * len(rows):.1f} expected.",
        pd.DatetimeIndex(rows["date"]).to_numpy(),
        -loss,
        [
            series("VaR", "thin", "forecast", -var),
            series("Breach", "dots", "alarm", -loss[breaches], breaches),
        ],
    )
