"""The commands that need no Prefect: realized, init and status."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.calendars import get_calendar
from ...data.files import write_atomic
from ...data.prices import Prices
from ...data.reader import ReadOptions, expand_sources, read_prices
from ...data.realized import MeasureOptions, daily_histories
from ...models.errors import InputError
from ..ingest.splits import parse_split
from ..runtime import progress
from .terminal import print_grid, printable


def print_realized(
    files: Sequence[str], flags: Mapping[str, Any], splits: Sequence[str], *, quality: bool
) -> int:
    """Daily measures go to standard output; how they were got, to standard error."""
    progress.show()
    options = ReadOptions(**flags)
    get_calendar(options.calendar)
    declared = {split.day: split.ratio for split in map(parse_split, splits)}
    histories = daily_histories(_described(files, options), MeasureOptions(splits=declared))
    if declared and len(histories) > 1:
        raise InputError("--split needs a single ticker here. Choose one with --ticker.")
    tables = []
    for history in histories:
        table = history.quality if quality else history.days.reset_index()
        tables.append(table.assign(ticker=history.ticker) if len(histories) > 1 else table)
        counts = history.quality.groupby(["check", "action"]).size().reset_index()
        if len(counts) and not quality:
            found = ", ".join(f"{n} {check} ({action})" for check, action, n in counts.to_numpy())
            progress.say(f"{history.ticker}: {found}. --quality lists them.")
    if not tables:
        raise InputError("There are no prices in these files. Check the path and --ticker.")
    pd.concat(tables).to_csv(sys.stdout, index=False, lineterminator="\n")
    return 0


def _described(files: Sequence[str], options: ReadOptions) -> Iterator[Prices]:
    for source in expand_sources(files):
        said = set()
        for batch in read_prices(source, options):
            if batch.description not in said:
                said.add(batch.description)
                progress.say(f"{batch.source}: {batch.description}")
            yield batch


def write_settings(folder: Path) -> int:
    path = folder / "volar.toml"
    if path.exists():
        raise InputError(f"{path} exists and was left as it is. Edit it, or choose another --home.")
    write_atomic(path, package_files("volar.flows.config").joinpath("volar.toml").read_bytes())
    print(printable(f"Wrote {path}. Add your tickers to it, then run `volar refresh`."))
    return 0


def print_status(folder: Path) -> int:
    from ..home import Home
    from ..status import nothing_stored, survey

    home = Home(folder)
    statuses = survey(home, home.settings(), pd.Timestamp.now("UTC"))
    if not statuses:
        raise InputError(nothing_stored(home))
    rows = [
        [s.ticker, str(s.last_data or "none"), str(s.last_fit or "none"), s.verdict]
        for s in statuses
    ]
    header = ["Ticker", "Last data", "Last fit", "Status"]
    print_grid({"title": str(folder), "header": header, "rows": rows, "text_columns": 4})
    for status in statuses:
        if status.last_error:
            print(printable(f"{status.ticker}, last error, since {status.last_error}"))
    return int(any(status.verdict != "fresh" for status in statuses))
