"""Tables that list trades and orders in one price column, of which only the trades are prices."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrow import as_text, distinct
from ..formats.tables import Block, Request, Table
from .vocabulary import plain

_TRADES = {"trade", "t"}


def with_trades_only(table: Table) -> Table:
    """The table without its bids, asks and cancellations, if a column marks such rows."""
    place = next((p for p in range(len(table.names)) if _marks_orders(table, p)), None)
    if place is None:
        return table

    def blocks(request: Request) -> Iterator[Block]:
        for block in table.blocks(request._replace(texts=sorted({*request.texts, place}))):
            events, codes = distinct(as_text(block.columns[place]))
            rows = np.flatnonzero(np.array([plain(e) in _TRADES for e in events], bool)[codes])
            columns = {p: column.take(rows) for p, column in block.columns.items()}
            yield block._replace(columns=columns, lines=np.asarray(block.lines)[rows].tolist())

    return replace(table, blocks=blocks, format=f"{table.format}, trades only")


def _marks_orders(table: Table, place: int) -> bool:
    if plain(table.names[place]) not in ("type", "action", "event", "eventtype"):
        return False
    events = set(map(plain, set(table.sample[place])))
    quotes = "trade" in events and bool(events & {"bid", "ask", "bestbid", "bestask"})
    return quotes or {"a", "c"} <= events  # an order book's "add" and "cancel"
