"""Measured days kept beside the prices, so that a new day costs a day and not the history.

The cache is derived: if it is missing, damaged or outdated it is rebuilt without a word.
"""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from functools import cache, reduce
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..calendars import get_calendar
from ..files import write_atomic
from ..realized.measuring import measure
from ..realized.options import MeasureOptions
from ..realized.rolls import session_rolls
from ..realized.series import Series
from ..realized.sessions import date_of, first_stamp
from ..realized.table import NO_DAYS, DayTable
from ..staging.rows import Rows, concatenate
from .folder import END_OF_TIME, Folder, content_of, read_if_present
from .manifest import Manifest, StoredSeries, digest

_NAME = "days.cache"
_ARRAYS = [field.name for field in fields(DayTable)]
_CHECKSUM_LENGTH = 4


class _Cached(NamedTuple):
    key: str
    parts: list[tuple[int, int, str]]
    """The period, number of rows and content of each part that was measured."""
    table: DayTable


def measured_series(
    folder: Folder,
    manifest: Manifest,
    options: MeasureOptions | None = None,
    *,
    intraday_only: bool = False,
) -> list[Series]:
    """Each series as a history needs it. Only days from the first changed row on are measured."""
    stored = {name: one for name, one in sorted(manifest.series.items()) if one.parts}
    cached = {} if all(one.layout.daily for one in stored.values()) else _load(folder.path / _NAME)
    series, updated = [], {}
    for name, one in stored.items():
        if not one.layout.daily:
            updated[name] = _updated(folder, one, cached.get(name), options or MeasureOptions())
            series.append(Series(one.layout, updated[name].table, one.actions))
        elif not intraday_only:
            series.append(Series(one.layout, concatenate([*folder.rows_from(one)]), one.actions))
    if any(entry is not cached.get(name) for name, entry in updated.items()):
        with suppress(OSError):  # A full or read-only disk costs time, and nothing else.
            write_atomic(folder.path / _NAME, _encoded(updated), durable=False)
    return series


def _updated(
    folder: Folder, series: StoredSeries, cached: _Cached | None, options: MeasureOptions
) -> _Cached:
    layout, rolls = series.layout, session_rolls([*series.actions, *options.actions])
    key = f"{get_calendar(layout.calendar).revision} {layout} {rolls}"
    parts = [(part.period, part.rows, part.content) for part in series.parts]
    if cached is None or cached.key != key:
        return _Cached(key, parts, measure(folder.rows_from(series), layout, rolls=rolls))
    if cached.parts == parts:
        return cached
    changed, read = _first_change(folder, series, cached, min(set(parts) ^ set(cached.parts))[0])
    # The day before may end on this very stamp, as 24-hour sessions do.
    first_day = date_of(layout, changed - 1)
    rows = _rows_from(folder, series, first_stamp(layout, first_day), read)
    return _Cached(
        key, parts, measure(rows, layout, cached.table.before(first_day), first_day, rolls=rolls)
    )


def _first_change(
    folder: Folder, series: StoredSeries, cached: _Cached, period: int
) -> tuple[int, Rows | None]:
    """A stamp before which no row has changed, and the rows of `period` if they had to be read."""
    start = period * series.layout.period
    part = next((part for part in series.parts if part.period == period), None)
    known = next((known for known in cached.parts if known[0] == period), None)
    if part is None or known is None or known[1] >= part.rows:
        return start, None
    rows = folder.read(series.layout, part)
    appended = content_of(rows[: known[1]]) == known[2]
    return int(rows.time[known[1]]) if appended else start, rows


def _rows_from(
    folder: Folder, series: StoredSeries, start: int, read: Rows | None
) -> Iterator[Rows]:
    if read is None:
        return folder.rows_from(series, start)
    before = folder.rows_from(series, start, int(read.time[0])) if start < read.time[0] else ()
    after = folder.rows_from(series, int(read.time[-1]) + 1)
    return chain(before, [read.between(start, END_OF_TIME)], after)


def _encoded(entries: Mapping[str, _Cached]) -> bytes:
    arrays = {name: [getattr(one.table, a) for a in _ARRAYS] for name, one in entries.items()}
    header = {
        name: [one.key, one.parts, [len(array) for array in arrays[name]]]
        for name, one in entries.items()
    }
    chunks = [json.dumps([_code_revision(), header]).encode() + b"\n"]
    for array in chain(*arrays.values()):
        padding = bytes(_padding(_CHECKSUM_LENGTH + sum(map(len, chunks))))
        chunks += [padding, np.ascontiguousarray(array).view(np.uint8).data]
    return b"".join([_checksum(chunks), *chunks])


def _padding(offset: int) -> int:
    """Bytes up to the next offset at which an array is aligned, and so needs no copy."""
    return -offset % 8


def _checksum(chunks: Iterable[bytes | memoryview]) -> bytes:
    crc = reduce(lambda value, chunk: zlib.crc32(chunk, value), chunks, 0)
    return crc.to_bytes(_CHECKSUM_LENGTH, "big")


def _load(path: Path) -> dict[str, _Cached]:
    data = read_if_present(path) or b""
    body = memoryview(data)[_CHECKSUM_LENGTH:]
    if not body or data[:_CHECKSUM_LENGTH] != _checksum([body]):
        return {}
    offset = data.index(b"\n", _CHECKSUM_LENGTH) + 1
    revision, header = json.loads(data[_CHECKSUM_LENGTH:offset])
    if revision != _code_revision():
        return {}
    entries = {}
    for name, (key, parts, lengths) in header.items():
        arrays = []
        for field, length in zip(_ARRAYS, lengths, strict=True):
            offset += _padding(offset)
            arrays.append(np.frombuffer(data, getattr(NO_DAYS, field).dtype, length, offset))
            offset += arrays[-1].nbytes
        entries[name] = _Cached(key, [tuple(part) for part in parts], DayTable(*arrays))
    return entries


def measuring_code() -> list[Path]:
    """The files on which measured days may depend: all of `data` but the reader and the feeds."""
    package = Path(__file__).parents[1]
    files = sorted(package.rglob("*.py"))
    return [file for file in files if file.relative_to(package).parts[0] not in ("reader", "feeds")]


@cache
def _code_revision() -> str:
    return digest(*(path.read_bytes() for path in measuring_code()))
