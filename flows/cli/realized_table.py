"""`volar realized`: daily measures as CSV, with no store and no Prefect."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.calendars import get_calendar
from ...data.events import read_events
from ...data.prices import Prices
from ...data.reader import ReadOptions, expand_sources, read_prices
from ...data.realized import History, MeasureOptions, daily_histories
from ...data.spreadsheets import write_csv
from ...models.errors import InputError
from ..ingest.file_names import ticker_of
from ..ingest.splits import parse_split
from ..runtime import progress


def print_realized(
    files: Sequence[str],
    flags: Mapping[str, Any],
    splits: Sequence[str],
    events: Path | None = None,
    *,
    quality: bool,
) -> int:
    """Daily measures go to standard output; how they were got, to standard error."""
    progress.show()
    histories = file_histories(files, flags, splits, events and read_events(events))
    tables = []
    for history in histories:
        table = history.quality if quality else history.days.reset_index()
        tables.append(table.assign(ticker=history.ticker) if len(histories) > 1 else table)
        counts = history.quality.groupby(["check", "action"]).size().reset_index()
        if len(counts) and not quality:
            found = ", ".join(f"{n} {check} ({action})" for check, action, n in counts.to_numpy())
            progress.say(f"{history.ticker}: {found}. --quality lists them.")
    write_csv(pd.concat(tables, ignore_index=True), sys.stdout)
    return 0


def file_histories(
    files: Sequence[str],
    flags: Mapping[str, Any],
    splits: Sequence[str],
    events: pd.DataFrame | None,
    measure: str = "rv",
) -> list[History]:
    """The history of each ticker in `files`. How each file was read goes to standard error."""
    options = ReadOptions(**flags)
    get_calendar(options.calendar)
    declared = {split.day: split.ratio for split in map(parse_split, splits)}
    histories = daily_histories(
        _described(files, options), MeasureOptions(measure, declared), events
    )
    if declared and len(histories) > 1:
        raise InputError("--split needs a single ticker here. Choose one with --ticker.")
    if not histories:
        raise InputError("There are no prices in these files. Check the path and --ticker.")
    return histories


def _described(files: Sequence[str], options: ReadOptions) -> Iterator[Prices]:
    for source in expand_sources(files):
        said, named = set(), ticker_of(source, ()) or source.default_ticker
        for batch in read_prices(source, options):
            if batch.description not in said:
                said.add(batch.description)
                progress.say(f"{batch.source}: {batch.description}")
            by_name = options.ticker is None and batch.ticker == source.default_ticker
            yield replace(batch, ticker=named) if by_name else batch
