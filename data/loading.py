"""One call from a file or a DataFrame to daily measures."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from datetime import date
from pathlib import Path

import pandas as pd

from ..models.errors import InputError
from .events import EVERY_TICKER, EventSource, events_of, read_events
from .reader import ReadOptions, read_prices
from .realized import History, MeasureOptions, daily_histories

PriceSource = str | Path | pd.DataFrame


def read_history(
    source: PriceSource | Sequence[PriceSource],
    *,
    measure: str = "rv",
    splits: Mapping[date, float] | None = None,
    events: EventSource | None = None,
    **reading: str | None,
) -> History:
    """The cleaned daily measures of the one ticker in a file, folder, glob, URL or DataFrame.

    The prices may be ticks, intraday bars, daily bars, closes or daily RV. A list of sources is
    read as one, and each day then uses the best prices that it has.

    `measure` and `splits` are those of `MeasureOptions`. `events` is a file or DataFrame as for
    `read_events`, whose splits, dividends and rolls are applied. `reading` takes the fields of
    `ReadOptions`, such as calendar="XLON", tz="UTC" or ticker="SPY".
    """
    histories = read_histories(source, measure=measure, splits=splits, events=events, **reading)
    if len(histories) > 1:
        raise InputError(
            f"The source holds {len(histories):,} tickers ({', '.join(list(histories)[:8])}). "
            "Choose one with ticker=, or call read_histories."
        )
    return next(iter(histories.values()))


def read_histories(
    source: PriceSource | Sequence[PriceSource],
    *,
    measure: str = "rv",
    splits: Mapping[date, float] | None = None,
    events: EventSource | None = None,
    **reading: str | None,
) -> dict[str, History]:
    """As `read_history`, for each ticker of the source."""
    known = [field.name for field in fields(ReadOptions)]
    if unknown := sorted(reading.keys() - set(known)):
        raise InputError(f"Unknown option {unknown[0]!r}. The reader takes {', '.join(known)}.")
    options = MeasureOptions(measure, splits or {})
    declared = None if events is None else read_events(events)
    how = ReadOptions(**reading)  # pyright: ignore[reportArgumentType]
    sources = source if isinstance(source, list | tuple) else [source]
    batches = (batch for one in sources for batch in read_prices(one, how))  # pyright: ignore[reportArgumentType]
    histories = {h.ticker: h for h in daily_histories(batches, options, declared)}
    if not histories:
        raise InputError("The source has no prices. Check that it holds more than a header.")
    if splits and len(histories) > 1:
        raise InputError("Splits belong to one ticker, and the source has several. Give ticker=.")
    if declared is not None and len(histories) == 1:
        [(ticker, history)] = histories.items()
        named = declared[declared["ticker"] != EVERY_TICKER]
        # A DataFrame has no name of its own, and events for all would hide that none is its own.
        unnamed = isinstance(source, pd.DataFrame) and not how.ticker
        if len(named) and events_of(named if unnamed else declared, ticker).empty:
            histories[ticker] = _with_warning(history, named["ticker"].unique()[:5].tolist())
    return histories


def _with_warning(history: History, others: list[str]) -> History:
    detail = (
        f"No event names {history.ticker}; the events name {', '.join(others)}. "
        "If these prices are one of those, say so with ticker=."
    )
    row = pd.DataFrame([(pd.NaT, "events", "warning", detail)], columns=history.quality.columns)
    quality = pd.concat([row.astype(history.quality.dtypes), history.quality], ignore_index=True)
    return replace(history, quality=quality)
