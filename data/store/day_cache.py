"""Measured days kept beside the prices, so that a new day costs one part and not the history.

The cache is derived: if it is missing, damaged or outdated it is rebuilt without a word.
"""

import json
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from .. import calendars, realized
from ..calendars import NO_TIME, get_calendar
from ..files import write_atomic
from ..realized.measuring import measure
from ..realized.sessions import date_of, first_stamp
from ..realized.table import NO_DAYS, RECORD, DayTable
from .folder import Folder, read_if_present
from .manifest import Manifest, digest

END_OF_TIME = np.iinfo(np.int64).max
_NAME = "days.cache"


def measured_days(folder: Folder, manifest: Manifest) -> DayTable:
    """All the ticker's days, measuring only those from the first part that has changed."""
    layout = manifest.layout
    key = f"{_code_revision()} {get_calendar(layout.calendar).revision} {layout}"
    parts = {(part.period, part.content) for part in manifest.parts}
    table, cached_parts = _load(folder.path / _NAME, key)
    if cached_parts == parts:
        return table
    first_day, start = None, NO_TIME
    if cached_parts:
        first_changed = min(parts ^ cached_parts)[0] * layout.period
        # The day before may end on this very stamp, as 24-hour sessions do.
        first_day = date_of(layout, first_changed - 1)
        table, start = table.before(first_day), first_stamp(layout, first_day)
    table = measure(folder.rows_from(manifest, start, END_OF_TIME), layout, table, first_day)
    header = json.dumps({"key": key, "parts": sorted(parts), "days": len(table.records)})
    body = b"".join([header.encode(), b"\n", table.records.tobytes(), table.shares.tobytes()])
    body += table.levels.tobytes()
    with suppress(OSError):  # A full or read-only disk costs time, and nothing else.
        write_atomic(folder.path / _NAME, digest(body).encode() + b"\n" + body, durable=False)
    return table


def _load(path: Path, key: str) -> tuple[DayTable, set[tuple[int, str]]]:
    checksum, _, body = (read_if_present(path) or b"").partition(b"\n")
    if checksum != digest(body).encode():
        return NO_DAYS, set()
    line, _, arrays = body.partition(b"\n")
    header = json.loads(line)
    if header["key"] != key:
        return NO_DAYS, set()
    records = np.frombuffer(arrays, RECORD, header["days"])
    shares = np.frombuffer(arrays, np.float32, offset=records.nbytes)
    return DayTable(records, *np.split(shares, [records["bins"].sum()])), set(
        map(tuple, header["parts"])
    )


@cache
def _code_revision() -> str:
    """A digest of the code that measures days, so that no change to it can be forgotten."""
    sources = [Path(calendars.__file__), *sorted(Path(realized.__file__).parent.glob("*.py"))]
    return digest(*(path.read_bytes() for path in sources))
