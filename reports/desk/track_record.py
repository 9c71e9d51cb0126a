"""Forecasts beside what followed: those of the ledger, and replayed ones where it has none."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ..books import Book, BookSettings, Leg, realized_losses
from ..tables.schemas import Columns, to_arrow
from .published import JUDGED_DAYS, PublishedBooks
from .schemas import DESK_TABLES

_SCHEMA = DESK_TABLES["track_record"]
_SERIES = ["book", "measure", "horizon_days", "tail_probability"]


def ticker_record(
    ticker: str,
    days: pd.DataFrame,
    replayed: Columns,
    published: pa.Table | None,
    tail: float,
    *,
    short: bool,
) -> pa.Table:
    """A ticker's last year of one-day forecasts at `tail`; the short side's if it is held so."""
    dates = days.index.to_numpy()[-JUDGED_DAYS - 1 :].astype("M8[D]")
    moves, variance = (days[name].to_numpy()[1:][-JUDGED_DAYS:] for name in ("ret", "variance"))
    outcomes = {
        "volar": np.sqrt(variance),
        "var": -moves,
        "var_short": moves,
    }
    measures = np.array(list(outcomes))
    forecast = np.full((len(measures), len(moves)), np.nan)

    def enter(measure: np.ndarray, day: np.ndarray, among: np.ndarray, values: np.ndarray) -> None:
        kinds, columns = measure[:, None] == measures, np.searchsorted(among, day)
        known = kinds.any(axis=1) & np.isin(day, among)
        # Reversed, so that the first of two entries for one day stands.
        forecast[kinds.argmax(axis=1)[known][::-1], columns[known][::-1]] = values[known][::-1]

    if published is not None:
        measure, made_on, values = (
            published[c].to_numpy() for c in ("measure", "made_on", "forecast")
        )
        enter(measure.astype(str), made_on, dates[:-1], values)
    official = forecast.copy()
    asked = replayed["tail_probability"] == tail
    measure, day, values = (np.asarray(replayed[c])[asked] for c in ("measure", "date", "forecast"))
    enter(measure.astype(str), day.astype("M8[D]"), dates[1:], values)
    forecast[(measures == "var_short") & (not short)] = np.nan
    forecast, outcome = (
        np.where(np.isnan(official), forecast, official),
        np.array([*outcomes.values()]),
    )
    known = np.isfinite(forecast + outcome)
    rows, columns = np.nonzero(known)
    count = len(rows)
    return pa.table(
        [
            pa.nulls(count, pa.string()),
            pa.repeat(ticker, count),
            dates[1:][columns],
            pa.array(measures).take(rows),
            np.ones(count, int),
            np.full(count, tail),
            forecast[known],
            outcome[known],
            outcome[known] > forecast[known],
            np.isfinite(official[known]),
            dates[:-1][columns],
        ],
        schema=_SCHEMA,
    )


def book_records(
    books: Mapping[str, Book],
    published: PublishedBooks,
    legs: Mapping[str, Leg],
    calendars: Mapping[str, str],
    settings: BookSettings,
) -> pa.Table:
    """Each book's published VaR and SpR against the P&L of the positions published with them.

    `legs` need only prices, and `calendars` are those of the published tickers that have any.
    """
    parts = list(_judged(published, legs, calendars, settings))
    if any(part["outcome"].isna().any() for part in parts if (part["horizon_days"] == 1).any()):
        parts.append(_judged_before(published))
    parts += [
        book.replay().assign(book=name, horizon_days=1, published=False)
        for name, book in books.items()
        if len(book.sizes)
    ]
    if not (parts := [part for part in parts if len(part)]):
        return _SCHEMA.empty_table()
    dated = [part.astype({"date": "M8[s]", "made_on": "M8[s]"}) for part in parts]
    rows = pd.concat(dated, ignore_index=True).dropna(subset=["forecast", "outcome"])
    rows = rows.drop_duplicates([*_SERIES, "made_on", "published"])
    rows = rows.sort_values(["published", "made_on"], ascending=[False, True])
    rows = rows.drop_duplicates([*_SERIES, "date"]).sort_values([*_SERIES, "date"])
    rows = rows.groupby(_SERIES).tail(JUDGED_DAYS)
    return to_arrow(rows.assign(breached=rows["outcome"] > rows["forecast"]), _SCHEMA)


def _judged(
    published: PublishedBooks,
    legs: Mapping[str, Leg],
    calendars: Mapping[str, str],
    settings: BookSettings,
) -> Iterator[pd.DataFrame]:
    figures, positions = published.figures, published.positions.fillna({"currency": ""})
    # A forecast is for the next days of the markets then held, whatever was held before or since.
    markets = positions["ticker"].map(lambda ticker: calendars.get(str(ticker), ""))
    markets = markets.groupby([positions["book"], positions["made_on"]])
    positions["markets"] = markets.transform(lambda names: "|".join(sorted(set(names))))
    for (book, currency, _), held in positions.groupby(["book", "currency", "markets"]):
        sizes = held.pivot(index="made_on", columns="ticker", values="size").fillna(0)
        margined = set(held.loc[held["margined"], "ticker"])
        quoted = dict(held[["ticker", "quoted_in"]].dropna().to_numpy())
        as_then = replace(settings, currency=currency or None, currencies=quoted)
        own = figures[figures["book"] == book]
        for horizon in own["horizon_days"].unique():
            rows = own[own["horizon_days"] == horizon]
            losses = realized_losses(sizes, legs, as_then, int(horizon), margined)
            yield from _by_measure(
                rows.join(losses.set_axis(sizes.index), on="made_on", how="inner")
            )


def _by_measure(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for measure, outcome in (("var", "loss"), ("spr", "worst_loss")):
        judged = {"forecast": rows[measure], "outcome": rows[outcome], "published": True}
        yield rows.assign(measure=measure, **judged)[[*_SERIES, "date", "made_on", *judged]]


def _judged_before(published: PublishedBooks) -> pd.DataFrame:
    """With the outcomes that earlier reports found, which outlast a removed ticker's prices."""
    entry = ["book", "made_on", "horizon_days", "tail_probability"]
    forecasts = published.figures.melt(entry, ["var", "spr"], "measure", "forecast")
    return forecasts.merge(published.outcomes()).assign(published=True)
