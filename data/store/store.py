"""The store's face: add prices, and ask for what they give."""

import json
import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import NoReturn, TypeVar

import pandas as pd
from filelock import FileLock

from ...models.errors import InputError, VolarError
from ..calendars import LAST_DAY, day_date, day_number
from ..errors import StoreError
from ..files import safe_name, write_atomic
from ..prices import Prices
from ..realized.history import History
from ..realized.options import MeasureOptions, as_date
from ..staging.spool import Staged, staged
from . import removal, views
from .corrections import CorrectionInfo, undo
from .folder import Folder, folders_in, read_if_present
from .ingestion import Ingested, Ingestion
from .manifest import FORMAT, DamageError, Manifest, checked_document
from .views import TickerInfo

_Result = TypeVar("_Result")


class Store:
    """The raw prices under `home`/store. Any number of processes may read and ingest at once."""

    def __init__(self, home: str | PathLike[str]) -> None:
        self.path = Path(home) / "store"

    def __repr__(self) -> str:
        return f"Store({str(self.path.parent)!r})"

    def tickers(self) -> list[str]:
        """The stored tickers in order, damaged ones among them."""
        self._check_format()
        return sorted(folder.stored_ticker() for folder in folders_in(self.path))

    def ingest(
        self, batches: Iterable[Prices], now: datetime | None = None, *, hold_back: bool = False
    ) -> list[Ingested]:
        """Add prices; at a stamp that is stored already, the new values stand.

        Sessions that had not closed by `now` (default: the present; UTC if it has no zone) are left
        out. Nothing is written until `batches` is exhausted, so an error from it changes nothing.
        Each ticker is then stored whole or not at all, and its failure does not stop the others.

        Replaced prices are kept, for `undo`. With `hold_back`, a source that would rewrite much of
        a history with unlike prices is not stored, and the result's `held_back` says why.
        """
        moment = pd.Timestamp.now("UTC") if now is None else pd.Timestamp(now)
        self._check_format()
        with staged(batches) as everything:
            return [
                self._ingest(ticker, list(series), moment.value, hold_back)
                for ticker, series in groupby(everything, lambda one: one.ticker)
            ]

    def info(self, ticker: str) -> TickerInfo:
        """What is stored of the ticker. No prices are read."""
        return self._read(ticker, lambda _, manifest: views.info(manifest))

    def is_whole(self, ticker: str, *, quick: bool = False) -> bool:
        """Whether the ticker is stored and undamaged. If not, ingesting its sources mends that.

        With `quick`, only the files touched since the last ingest are read, and one other.
        """
        try:
            self._read(ticker, lambda folder, manifest: folder.verify(manifest, quick=quick))
        except (DamageError, InputError):
            return False
        return True

    def history(
        self, ticker: str, options: MeasureOptions | None = None, as_of: date | None = None
    ) -> History:
        """The ticker's days, just as if the store had no prices after the date `as_of`."""
        options, last_day = options or MeasureOptions(), _last_day(as_of)
        return self._read(ticker, partial(views.history, options=options, last_day=last_day))

    def intraday_prices(
        self,
        ticker: str,
        options: MeasureOptions | None = None,
        days: int = 60,
        as_of: date | None = None,
    ) -> pd.DataFrame:
        """date, time (UTC) and price: cleaned closes or ticks in the hours of the last usable days.

        Prices are as stored, not adjusted for splits. They come from the series that reaches
        furthest, and of several the finest. A ticker of daily values or daily bars has none.
        """
        if days < 1:
            raise InputError(f"days must be at least 1, not {days}.")
        options, last_day = options or MeasureOptions(), _last_day(as_of)
        view = partial(views.intraday, options=options, days=days, last_day=last_day)
        return self._read(ticker, view)

    def history_and_prices(
        self, ticker: str, options: MeasureOptions, days: int, as_of: date | None = None
    ) -> tuple[History, pd.DataFrame]:
        """`history` and `intraday_prices` in one reading."""
        asked = {"options": options, "days": days, "last_day": _last_day(as_of)}
        return self._read(ticker, partial(views.history_and_intraday, **asked))

    def corrections(self, ticker: str) -> list[CorrectionInfo]:
        """The changes made to the ticker's stored prices, oldest first."""
        made = self._read(ticker, lambda _, manifest: manifest.corrections)
        return [CorrectionInfo(c.number, day_date(c.day), c.detail, c.undone) for c in made]

    def undo(self, ticker: str, number: int | None = None) -> str:
        """Put back the prices that a correction replaced (default: the latest), and say so.

        This is a correction itself, so it can be undone in turn.
        """
        self.info(ticker)
        with self._writing(ticker) as folder:
            return undo(folder, folder.manifest() or self._unknown(ticker), number)

    def forget_held(self, ticker: str, sources: Iterable[str]) -> None:
        """Stop reporting `sources` as held back, since they are no longer offered."""
        gone = set(sources)
        with self._writing(ticker) as folder:
            if (manifest := folder.manifest()) is not None:
                held = {name: why for name, why in manifest.held.items() if name not in gone}
                folder.commit(replace(manifest, held=held))

    def remove(self, ticker: str) -> Path:
        """Move the ticker out of the store, and say where to. `restore` brings it back."""
        listed = next((f for f in self._folders_of(ticker) if f.exists), None) or self._unknown(
            ticker
        )
        with self._writing(ticker):
            return removal.remove(listed)

    def removed(self) -> set[str]:
        """The tickers that were removed, and have been neither restored nor ingested since."""
        return removal.removed(self.path)

    def restore(self, ticker: str, *, afresh: bool = False) -> None:
        """Bring a removed ticker back. With `afresh`, its old prices stay out of the store."""
        if ticker not in self.removed():
            raise InputError(f"{self.path} has no removed ticker {ticker!r}.")
        with self._writing(ticker):
            removal.restore(self._folders_of(ticker), afresh=afresh)

    def _check_format(self) -> None:
        """Refuse a newer store. A damaged marker does no harm: each manifest has the format too."""
        try:
            checked_document(read_if_present(self._marker) or b"", self.path)
        except OSError as error:
            raise _unreadable(self.path, error) from error

    @property
    def _marker(self) -> Path:
        return self.path / "format.json"

    def _folders_of(self, ticker: str) -> list[Folder]:
        """The ticker's folder. One whose manifests are damaged may be listed under its own name."""
        names = [
            safe_name(ticker),
            *([ticker] if re.fullmatch(r"\w+-[0-9a-f]{12}", ticker) else []),
        ]
        return [Folder(self.path / name, ticker) for name in names]

    @contextmanager
    def _writing(self, ticker: str) -> Iterator[Folder]:
        """The ticker's folder, under a lock that the system frees when its holder dies."""
        folder = self._folders_of(ticker)[0]
        marker = json.dumps({"format": FORMAT}).encode() + b"\n"
        self._check_format()
        try:
            if read_if_present(self._marker) != marker:
                write_atomic(self._marker, marker)
            with FileLock(self.path / "locks" / f"{folder.path.name}.lock"):
                try:
                    yield folder
                finally:
                    folder.tidy()
        except OSError as error:
            raise StoreError(
                f"Cannot write {ticker} to {self.path}: {error.strerror or error}. Earlier "
                "prices are unharmed. Free some space or allow writing, then try again."
            ) from error

    def _ingest(self, ticker: str, series: Sequence[Staged], now: int, hold_back: bool) -> Ingested:
        error, empty = series[0].error, all(one.layout is None for one in series)
        if error is not None or (empty and not self._folders_of(ticker)[0].exists):
            notices = tuple(finding.detail for one in series for finding in one.findings)
            return Ingested(ticker, error=error and str(error), notices=notices)
        try:
            with self._writing(ticker) as folder:
                return Ingestion(folder, now, hold_back=hold_back).run(series)
        except VolarError as error:
            return Ingested(ticker, error=str(error))

    def _read(self, ticker: str, action: Callable[[Folder, Manifest], _Result]) -> _Result:
        """Run `action` on one state of the ticker, without a lock."""
        folder = self._folders_of(ticker)[0]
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
        self._folders_of(ticker)[-1].manifest()  # Raises if damage is the reason.
        if ticker in self.removed():
            raise InputError(
                f"{ticker} was removed from {self.path}. `volar restore {shlex.quote(ticker)}` "
                "brings it back."
            )
        raise InputError(f"{self.path} has no ticker {ticker!r}. Ingest its prices first.")


def _unreadable(path: Path, error: OSError) -> StoreError:
    return StoreError(
        f"Cannot read {path}: {error.strerror or error}. Check --home and its rights."
    )


def _last_day(as_of: date | None) -> int:
    return day_number(LAST_DAY if as_of is None else as_date(as_of, "as_of"))
