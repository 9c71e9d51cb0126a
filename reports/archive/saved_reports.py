"""Report folders on disk: `HOME/reports/<as-of date>/`, with their manifest."""

import hashlib
import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from ...data.errors import StoreError
from .folders import publish
from .results import TICKER_TABLES, Card, Results
from .table_files import report_file
from .versions import library_versions

FORMAT = 1
_MANIFEST, _CARDS = "manifest.json", "page.json"


@dataclass(frozen=True)
class SavedReport:
    """A report that was written earlier."""

    folder: Path
    day: date
    manifest: dict[str, Any]

    @cached_property
    def is_whole(self) -> bool:
        """Whether the tables and cards still have the checksums that the manifest lists."""
        try:
            return all(
                _checksum((self.folder / name).read_bytes()) == checksum
                for name, checksum in self.manifest["files"].items()
                if not name.endswith((".html", ".xlsx"))  # people save over these
            )
        except OSError:
            return False

    def holds_only_its_own_files(self) -> bool:
        own = {*self.manifest["files"], _MANIFEST}
        return all(path.name in own for path in self.folder.iterdir())

    def results(self, tickers: Collection[str]) -> Results:
        """What it holds about `tickers`."""
        tables = {
            name: pq.read_table(self.folder / f"{name}.parquet").drop_columns("as_of")
            for name in TICKER_TABLES
            if f"{name}.parquet" in self.manifest["files"]
        }
        return Results(tables, self._cards(), self.manifest["tickers"]).only(tickers)

    def headlines(self) -> dict[str, dict[str, Any]]:
        """Each ticker's figures in the page's overview."""
        return {ticker: card["headline"] for ticker, card in self._cards().items()}

    def _cards(self) -> dict[str, Card]:
        return json.loads((self.folder / _CARDS).read_bytes())


def open_report(reports: Path, day: date) -> SavedReport | None:
    """The report of `day` in the folder `reports`; None without a readable manifest."""
    folder = reports / day.isoformat()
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


def report_days(reports: Path) -> list[date]:
    """The dates of the folders in `reports`, oldest first."""
    days = []
    for folder in reports.glob("????-??-??"):
        with suppress(ValueError):
            days.append(date.fromisoformat(folder.name))
    return sorted(days)


def report_before(reports: Path, day: date) -> SavedReport | None:
    """The latest undamaged report that is older than `day`."""
    earlier = (open_report(reports, each) for each in reversed(report_days(reports)) if each < day)
    return next((report for report in earlier if report and report.is_whole), None)


def write_report(
    reports: Path,
    day: date,
    results: Results,
    other_files: Mapping[str, bytes],
    *,
    staging: Path,
    settings: Mapping[str, Any],
    failures: Mapping[str, str],
) -> bool:
    """Publish the report of `day`, built under `staging`, and say whether that changed anything.

    Nothing in it tells the time of the run, so the same input gives the same bytes.
    """
    files = {f"{name}.parquet": report_file(table, day) for name, table in results.tables.items()}
    files |= other_files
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
    existing = open_report(reports, day)
    earlier = existing.manifest["files"] if existing else ()
    return publish(files, reports / day.isoformat(), staging, earlier=earlier)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
