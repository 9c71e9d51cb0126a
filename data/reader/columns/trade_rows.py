"""Trade-and-quote tables: which rows are prices, whose they are, and which venue quoted them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...arrays import Mask
from ..arrow import as_text, compute, distinct
from ..formats.table_finder import tidy
from ..formats.tables import Block, Request, Table
from .numbers import MISSING
from .price_columns import Series
from .vocabulary import meaning, plain

Test = Callable[[str], bool]

_TRADES = {"trade", "t"}
_CORRECTION_NAMES = {
    "trcorr", "corr", "correction", "correctionindicator", "tradecorrectionindicator",
    "cancelled", "canceled", "iscancelled", "iscanceled",
}  # fmt: skip
_CONDITION_NAMES = {"trscond", "cond", "salecondition", "saleconditions", "condition", "conditions"}
_OFF_MARKET = frozenset("BCGHMNPQRUVWZ47")
"""The US tapes' sale conditions for trades reported out of sequence, or priced by an average, an
earlier price, another trade or special settlement, and for a venue's official open and close."""
_SUFFIX_NAMES = {"symsuffix", "symbolsuffix", "suffix", "shareclass"}
_VENUE_NAMES = {"ex", "exch", "exchange", "venue", "participantid"}


def with_trades_only(table: Table) -> Table:
    """The table without the orders and the void trades that its columns mark as such."""
    places = range(len(table.names))
    orders = next((place for place in places if _marks_orders(table, place)), None)
    has_trades = any(meaning(name).role == "price" for name in table.names)
    voids = {p: test for p in places if has_trades and (test := _void_test(table, p))}
    if orders is None and not voids:
        return table
    marks = {*voids} if orders is None else {*voids, orders}

    def blocks(request: Request) -> Iterator[Block]:
        for block in table.blocks(request._replace(texts=sorted({*request.texts, *marks}))):
            keep, void = np.ones(len(block.lines), bool), np.zeros(len(block.lines), bool)
            if orders is not None:
                keep = _where(block.columns[orders], lambda cell: plain(cell) in _TRADES)
            for place, test in voids.items():
                void |= keep & _where(block.columns[place], test)
            rows, lines = np.flatnonzero(keep & ~void), np.asarray(block.lines)
            columns = {place: column.take(rows) for place, column in block.columns.items()}
            yield block._replace(
                columns=columns, lines=lines[rows].tolist(), void=lines[void].tolist()
            )

    return replace(
        table, blocks=blocks, format=table.format + ", trades only" * (orders is not None)
    )


def _where(column: pa.Array, test: Test) -> Mask:
    cells, codes = distinct(as_text(column))
    return np.array([test(tidy(cell)) for cell in cells], bool)[codes]


def _marks_orders(table: Table, place: int) -> bool:
    if plain(table.names[place]) not in ("type", "action", "event", "eventtype"):
        return False
    events = set(map(plain, set(table.sample[place])))
    quotes = "trade" in events and bool(events & {"bid", "ask", "bestbid", "bestask"})
    return quotes or {"a", "c"} <= events  # an order book's "add" and "cancel"


def _void_test(table: Table, place: int) -> Test | None:
    """What tells a void trade by its cell in this column, if the column can."""
    name, cells = plain(table.names[place]), table.sample[place]
    if name in _CORRECTION_NAMES and sum(map(_is_corrected, cells)) <= len(cells) / 2:
        return _is_corrected
    # Other feeds give their conditions as words or numbers, which mean other things.
    codes = name in _CONDITION_NAMES and not any(
        re.search(r"[a-z]{2}|\d\d|\w{5}", c) for c in cells
    )
    if codes and (name == "trscond" or any(re.search("[@A-Z]", cell) for cell in cells)):
        return _is_off_market if sum(map(_is_off_market, cells)) <= len(cells) / 2 else None
    return None


def _is_corrected(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i)0*[1-9]\d?(\.0)?|true|y|yes", cell))


def _is_off_market(cell: str) -> bool:
    return cell.lower() not in MISSING and not _OFF_MARKET.isdisjoint(cell)


def with_share_classes(table: Table) -> Table:
    """The table with BRK.A for a symbol's root BRK and its suffix A, if they stand apart."""
    keys = [plain(name) for name in table.names]
    suffix = next((place for place, key in enumerate(keys) if key in _SUFFIX_NAMES), None)
    roots = [place for place, name in enumerate(table.names) if meaning(name).role == "ticker"]
    if suffix is None or not roots:
        return table
    root = min(roots, key=lambda place: meaning(table.names[place]).rank)

    def joined(roots: pa.Array, suffixes: pa.Array) -> pa.Array:
        roots, suffixes = (compute.utf8_trim_whitespace(as_text(c)) for c in (roots, suffixes))
        plain_share = _where(suffixes, lambda cell: cell.lower() in MISSING)
        return compute.if_else(
            plain_share, roots, compute.binary_join_element_wise(roots, suffixes, ".")
        )

    def blocks(request: Request) -> Iterator[Block]:
        for block in table.blocks(request._replace(texts=sorted({*request.texts, suffix}))):
            if root in block.columns:
                block.columns[root] = joined(block.columns[root], block.columns[suffix])
            yield block

    sample = list(table.sample)
    sample[root] = joined(pa.array(sample[root]), pa.array(sample[suffix])).to_pylist()
    return replace(table, sample=sample, blocks=blocks)


def venue_column(table: Table, series: Series) -> int | None:
    """The column of exchanges, if the price is the middle of each one's own bid and ask."""
    sides = [plain(table.names[place]) for place in series.fields["close"]]
    if series.content != "points" or len(sides) < 2 or sides[0].startswith("best"):
        return None
    return next((p for p, name in enumerate(table.names) if plain(name) in _VENUE_NAMES), None)
