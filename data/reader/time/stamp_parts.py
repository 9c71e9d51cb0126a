"""Stamps that come in parts: Year, Month, Day columns, merged cells, a date in the file's name."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate

import pyarrow as pa

from ..arrow import as_text, compute
from ..columns.time_columns import TimeFinder
from ..columns.vocabulary import plain
from ..formats.tables import Block, Request, Table

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")
_WHOLES = {"date": ("-", "year", "month", "day"), "time": (":", "hour", "minute", "second")}


def with_whole_stamps(table: Table, file_name: str) -> Table:
    """The table with a date column and a time column, if it holds its stamps in smaller parts."""
    table = _with_joined_parts(table)
    candidates = TimeFinder(table).candidates
    for date, *clock in candidates:
        if clock and table.sample[date].count("") > len(table.sample[date]) / 2:
            return _with_dates_carried_down(table, date)
    days = {"-".join(parts) for parts in _DATE_IN_NAME.findall(file_name)}
    return _with_date(table, *days) if len(days) == 1 and not candidates else table


def _with_dates_carried_down(table: Table, place: int) -> Table:
    """Merged cells give a date on the first row of each day only."""

    def carried(cells: list[str], above: str) -> list[str]:
        return list(accumulate(cells, lambda last, cell: cell.strip() or last, initial=above))

    def blocks(request: Request) -> Iterator[Block]:
        dates = [""]
        for block in table.blocks(request):
            if place in block.columns:
                dates = carried(as_text(block.columns[place]).to_pylist(), dates[-1])
                block.columns[place] = pa.array(dates[1:], pa.string())
            yield block

    sample = list(table.sample)
    sample[place] = carried(sample[place], "")[1:]
    return replace(table, sample=sample, blocks=blocks)


def _with_date(table: Table, day: str) -> Table:
    added = len(table.names)

    def blocks(request: Request) -> Iterator[Block]:
        for block in table.blocks(request._replace(texts=[p for p in request.texts if p != added])):
            yield block._replace(columns=block.columns | {added: pa.repeat(day, len(block.lines))})

    return replace(
        table,
        names=[*table.names, "the date in the file's name"],
        sample=[*table.sample, [day] * len(table.sample[0])],
        owners=table.owners and [*table.owners, ""],
        blocks=blocks,
    )


def _with_joined_parts(table: Table) -> Table:
    keys = [plain(name) for name in table.names]
    if any(key in keys for key in ("datetime", "timestamp")):
        return table
    joins: dict[int, tuple[str, list[int]]] = {}
    names, sample = list(table.names), list(table.sample)
    for whole, (mark, *parts) in _WHOLES.items():
        places = [keys.index(part) for part in parts if part in keys]
        if whole in keys or not set(parts[: 3 if whole == "date" else 2]) <= set(keys):
            continue
        joins[places[0]] = mark, places
        cells = {place: pa.array(table.sample[place], pa.string()) for place in places}
        names[places[0]], sample[places[0]] = whole, _joined(cells, mark, places).to_pylist()
        for place in places[1:]:
            sample[place] = ["joined"] * len(sample[place])  # so that no part passes for a price

    def blocks(request: Request) -> Iterator[Block]:
        wanted = {place: joins[place] for place in request.texts if place in joins}
        texts = {*request.texts, *(part for _, parts in wanted.values() for part in parts)}
        for block in table.blocks(request._replace(texts=sorted(texts))):
            wholes = {place: _joined(block.columns, *join) for place, join in wanted.items()}
            yield block._replace(columns=block.columns | wholes)

    return replace(table, names=names, sample=sample, blocks=blocks) if joins else table


def _joined(columns: Mapping[int, pa.Array], mark: str, places: list[int]) -> pa.Array:
    parts = [compute.utf8_trim_whitespace(as_text(columns[place])) for place in places]
    return compute.binary_join_element_wise(*(compute.utf8_lpad(p, 2, "0") for p in parts), mark)
