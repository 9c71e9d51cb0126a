"""What a report holds about a set of tickers, in a form that can be split and joined."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from ..desk.schemas import DESK_TABLES
from ..tables.schemas import REPORT_TABLES, rows_of

Card = dict[str, Any]
"""A ticker's part of the desk page, as JSON; `page/cards.py` makes it."""

TICKER_TABLES = REPORT_TABLES | {"track_record": DESK_TABLES["track_record"]}
_LARGE = ("realized", "track_record")


@dataclass(frozen=True)
class Results:
    """Tables without their `as_of` column, page cards, and manifest entries, all by ticker."""

    tables: dict[str, pa.Table] = field(default_factory=dict)
    cards: dict[str, Card] = field(default_factory=dict)
    records: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        """Arrow's own format is several times quicker than pickling each column."""
        streams = {name: _stream_of(table) for name, table in self.tables.items()}
        return _unpickled, (streams, self.cards, self.records)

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
    for name, schema in TICKER_TABLES.items():
        pieces = [piece for part in parts for piece in _by_ticker(part, name)]
        ordered = [rows for _, rows in sorted(pieces, key=lambda piece: piece[0])]
        whole = pa.concat_tables([schema.empty_table(), *ordered], promote_options="default")
        # A second copy of the large tables would set the peak of a run's memory.
        tables[name] = whole if name in _LARGE else whole.combine_chunks()
    return Results(
        tables,
        dict(sorted(item for part in parts for item in part.cards.items())),
        dict(sorted(item for part in parts for item in part.records.items())),
    )


def _by_ticker(part: Results, name: str) -> Iterator[tuple[str, pa.Table]]:
    """Each ticker's rows of a table, in which they stand together."""
    if (table := part.tables.get(name)) is None:
        return
    if len(part.records) == 1:
        yield next(iter(part.records)), table
        return
    start = 0
    for run in table["ticker"].value_counts().to_pylist():
        yield run["values"], table.slice(start, run["counts"])
        start += run["counts"]


def _stream_of(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def _unpickled(streams: dict[str, bytes], *others: Any) -> Results:
    tables = {name: pa.ipc.open_stream(stream).read_all() for name, stream in streams.items()}
    return Results(tables, *others)
