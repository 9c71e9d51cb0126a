"""The books' tables in a report (docs/books.md)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from ...estimation.forecasters.sample import Array
from ...estimation.risk.books.outcomes import book_outcomes
from ...estimation.risk.books.replay import replayed_var
from ...estimation.risk.books.volatility import book_volar
from ..tables.schemas import schema_of, to_arrow
from .contributions import contribution_table

if TYPE_CHECKING:
    from .books import Book

_QUESTION = "horizon_days:i tail_probability"
_LOWER = np.array([1, 2.5, 5, 10, 17.5, 25, 35, *range(50, 500, 25)]) / 1000
PROBABILITIES = np.round(np.concatenate([_LOWER, [0.5], 1 - _LOWER[::-1]]), 4)


def _schema(columns: str) -> pa.Schema:
    return schema_of(f"book:s {columns}")


BOOK_TABLES = {
    "book_risk": _schema(
        f"currency:s {_QUESTION} var es spr undiversified_var stressed_es gross net complete:b "
        "volar var_std_error es_std_error var_low var_high es_low es_high unmeasured_gross"
    ),
    "contributions": _schema(f"ticker:s size {_QUESTION} var es standalone_var incremental_var"),
    "stress": _schema("scenario:s first_day:d last_day:d loss kind:s estimated_share"),
    "unmeasured": _schema("ticker:s size reason:s quantity"),
    "book_distribution": _schema("horizon_days:i probability pnl"),
    "book_notes": _schema("note:s"),
}
BOOK_FORECASTS = _schema(
    f"date:d measure:s {_QUESTION} forecast outcome es breach_probability outcome_basis:s"
)


def own_tables(book: "Book") -> dict[str, pd.DataFrame]:
    horizons, tails = book.settings.risk.horizons, np.array(book.settings.tails)
    contributions = contribution_table(book, horizons, tails)
    frames = {
        "book_risk": _risk_table(book, contributions, tails),
        "contributions": contributions,
        "stress": book.stress_tests.table(),
        "unmeasured": book.unmeasured,
        "book_distribution": _distribution_table(book),
        "book_notes": pd.DataFrame({"note": book.notes}),
    }
    return {
        name: to_arrow(frame.assign(book=book.name), BOOK_TABLES[name]).to_pandas()
        for name, frame in frames.items()
    }


def tables_of(books: Mapping[str, "Book"]) -> dict[str, pd.DataFrame]:
    """The tables of `BOOK_TABLES`, with the rows of every book."""
    tables = [book.tables for book in books.values()]
    return {
        name: pd.concat([each[name] for each in tables], ignore_index=True)
        if tables
        else schema.empty_table().to_pandas()
        for name, schema in BOOK_TABLES.items()
    }


def arrow_tables(frames: Mapping[str, pd.DataFrame]) -> dict[str, pa.Table]:
    """The frames of `tables_of` or `book_backtest` in their schemas, with null for NaN."""
    schemas = BOOK_TABLES | {"book_forecasts": BOOK_FORECASTS}
    return {
        name: to_arrow(frame, schemas[name])
        if name in schemas
        else pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
        for name, frame in frames.items()
    }


def replay_table(book: "Book", days: int) -> pd.DataFrame:
    columns = ["date", "made_on", "measure", "tail_probability", "forecast", "outcome"]
    forecast, tails = book.forecast(), np.array(book.settings.tails)
    if forecast is None:
        return pd.DataFrame(columns=columns)
    starts, sizes, var = replayed_var(forecast, days, tails)
    records = [member.prices for member in forecast.panel.members]
    outcomes = book_outcomes(records, forecast.positions, sizes, starts, 1)
    rows = np.repeat(np.flatnonzero(np.isfinite(outcomes.loss) & sizes.any(axis=1)), len(tails))
    tail = np.arange(len(rows)) % len(tails)
    dates = (each[rows].astype("M8[D]").astype("M8[ns]") for each in (outcomes.first_days, starts))
    values = *dates, "var", tails[tail], var[rows, tail], outcomes.loss[rows]
    return pd.DataFrame(dict(zip(columns, values, strict=True)))


def _risk_table(book: "Book", contributions: pd.DataFrame, tails: Array) -> pd.DataFrame:
    forecast, parts = book.forecast(), []
    volar = book_volar(forecast, tails) if forecast else None
    for i, horizon in enumerate(book.settings.risk.horizons):
        figures = {"horizon_days": horizon, "tail_probability": tails}
        if forecast and volar is not None:
            standalone = contributions["standalone_var"][contributions["horizon_days"] == horizon]
            errors, (low, high) = (
                forecast.simulation_error(horizon, tails),
                forecast.interval(horizon, tails),
            )
            figures |= forecast.risk(horizon, tails)._asdict() | {
                "undiversified_var": standalone.to_numpy().reshape(-1, len(tails)).sum(axis=0),
                "stressed_es": book.stress_tests.stressed_es(horizon, tails),
                "volar": volar[i],
                "var_std_error": errors.var,
                "es_std_error": errors.es,
                "var_low": low.var,
                "var_high": high.var,
                "es_low": low.es,
                "es_high": high.es,
            }
        parts.append(pd.DataFrame(figures))
    table = pd.concat(parts, ignore_index=True).assign(
        currency=book.currency,
        gross=book.gross,
        net=book.net,
        complete=book.complete,
        unmeasured_gross=book.unmeasured["size"].abs().sum(skipna=False),
    )
    return table.reindex(columns=BOOK_TABLES["book_risk"].names, fill_value=book.empty_figure)


def _distribution_table(book: "Book") -> pd.DataFrame:
    forecast = book.forecast()
    parts = [
        pd.DataFrame(
            {
                "horizon_days": horizon,
                "probability": PROBABILITIES,
                "pnl": forecast.quantiles(horizon, PROBABILITIES)
                if forecast
                else book.empty_figure,
            }
        )
        for horizon in book.settings.risk.horizons
    ]
    return pd.concat(parts, ignore_index=True).dropna()
