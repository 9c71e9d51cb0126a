"""What a night keeps of each ticker for the next run, in `HOME/state/cache`.

All of it can be computed again, so a stale, damaged or missing file is as none.
"""

import hashlib
import os
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..data.files import TEMPORARY_SUFFIX, safe_name, write_atomic


@dataclass(frozen=True)
class TickerCache:
    """One ticker's cached values, by kind. A value comes back only for the key that it had."""

    home: Path
    ticker: str

    def get(self, kind: str, key: str) -> Any:
        try:
            with self._path(kind).open("rb") as file:
                seal, body, owner = file.read(32), file.read(), os.fstat(file.fileno()).st_uid
        except OSError:
            return None
        # Loading a pickle can run code, so in a shared home nobody loads another user's.
        trusted = not hasattr(os, "geteuid") or owner in (0, os.geteuid())
        return pickle.loads(body) if trusted and seal == _seal(key, body) else None

    def put(self, kind: str, key: str, value: Any) -> None:
        body = pickle.dumps(value, protocol=5)
        write_atomic(self._path(kind), _seal(key, body) + body, durable=False)

    def _path(self, kind: str) -> Path:
        return _folder(self.home) / f"{safe_name(self.ticker)}.{kind}"


def clear_leftovers(home: Path) -> None:
    """Remove half-written files and a backtest's legs. The caller holds the lock on `home`."""
    for path in _folder(home).glob("*"):
        if path.suffix in (TEMPORARY_SUFFIX, ".walk"):
            path.unlink()


def _folder(home: Path) -> Path:
    return home / "state" / "cache"


def _seal(key: str, body: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(body)
    return digest.digest()
