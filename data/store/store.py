"""The store's face: add prices, and ask for what they give."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import NoReturn, TypeVar

import numpy as np
import pandas as pd
from filelock import FileLock

from ...models.errors import InputError, VolarError
from ..calendars import DAY, LAST_DAY, NO_TIME, day_date, day_number
from ..errors import StoreError
from ..files import safe_name, write_atomic
from ..prices import Finding, Kind, Prices
from ..realized.history import History, daily_history, finished_history
from ..realized.intraday import cleaned_prices
from ..realized.options import MeasureOptions, as_date
from ..realized.sessions import date_of, first_stamp
from ..realized.table import NO_DAYS
from ..staging.rows import concatenate
from ..staging.spool import Staged, staged
from .day_cache import measured_days
from .folder import Folder, read_if_present
from .ingestion import Ingested, ingest_ticker
from .manifest import FORMAT, DamageError, Manifest, checked_document

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class TickerInfo:
    """What the store holds of a ticker, known without reading its prices."""

    ticker: str
    kind: Kind
    calendar: str
    bar_seconds: int
    interval_seconds: int
    first_day: date
    last_day: date
    """The last day of the history; that of `last_time` may be unfinished."""
    last_time: pd.Timestamp
    """UTC: the end of the last bar, the last tick, or the midnight that begins the last date."""
    content_hash: str
    """The same for the same prices, however and in whatever order they came."""
    sources: tuple[str, ...]
    simulated: bool


class Store:
    """The raw prices under `home`/store. Any number of processes may read and ingest at once."""

    def __init__(self, home: str | PathLike[str]) -> None:
        self.path = Path(home) / "store"

    def __repr__(self) -> str:
        return f"Store({str(self.path.parent)!r})"

    def tickers(self) -> list[str]:
        """The stored tickers in order, damaged ones among them."""
        self._check_format()
        return sorted(_ticker_of(folder) for folder in self._folders())

    def ingest(self, batches: Iterable[Prices], now: datetime | None = None) -> list[Ingested]:
        """Add prices; at a stamp that is stored already, the new values stand.

        Sessions that had not closed by `now` (default: the present; UTC if it has no zone) are left
        out. Nothing is written until `batches` is exhausted, so an error from it changes nothing.
        Each ticker is then stored whole or not at all, and its failure does not stop the others.
        """
        moment = pd.Timestamp.now("UTC") if now is None else pd.Timestamp(now)
        self._check_format()
        with staged(batches) as tickers:
            return [self._ingest(ticker, moment.value) for ticker in tickers]

    def info(self, ticker: str) -> TickerInfo:
        def describe(folder: Folder, manifest: Manifest) -> TickerInfo:
            layout = manifest.layout
            return TickerInfo(
                ticker=ticker,
                kind=layout.kind,
                calendar=layout.calendar,
                bar_seconds=layout.bar_seconds,
                interval_seconds=layout.interval_seconds,
                first_day=day_date(manifest.days[0]),
                last_day=day_date(manifest.days[1]),
                last_time=pd.Timestamp((manifest.parts or manifest.lost)[-1].last, tz="UTC"),
                content_hash=manifest.content_hash,
                sources=tuple(manifest.sources),
                simulated=layout.simulated,
            )

        return self._read(ticker, describe)

    def is_whole(self, ticker: str) -> bool:
        """Whether the ticker is stored and undamaged. If not, ingesting its sources mends that."""
        try:
            self._read(ticker, Folder.verify)
        except (DamageError, InputError):
            return False
        return True

    def history(
        self, ticker: str, options: MeasureOptions | None = None, as_of: date | None = None
    ) -> History:
        """The ticker's days, just as if the store had no prices after the date `as_of`."""
        options, last_day = options or MeasureOptions(), _last_day(as_of)

        def assemble(folder: Folder, manifest: Manifest) -> History:
            folder.verify(manifest)
            layout, findings = manifest.layout, _findings(manifest, last_day)
            if layout.kind == "daily":
                rows = concatenate([folder.read(manifest, part) for part in manifest.parts])
                rows = rows[rows.time // DAY <= last_day]
                return daily_history(ticker, layout, rows, options, findings)
            table = measured_days(folder, manifest).before(last_day + 1)
            return finished_history(ticker, layout, table, options, findings)

        return self._read(ticker, assemble)

    def intraday_prices(
        self,
        ticker: str,
        options: MeasureOptions | None = None,
        days: int = 60,
        as_of: date | None = None,
    ) -> pd.DataFrame:
        """date, time (UTC) and price: cleaned closes or ticks in the hours of the last usable days.

        Prices are as traded, not adjusted for splits. A ticker of daily values has none.
        """
        if days < 1:
            raise InputError(f"days must be at least 1, not {days}.")
        options, last_day = options or MeasureOptions(), _last_day(as_of)

        def collect(folder: Folder, manifest: Manifest) -> pd.DataFrame:
            layout = manifest.layout
            daily = layout.kind == "daily"
            table = NO_DAYS if daily else measured_days(folder, manifest).before(last_day + 1)
            variance = finished_history(ticker, layout, table, options, ()).days["variance"]
            wanted = variance.dropna().index[-days:].to_numpy("M8[D]").view(np.int64)
            start = stop = NO_TIME
            if len(wanted):
                start = first_stamp(layout, int(wanted[0]))
                stop = first_stamp(layout, int(wanted[-1]) + 2)
            return cleaned_prices(folder.rows_from(manifest, start, stop), layout, table, wanted)

        return self._read(ticker, collect)

    def _check_format(self) -> None:
        """Refuse a newer store. A damaged marker does no harm: each manifest has the format too."""
        try:
            checked_document(read_if_present(self._marker) or b"", self.path)
        except OSError as error:
            raise _unreadable(self.path, error) from error

    @property
    def _marker(self) -> Path:
        return self.path / "format.json"

    def _folders(self) -> list[Folder]:
        folders = (Folder(path) for path in self.path.glob("*-*") if "." not in path.name)
        return [folder for folder in folders if folder.exists]

    def _ingest(self, ticker: Staged, now: int) -> Ingested:
        if ticker.error is not None or ticker.layout is None:
            notices = tuple(finding.detail for finding in ticker.findings)
            return Ingested(
                ticker.ticker, error=ticker.error and str(ticker.error), notices=notices
            )
        folder = Folder(self.path / safe_name(ticker.ticker))
        marker = json.dumps({"format": FORMAT}).encode() + b"\n"
        try:
            if read_if_present(self._marker) != marker:
                write_atomic(self._marker, marker)
            # The system frees the lock when its holder dies.
            with FileLock(self.path / "locks" / f"{folder.path.name}.lock"):
                try:
                    return ingest_ticker(folder, ticker, now)
                finally:
                    folder.tidy()
        except OSError as error:
            message = (
                f"Cannot write {ticker.ticker} to {self.path}: {error.strerror or error}. Earlier "
                "prices are unharmed. Free some space or allow writing, then ingest again."
            )
            return Ingested(ticker.ticker, error=message)
        except VolarError as error:
            return Ingested(ticker.ticker, error=str(error))

    def _read(self, ticker: str, action: Callable[[Folder, Manifest], _Result]) -> _Result:
        """Run `action` on one state of the ticker, without a lock."""
        folder = Folder(self.path / safe_name(ticker))
        self._check_format()
        try:
            manifest = folder.manifest() or self._unknown(ticker)
            while True:
                try:
                    return action(folder, manifest)
                except DamageError:
                    # A part that seems lost may just have been replaced by another process.
                    if (latest := folder.manifest()) in (manifest, None):
                        raise
                    manifest = latest
        except OSError as error:
            raise _unreadable(folder.path, error) from error

    def _unknown(self, ticker: str) -> NoReturn:
        for folder in self._folders():
            if folder.path.name == ticker:
                folder.manifest()  # Listed under its folder's name because of damage: say so.
        raise InputError(f"{self.path} has no ticker {ticker!r}. Ingest its prices first.")


def _unreadable(path: Path, error: OSError) -> StoreError:
    return StoreError(
        f"Cannot read {path}: {error.strerror or error}. Check --home and its rights."
    )


def _ticker_of(folder: Folder) -> str:
    try:
        if (manifest := folder.manifest()) is not None:
            return manifest.ticker
    except (DamageError, OSError):
        pass
    plain = folder.path.name.rpartition("-")[0]
    return plain if safe_name(plain) == folder.path.name else folder.path.name


def _last_day(as_of: date | None) -> int:
    return day_number(LAST_DAY if as_of is None else as_date(as_of, "as_of"))


def _findings(manifest: Manifest, last_day: int) -> list[Finding]:
    """What the readers found up to `last_day`, counting a whole source from its first price."""
    return [
        finding
        for origin in manifest.sources.values()
        for finding in origin.findings
        if (day_number(finding.date) if finding.date else date_of(manifest.layout, origin.first))
        <= last_day
    ]
