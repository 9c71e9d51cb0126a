"""What a report holds about a set of tickers, in a form that can be split and joined."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from ..tables.schemas import REPORT_TABLES, empty_table, rows_of

Card = dict[str, Any]
"""A ticker's part of the desk page, as JSON; `page/cards.py` makes it."""


@dataclass(frozen=True)
class Results:
    """Tables without their `as_of` column, page cards, and manifest entries, all by ticker."""

    tables: dict[str, pa.Table] = field(default_factory=dict)
    cards: dict[str, Card] = field(default_factory=dict)
    records: dict[str, dict[str, Any]] = field(default_factory=dict)

    def only(self, tickers: Collection[str]) -> "Results":
        return Results(
            {name: rows_of(table, tickers) for name, table in self.tables.items()},
            {name: card for name, card in self.cards.items() if name in tickers},
            {name: record for name, record in self.records.items() if name in tickers},
        )


def join(parts: Iterable[Results]) -> Results:
    """One whole, ordered by ticker so that it does not show how the work was split."""
    parts = list(parts)
    tables = {}
    for name in REPORT_TABLES:
        pieces = [empty_table(name), *(part.tables[name] for part in parts if name in part.tables)]
        whole = pa.concat_tables(pieces, promote_options="default")
        tables[name] = whole.sort_by("ticker").combine_chunks()
    return Results(
        tables,
        dict(sorted(item for part in parts for item in part.cards.items())),
        dict(sorted(item for part in parts for item in part.records.items())),
    )
