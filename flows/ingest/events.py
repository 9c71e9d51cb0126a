"""A home's events: those of its events file, those given with `--events`, and the feeds'."""

import json
import math
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data.errors import StoreError
from ...data.events import ACTION_KINDS, EVERY_TICKER, actions_of, events_of, read_events
from ...data.files import safe_name, write_atomic
from ...data.prices import Action

_COLUMNS = ["ticker", "date", "kind", "when", "value"]
_KEY = ["ticker", "date", "kind"]
_SAME_EVENT = np.timedelta64(30, "D")
"""A feed's date this near to a declared one of its kind is taken for the same event."""
_SOON = timedelta(days=35)
_WEEK = timedelta(days=7)

_Row = list[Any]
_Version = tuple[Path, int, int] | None


@dataclass(frozen=True)
class HomeEvents:
    """The events kept under `folder`, together with those of the events `file`."""

    folder: Path
    file: Path | None = None

    def of(self, ticker: str) -> pd.DataFrame:
        """The ticker's events and those for all, as `read_events` gives them."""
        declared, fed = self._declared().of(ticker), self._fed(ticker).get("events")
        if not fed:
            return declared
        events = _frame(fed)
        gaps = np.abs(events["date"].to_numpy()[:, None] - declared["date"].to_numpy())
        own_kind = declared["kind"].where(declared["ticker"] != EVERY_TICKER, "").to_numpy()
        same = (gaps <= _SAME_EVENT) & (events["kind"].to_numpy()[:, None] == own_kind)
        events = pd.concat([declared, events[~same.any(axis=1)]])
        return events.sort_values("date", kind="stable", ignore_index=True)

    def actions(self, ticker: str) -> tuple[Action, ...]:
        """The splits, dividends and rolls that the user has declared for the ticker."""
        return self._declared().actions(ticker)

    def declare(self, path: Path) -> int:
        """Keep the events of a file, and count them.

        For the tickers that it lists, they replace those that this file gave before. So a date
        is moved or withdrawn by editing the file and giving it again.
        """
        rows, name = _rows(read_events(path)), str(path.expanduser().resolve())
        files, listed = _read_json(self._declared_file), {row[0] for row in rows}
        files[name] = [row for row in files.pop(name, []) if row[0] not in listed] + rows
        _write_json(self._declared_file, files)
        return len(rows)

    def feed_is_due(self, ticker: str, today: date) -> bool:
        """Whether to ask the feed again: daily while a date is near, and otherwise weekly."""
        fed = self._fed(ticker)
        if "asked" not in fed:
            return True
        since = today - date.fromisoformat(fed["asked"])
        near = any(str(today) <= row[1] <= str(today + _SOON) for row in fed["events"])
        return since >= _WEEK or (near and since.days != 0)

    def keep_from_feed(self, ticker: str, events: pd.DataFrame | None, today: date) -> None:
        """A feed's dates replace its earlier ones from the first on, so a moved date goes away."""
        rows = [] if events is None else _rows(events)
        start = min((row[1] for row in rows), default=str(date.max))
        older = [row for row in self._fed(ticker).get("events", []) if row[1] < start]
        _write_json(self._feed_file(ticker), {"asked": str(today), "events": older + rows})

    @property
    def _declared_file(self) -> Path:
        return self.folder / "declared.json"

    def _feed_file(self, ticker: str) -> Path:
        return self.folder / "feeds" / f"{safe_name(ticker)}.json"

    def _fed(self, ticker: str) -> dict[str, Any]:
        return _read_json(self._feed_file(ticker))

    def _declared(self) -> "_Declared":
        file = self.file and (_version(self.file) or (self.file, 0, 0))
        return _declared(_version(self._declared_file), file)


class _Declared:
    """The user's events, indexed so that a ticker costs the same however many there are."""

    def __init__(self, events: pd.DataFrame) -> None:
        self._events = events
        names = events["ticker"].str.upper()
        self._rows = events.groupby(names).indices
        self._with_actions = set(names[events["kind"].isin(ACTION_KINDS)])
        self._for_all = events[events["ticker"] == EVERY_TICKER].reset_index(drop=True)

    def of(self, ticker: str) -> pd.DataFrame:
        if ticker.upper() not in self._rows:
            return self._for_all.copy(deep=False)
        return events_of(self._candidates(ticker), ticker)

    def actions(self, ticker: str) -> tuple[Action, ...]:
        if self._with_actions.isdisjoint([ticker.upper(), EVERY_TICKER]):
            return ()
        return actions_of(self._candidates(ticker), ticker)

    def _candidates(self, ticker: str) -> pd.DataFrame:
        rows = [self._rows[name] for name in {ticker.upper(), EVERY_TICKER} & self._rows.keys()]
        return self._events.take(np.sort(np.concatenate(rows)))


@lru_cache(maxsize=4)
def _declared(remembered: _Version, file: _Version) -> _Declared:
    """Of one ticker, date and kind, the events file's rows stand, and then the latest given."""
    frames = [_frame(rows) for rows in _read_json(remembered[0]).values()] if remembered else []
    frames += [read_events(file[0])] if file else []
    events = pd.concat([_frame([]), *frames], keys=range(len(frames) + 1), names=["rank", None])
    events = events.reset_index("rank")
    events = events[events["rank"] == events.groupby(_KEY)["rank"].transform("max")]
    return _Declared(events[_COLUMNS].sort_values(["date", "ticker", "kind"], ignore_index=True))


def _version(path: Path) -> _Version:
    try:
        status = path.stat()
    except OSError:
        return None
    return path, max(status.st_mtime_ns, status.st_ctime_ns), status.st_size


def _rows(events: pd.DataFrame) -> list[_Row]:
    columns = (events[name].tolist() for name in _COLUMNS)
    return [
        [ticker, f"{day:%Y-%m-%d}", kind, when, None if math.isnan(value) else value]
        for ticker, day, kind, when, value in zip(*columns, strict=True)
    ]


def _frame(rows: list[_Row]) -> pd.DataFrame:
    ticker, day, kind, when, value = zip(*rows, strict=True) if rows else [()] * len(_COLUMNS)
    ticker, kind, when = (pd.array(list(text), dtype="str") for text in (ticker, kind, when))
    columns = ticker, np.array(day, "M8[ns]"), kind, when, np.array(value, float)
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise StoreError(
            f"{path} is damaged ({error}). Correct it, or delete it and give its events again."
        ) from None


def _write_json(path: Path, content: dict[str, Any]) -> None:
    data = json.dumps(content, indent=1).encode() + b"\n"
    if not path.exists() or path.read_bytes() != data:
        write_atomic(path, data)
