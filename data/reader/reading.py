"""The way in: any source to batches of Prices, and any failure to one clear message."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ...models.errors import InputError
from ..calendars import get_calendar
from ..prices import Finding, Prices
from .arrow import as_text, compute, distinct
from .batches import TableReader
from .columns.plan import Plan, make_plan
from .columns.trade_rows import with_share_classes, with_trades_only
from .daily import daily_batches
from .formats.parts import Part, open_parts
from .formats.table_finder import tidy
from .formats.tables import NoTableError, Request, Table
from .formats.typed import frame_table
from .options import ReadOptions
from .sources import Source, expand_sources, failure, stem
from .time.stamp_parts import with_whole_stamps

_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, pa.ArrowException)


def read_prices(
    source: Source | str | Path | pd.DataFrame, options: ReadOptions | None = None
) -> Iterator[Prices]:
    """The raw prices of a file, folder, glob, URL or DataFrame, in batches of bounded size.

    Each batch holds one ticker and says how it was read. Whatever cannot be read for certain
    raises InputError, with the source's name, the cause and the option that settles it. A fault
    late in a large file is raised after its first batches, so commit nothing before the end.
    """
    options = options or ReadOptions()
    get_calendar(options.calendar)
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = source.to_frame() if isinstance(source, pd.Series) else source
        with _named_errors("DataFrame"):
            yield from _read_parts(
                [Part("", lambda: frame_table(frame))], "DataFrame", "prices", options
            )
        return
    for file in [source] if isinstance(source, Source) else expand_sources([source]):
        with _named_errors(file.name, file.location), open_parts(file, options.encoding) as parts:
            yield from _read_parts(parts, file.name, file.default_ticker, options)


def named_tickers(source: Source, options: ReadOptions | None = None) -> list[str]:
    """The instruments that a file names itself, by column, sheet or member. No price is checked."""
    options = options or ReadOptions()
    tables: list[list[str]] = []
    with _named_errors(source.name, source.location), open_parts(source, options.encoding) as parts:
        priced = parts if len(parts) == 1 else _priced_parts(parts, options)[0]
        for part in priced:
            planned = _planned(part.load(), part.name or source.name, options)
            own = [name for names in _ticker_names(*planned) for name in names if name]
            tables.append(own or [part.ticker] * (len(priced) > 1))
    return list(dict.fromkeys(name for names in tables for name in names if name))


@contextmanager
def _named_errors(name: str, location: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{name}: {failure(error, location)}") from None


def _read_parts(
    parts: list[Part], name: str, default_ticker: str, options: ReadOptions
) -> Iterator[Prices]:
    """Members of an archive and sheets of a workbook that hold no prices are passed over."""
    wanted = (options.ticker or "").casefold()
    parts = [part for part in parts if wanted and part.ticker.casefold() == wanted] or parts
    if len(parts) == 1:
        yield from _read_table(parts[0].load(), name, default_ticker, options)
        return
    priced, passed_over = _priced_parts(parts, options)
    findings = tuple(Finding(None, "unread_part", "set_aside", f"{name}: {p}") for p in passed_over)
    for part in priced:
        ticker = part.ticker if len(priced) > 1 and part.ticker else default_ticker
        with _named_errors(part.name):
            for batch in _read_table(part.load(), f"{name}/{part.name}", ticker, options):
                yield replace(batch, findings=batch.findings + findings)
                findings = ()


def _priced_parts(parts: list[Part], options: ReadOptions) -> tuple[list[Part], list[str]]:
    """The parts that hold prices, and why each of the others does not."""
    priced, passed_over = [], []
    for part in parts:
        with _named_errors(part.name):
            try:
                _planned(part.load(), part.name, options)
                priced.append(part)
            except NoTableError as error:
                passed_over.append(f"{part.name}: {error}")
    if not priced:
        raise InputError(passed_over[0])
    return priced, passed_over


def _planned(table: Table, name: str, options: ReadOptions) -> tuple[Table, Plan]:
    table = with_share_classes(with_trades_only(with_whole_stamps(table, stem(name))))
    return table, make_plan(table, options)


def _read_table(table: Table, name: str, default: str, options: ReadOptions) -> Iterator[Prices]:
    table, plan = _planned(table, name, options)
    only = _chosen_ticker(table, plan, options.ticker) if options.ticker else None
    arguments = table, plan, options, name, only
    for batch in daily_batches(*arguments) if plan.daily else TableReader(*arguments).batches():
        yield replace(batch, ticker=options.ticker or batch.ticker or default)


def _chosen_ticker(table: Table, plan: Plan, wanted: str) -> str | None:
    """`--ticker` picks one of many instruments; a lone one it renames, and then this is None."""
    names: dict[str, None] = {}
    for found in _ticker_names(table, plan):
        if wanted in found:
            return wanted
        names |= dict.fromkeys(found)
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    known = [name for name in names if name]
    if len(known) > 1:
        raise InputError(
            f"it holds {len(known):,} tickers ({', '.join(known[:8])}), and {wanted!r} is not one "
            "of them. Give --ticker one of these, or leave it out to read all."
        )
    return None


def _ticker_names(table: Table, plan: Plan) -> Iterator[list[str]]:
    yield [series.ticker for series, _ in plan.series]
    if plan.ticker_column is not None:
        price = plan.series[0][0].places[-1]
        for block in table.blocks(Request([plan.ticker_column, price])):
            # Footers have words in the ticker column, but no number beside them.
            priced = compute.match_substring_regex(as_text(block.columns[price]), "[0-9]")
            cells = distinct(as_text(block.columns[plan.ticker_column]).filter(priced))[0]
            yield [tidy(cell) for cell in cells]
