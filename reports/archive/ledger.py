"""The ledger: what each official report published, and on which positions. It only grows.

An entry is a folder `HOME/ledger/DATE-NUMBER/`, which appears whole and is never written again.
"""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...data.errors import StoreError
from ...data.files import sync_folder
from ..desk.schemas import LEDGER_TABLES
from ..tables.schemas import parquet_bytes
from .folders import discard, publish
from .saved_reports import open_report
from .versions import library_versions

FORMAT = 1
_ABOUT = "entry.json"
_DAYS_A_SESSION = 365 / 230
_LATER_DAYS = 4  # a Friday's prices may come after a coin's weekend and Tokyo's Monday
_OWNERS = {"tickers": "ticker", "books": "book"}


@dataclass(frozen=True)
class Ledger:
    """The entries of a home. Whoever records or recovers holds the home's lock."""

    home: Path

    def days_before(self, day: date, count: int) -> list[date]:
        """The last `count` days with an entry, up to the one before `day`."""
        return sorted({earlier for earlier, _ in self._entries() if earlier < day})[-count:]

    def days_within(self, day: date, sessions: int) -> list[date]:
        """The days with an entry before `day`, far enough back to span any market's `sessions`."""
        span = math.ceil(_DAYS_A_SESSION * sessions)
        return [earlier for earlier in self.days_before(day, span) if (day - earlier).days <= span]

    def read(self, name: str, days: Sequence[date], where: pc.Expression | None = None) -> pa.Table:
        """The rows of table `name` in the entries of `days`, with `as_of` and `entry` added."""
        schema, wanted = LEDGER_TABLES[name], set(days)
        parts = [_stamped(schema.empty_table(), date.min, 0)]
        for day, folder in self._entries():
            if day in wanted:
                table = _read(folder, name)
                table = table if where is None else table.filter(where)
                parts.append(_stamped(table, day, int(folder.name[11:])))
        return pa.concat_tables(parts, promote_options="default")

    @contextmanager
    def recording(self, day: date, tables: Mapping[str, pa.Table]) -> Iterator[None]:
        """Record what the report that is written in this context publishes for the first time.

        A ticker or a book is recorded again within a day only if it rests on later prices, as
        when more of its markets have closed. For a past day it is recorded only if the entries
        since then show that it was waiting for these prices.
        """
        if files := self._new_entry(day, tables):
            publish(files, self._pending, self.home)
        yield
        if files:
            self._commit()

    def recover(self) -> None:
        """Settle the entry of a run that was cut short: it counts if its report came out."""
        if self._pending.exists():
            about = _about(self._pending)
            if about["replaces"] == self._report_checksum(date.fromisoformat(about["report"])):
                discard(self._pending, self.home)
            else:
                self._commit()

    @property
    def _pending(self) -> Path:
        return self.home / ".ledger-entry"

    def _commit(self) -> None:
        folder, day = self.home / "ledger", date.fromisoformat(_about(self._pending)["as_of"])
        folder.mkdir(exist_ok=True)
        number = 1 + max((int(f.name[11:]) for d, f in self._entries() if d == day), default=0)
        self._pending.rename(folder / f"{day}-{number:03}")
        sync_folder(folder)

    def _report_checksum(self, day: date) -> str | None:
        report = open_report(self.home / "reports", day)
        return report and hashlib.sha256(json.dumps(report.manifest).encode()).hexdigest()

    def _entries(self) -> list[tuple[date, Path]]:
        folders = sorted((self.home / "ledger").glob("[0-9][0-9][0-9][0-9]-??-??-[0-9][0-9][0-9]"))
        return [(date.fromisoformat(folder.name[:10]), folder) for folder in folders]

    def _new_entry(self, report: date, tables: Mapping[str, pa.Table]) -> dict[str, bytes]:
        closes = [day for name in _OWNERS for day in tables[name]["made_on"].unique().to_pylist()]
        # Dated by its prices: an entry under a mistyped future date would make every night past.
        day = min(report, max(closes, default=report))
        since = sorted({later for later, _ in self._entries() if later >= day})
        if since and (since[-1] - day).days > _LATER_DAYS:
            return {}
        new = {}
        for name, owner in _OWNERS.items():
            recorded = self.read(name, since)
            new[name] = _later(tables[name], recorded, owner)
            if since and since[-1] > day:
                waiting = recorded.filter(pc.field("as_of") > day)[owner].unique()
                new[name] = new[name].filter(pc.field(owner).isin(waiting))
        if not any(map(len, new.values())):
            return {}
        books = pc.field("book").isin(new["books"]["book"].unique())
        new |= {name: tables[name].filter(books) for name in ("positions", "holdings")}
        new["outcomes"] = tables["outcomes"]
        about = {
            "format": FORMAT,
            "as_of": day.isoformat(),
            "report": report.isoformat(),
            "replaces": self._report_checksum(report),
            "versions": library_versions(),
        }
        files = {f"{name}.parquet": parquet_bytes(table) for name, table in new.items()}
        return files | {_ABOUT: json.dumps(about, indent=2).encode() + b"\n"}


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
    _about(folder)
    with _intact(folder), pq.ParquetFile(folder / f"{name}.parquet") as file:
        return file.read(use_threads=False)


def _about(folder: Path) -> dict[str, Any]:
    with _intact(folder):
        about = json.loads((folder / _ABOUT).read_bytes())
        if about["format"] > FORMAT:
            raise StoreError(
                f"{folder} has ledger format {about['format']}, and this volar knows format "
                f"{FORMAT}. Upgrade volar, or use another --home."
            )
    return about


@contextmanager
def _intact(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise StoreError(
            f"The ledger entry {folder} is damaged ({error}). Restore it from a backup, or move "
            "it away: its day then counts as replayed."
        ) from None
