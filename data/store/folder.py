"""The files of one ticker.

Parts are never changed: new ones are written beside the old, the manifest is replaced, and only
then are the old ones removed. Whenever a run dies, the manifest names a whole set of prices.
"""

import os
import random
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..calendars import NO_TIME, day_date
from ..files import TEMPORARY_SUFFIX, safe_name, write_atomic
from ..realized.sessions import date_of
from ..staging.rows import COLUMNS, Layout, Rows
from .manifest import HEAD, DamageError, Manifest, Part, StoredSeries, decode, digest

END_OF_TIME = np.iinfo(np.int64).max
REPLACED = "replaced"
"""The subfolder of the prices that corrections have replaced."""
_REMEMBERED_BYTES = 2**22
_MANIFESTS = ("manifest.json", "manifest.copy.json")


@dataclass(frozen=True)
class Folder:
    """Reads and writes under `path`. Writers must hold the ticker's lock."""

    path: Path
    ticker: str = ""

    @property
    def exists(self) -> bool:
        return any((self.path / name).exists() for name in _MANIFESTS)

    @property
    def has_parts(self) -> bool:
        return any(self.path.glob("*.parquet"))

    def manifest(self) -> Manifest | None:
        """The manifest, from its copy if need be. None if the ticker was never committed."""
        found = False
        for name in _MANIFESTS:
            if (data := read_if_present(self.path / name)) is not None:
                found = True
                if (manifest := decode(data, self.path / name)) is not None:
                    return manifest
        if found:
            raise DamageError(
                f"{self.path / _MANIFESTS[0]} and its copy are damaged. Ingest all the ticker's "
                "prices again, which keeps the damaged folder aside, or restore it from a backup."
            )
        return None

    def stored_ticker(self) -> str:
        """The ticker whose folder this is; the folder's own name if damage has hidden that."""
        plain = self.path.name.rpartition("-")[0]
        plain = plain if safe_name(plain) == self.path.name else None
        with suppress(DamageError, OSError):
            if plain and (read_if_present(self.path / _MANIFESTS[0]) or b"").startswith(HEAD):
                return plain
            if (manifest := self.manifest()) is not None:
                return manifest.ticker
        return plain or self.path.name

    def commit(self, manifest: Manifest) -> None:
        """Make `manifest` the one that stands, and mend either copy that differs."""
        data = manifest.encode()
        first, copy = (self.path / name for name in _MANIFESTS)
        if (old := read_if_present(first)) != data:
            if old is not None and decode(old, first) is None:
                write_atomic(self.path / f"{first.name}.damaged", old)
            write_atomic(first, data)
        if read_if_present(copy) != data:
            try:
                write_atomic(copy, data, durable=False)
            except OSError:
                # The prices are committed. An outdated copy would be worse than none.
                copy.unlink(missing_ok=True)

    def tidy(self) -> None:
        """Remove the parts that the manifest does not name, and what dead runs left behind."""
        with suppress(OSError, DamageError):
            manifest = self.manifest()
            holders = [*manifest.series.values(), *manifest.corrections] if manifest else []
            named = {part.name for holder in holders for part in holder.parts}
            for inside in ("", f"{REPLACED}/"):
                for name in os.listdir(self.path / inside):  # noqa: PTH208 (names are enough)
                    if name.endswith((".parquet", TEMPORARY_SUFFIX)) and inside + name not in named:
                        (self.path / inside / name).unlink()

    def set_aside(self, reason: str = "damaged") -> Path:
        """Move the whole folder out of the way, and say where to."""
        return self.path.rename(f"{self.path}.{reason}-{uuid.uuid4().hex[:8]}")

    def write(self, period: int, rows: Rows, layout: Layout, *, replaced: bool = False) -> Part:
        stamp, *names = COLUMNS[layout.kind]
        zone = None if layout.daily else "UTC"
        arrays = [pa.array(rows.time, pa.timestamp("ns", zone)), *map(pa.array, rows.values)]
        sink = pa.BufferOutputStream()
        pq.write_table(
            pa.table(arrays, names=[stamp, *names]),
            sink,
            compression="snappy",
            use_dictionary=False,
            write_statistics=False,
            column_encoding={stamp: "DELTA_BINARY_PACKED"},
        )
        data = sink.getvalue().to_pybytes()
        span = int(rows.time[0]), int(rows.time[-1])
        prefix = f"{REPLACED}/{layout.series}" if replaced else layout.series
        part = Part(period, *span, len(rows), content_of(rows), digest(data), prefix)
        write_atomic(self.path / part.name, data)
        return part

    def read(self, layout: Layout, part: Part) -> Rows:
        data = self._whole_bytes(part)
        if data is None:
            raise self._damage(layout, [part])
        return _decoded(data) if len(data) < _REMEMBERED_BYTES else _decoded.__wrapped__(data)

    def rows_from(
        self, series: StoredSeries, start: int = NO_TIME, stop: int = END_OF_TIME
    ) -> Iterator[Rows]:
        """The rows stamped in [start, stop), a part at a time."""
        for part in series.parts:
            if part.last >= start and part.first < stop:
                yield self.read(series.layout, part).between(start, stop)

    def damaged(self, parts: Iterable[Part], *, quick: bool = False) -> list[Part]:
        """With `quick`, a file that nothing has touched since the last commit is not read."""
        manifest = self.path / _MANIFESTS[0]
        if quick and manifest.exists():
            # Its mtime, since a copy or a change of rights would make its ctime the later.
            committed = manifest.stat().st_mtime_ns
            parts = (
                p for p in parts if (_changed_at(self.path / p.name) or committed) >= committed
            )
        return [part for part in parts if self._whole_bytes(part) is None]

    def keep_aside(self, part: Part) -> None:
        """Copy what is left of a damaged part. While the copy exists, its prices are awaited."""
        write_atomic(self._aside(part), read_if_present(self.path / part.name) or b"")

    def awaited(self, series: StoredSeries) -> list[Part]:
        """The lost parts that the user has not given up."""
        return [part for part in series.lost if self._aside(part).exists()]

    def verify(self, manifest: Manifest, *, quick: bool = True) -> None:
        """Raise DamageError unless all the ticker's prices are there.

        A quick check reads the files that were touched since the last commit, and one more that
        changes with each new day, so that a disk's own faults come to light too.
        """
        for series in manifest.series.values():
            sample = [random.Random(series.days[1]).choice(series.parts)] if series.parts else []
            if damaged := self.damaged(series.parts, quick=quick) or self.damaged(sample):
                raise self._damage(series.layout, damaged)
        if (error := self.loss(manifest)) is not None:
            raise error
        if not any(series.parts for series in manifest.series.values()):
            raise DamageError(f"No prices of {manifest.ticker} are left. Ingest them again.")

    def loss(self, manifest: Manifest) -> DamageError | None:
        for series in manifest.series.values():
            if awaited := self.awaited(series):
                files = ", ".join(str(self._aside(part)) for part in awaited)
                return DamageError(
                    f"The store lost {self._described(series.layout, awaited)} to damage. Ingest "
                    f"those days again, or delete {files} to go on without them."
                )
        return None

    def _damage(self, layout: Layout, parts: list[Part]) -> DamageError:
        others = f" (and so are {len(parts) - 1} more)" if len(parts) > 1 else ""
        return DamageError(
            f"{self.path / parts[0].name} is damaged or missing{others}. Ingest "
            f"{self._described(layout, parts)} again to repair it; the damaged file is kept aside."
        )

    def _described(self, layout: Layout, parts: list[Part]) -> str:
        first = date_of(layout, min(part.first for part in parts))
        last = date_of(layout, max(part.last for part in parts))
        return f"the prices of {self.ticker} from {day_date(first)} to {day_date(last)}"

    def _whole_bytes(self, part: Part) -> bytes | None:
        data = read_if_present(self.path / part.name)
        if data is None or digest(data) == part.checksum:
            return data
        with suppress(OSError):  # A disk's own fault changes no time, and a quick check needs one.
            os.utime(self.path / part.name)
        return None

    def _aside(self, part: Part) -> Path:
        return self.path / f"{part.name}.damaged"


@lru_cache(maxsize=2)
def _decoded(data: bytes) -> Rows:
    """Remembered, since a night reads a ticker's latest file several times in a row."""
    table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    time, *values = (column.to_numpy() for column in table.columns)
    for column in (time, *values):
        column.flags.writeable = False
    return Rows(time.view(np.int64), tuple(values))


def _changed_at(path: Path) -> int | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return max(status.st_mtime_ns, status.st_ctime_ns)


def folders_in(path: Path) -> list[Folder]:
    """The tickers' folders in `path`, without those that were set aside."""
    folders = (Folder(inside) for inside in path.glob("*-*") if "." not in inside.name)
    return [folder for folder in folders if folder.exists]


def content_of(rows: Rows) -> str:
    return digest(*(np.ascontiguousarray(column).data for column in rows.columns))


def read_if_present(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
