"""Report folders on disk: `HOME/reports/<as-of date>/`, with their manifest."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...data.errors import StoreError
from ..tables.schemas import REPORT_TABLES, dated, parquet_bytes
from .folders import publish
from .results import Card, Results
from .versions import library_versions

FORMAT = 1
_MANIFEST, _CARDS = "manifest.json", "page.json"


@dataclass(frozen=True)
class SavedReport:
    """A report that was written earlier."""

    folder: Path
    day: date
    manifest: dict[str, Any]

    def is_whole(self) -> bool:
        """Whether the tables and cards still have the checksums that the manifest lists."""
        try:
            return all(
                _checksum((self.folder / name).read_bytes()) == checksum
                for name, checksum in self.manifest["files"].items()
                if not name.endswith(".html")
            )
        except OSError:
            return False

    def table(self, name: str) -> pa.Table:
        return pq.read_table(self.folder / f"{name}.parquet").drop_columns("as_of")

    def results(self) -> Results:
        names = [name for name in REPORT_TABLES if f"{name}.parquet" in self.manifest["files"]]
        tables = {name: self.table(name) for name in names}
        return Results(tables, self._cards(), self.manifest["tickers"])

    def headlines(self) -> dict[str, dict[str, Any]]:
        """Each ticker's figures in the page's overview."""
        return {ticker: card["headline"] for ticker, card in self._cards().items()}

    def _cards(self) -> dict[str, Card]:
        return json.loads((self.folder / _CARDS).read_bytes())


def report_folder(home: Path, day: date) -> Path:
    return home / "reports" / day.isoformat()


def open_report(home: Path, day: date) -> SavedReport | None:
    """The report of `day`, or None if there is none with a readable manifest."""
    folder = report_folder(home, day)
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        newer = manifest["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise StoreError(
            f"{folder} has report format {manifest['format']}, and this volar knows format "
            f"{FORMAT}. Upgrade volar, or use another --home."
        )
    return SavedReport(folder, day, manifest) if {"files", "tickers"} <= set(manifest) else None


def report_before(home: Path, day: date) -> SavedReport | None:
    """The latest undamaged report that is older than `day`."""
    days = []
    for folder in (home / "reports").glob("????-??-??"):
        with suppress(ValueError):
            days.append(date.fromisoformat(folder.name))
    reports = (open_report(home, older) for older in sorted(days, reverse=True) if older < day)
    return next((report for report in reports if report and report.is_whole()), None)


def write_report(
    home: Path,
    day: date,
    results: Results,
    pages: Mapping[str, bytes],
    *,
    settings: Mapping[str, Any],
    failures: Mapping[str, str],
) -> bool:
    """Publish the report of `day`, and say whether that changed anything.

    Nothing in it tells the time of the run, so the same input gives the same bytes.
    """
    files = {
        f"{name}.parquet": parquet_bytes(dated(table, day))
        for name, table in results.tables.items()
    }
    files |= pages
    files[_CARDS] = json.dumps(results.cards, separators=(",", ":"), allow_nan=False).encode()
    manifest = {
        "format": FORMAT,
        "as_of": day.isoformat(),
        "versions": library_versions(),
        "seed": settings["seed"],
        "settings": settings,
        "simulated": any(record["simulated"] for record in results.records.values()),
        "tickers": results.records,
        "failures": dict(sorted(failures.items())),
        "files": {name: _checksum(content) for name, content in files.items()},
    }
    files[_MANIFEST] = json.dumps(manifest, indent=2).encode() + b"\n"
    existing = open_report(home, day)
    earlier = existing.manifest["files"] if existing else ()
    return publish(files, report_folder(home, day), home, earlier=earlier)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
