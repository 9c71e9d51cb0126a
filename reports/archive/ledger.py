"""The ledger: what each official report published, and on which positions. It only grows.

An entry is a folder `HOME/ledger/DATE-NUMBER/`, which appears whole and is never written again.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...data.errors import StoreError
from ..desk.schemas import LEDGER_TABLES
from ..tables.schemas import parquet_bytes
from .folders import publish
from .versions import library_versions

FORMAT = 1
_ABOUT = "entry.json"


@dataclass(frozen=True)
class Ledger:
    """The entries of a home, as they stood when first read."""

    home: Path

    @cached_property
    def _entries(self) -> list[tuple[date, Path]]:
        folders = sorted((self.home / "ledger").glob("[0-9][0-9][0-9][0-9]-??-??-[0-9][0-9][0-9]"))
        return [(date.fromisoformat(folder.name[:10]), folder) for folder in folders]

    def days_before(self, day: date, count: int) -> list[date]:
        """The last `count` days with an entry, up to the one before `day`."""
        return sorted({earlier for earlier, _ in self._entries if earlier < day})[-count:]

    def read(self, name: str, days: Sequence[date], where: pc.Expression | None = None) -> pa.Table:
        """The rows of table `name` in the entries of `days`, with `as_of` and `entry` added."""
        schema, wanted = LEDGER_TABLES[name], set(days)
        parts = [_stamped(schema.empty_table(), date.min, 0)]
        for day, folder in self._entries:
            if day in wanted:
                table = _read(folder, name)
                table = table if where is None else table.filter(where)
                parts.append(_stamped(table, day, int(folder.name[11:])))
        return pa.concat_tables(parts, promote_options="default")

    def append(self, day: date, tables: Mapping[str, pa.Table]) -> bool:
        """Record what the report of `day` publishes for the first time, and say if there was any.

        A ticker or a book is recorded again within a day only if it rests on later prices, as
        when more of its markets have closed. Nothing is recorded for a past day.
        """
        if self._entries and day < self._entries[-1][0]:
            return False
        new = {
            name: _later(tables[name], self.read(name, [day]), owner)
            for name, owner in (("tickers", "ticker"), ("books", "book"))
        }
        if not any(map(len, new.values())):
            return False
        books = pc.field("book").isin(new["books"]["book"].unique())
        new |= {name: tables[name].filter(books) for name in ("positions", "holdings")}
        files = {f"{name}.parquet": parquet_bytes(table) for name, table in new.items()}
        about = {"format": FORMAT, "as_of": day.isoformat(), "versions": library_versions()}
        files[_ABOUT] = json.dumps(about, indent=2).encode() + b"\n"
        number = 1 + max((int(f.name[11:]) for d, f in self._entries if d == day), default=0)
        return publish(files, self.home / "ledger" / f"{day}-{number:03}", self.home)


def _later(table: pa.Table, recorded: pa.Table, owner: str) -> pa.Table:
    """The rows whose `owner` is not recorded yet, or only on earlier prices."""

    def progress(rows: pa.Table) -> pd.Series:
        day = rows["made_on"].cast(pa.int32()).to_numpy()
        share = rows["closed_share"].to_numpy() if "closed_share" in rows.column_names else 1
        return pd.Series(day + share, index=rows[owner].to_pandas())

    now, before = progress(table), progress(recorded).groupby(level=0).max()
    return table.filter(~(now.to_numpy() <= before.reindex(now.index).to_numpy()))


def _stamped(table: pa.Table, day: date, number: int) -> pa.Table:
    table = table.append_column("as_of", pa.repeat(day, len(table)))
    return table.append_column("entry", pa.repeat(number, len(table)))


def _read(folder: Path, name: str) -> pa.Table:
    try:
        written = json.loads((folder / _ABOUT).read_bytes())["format"]
        if written > FORMAT:
            raise StoreError(
                f"{folder} has ledger format {written}, and this volar knows format {FORMAT}. "
                "Upgrade volar, or use another --home."
            )
        with pq.ParquetFile(folder / f"{name}.parquet") as file:
            return file.read(use_threads=False)
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise StoreError(
            f"The ledger entry {folder} is damaged ({error}). Restore it from a backup, or move "
            "it away: its day then counts as replayed."
        ) from None
