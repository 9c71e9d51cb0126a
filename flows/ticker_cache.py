"""What a night keeps of each ticker for the next run, in `HOME/state/cache`.

All of it can be computed again, so a stale, damaged or missing file is as none.
"""

import hashlib
import io
import pickle
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

from ..data.files import TEMPORARY_SUFFIX, safe_name, write_atomic

_PLAIN_DATA = {
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.numeric": {"_frombuffer"},
    "datetime": {"date"},
}


class _DataUnpickler(pickle.Unpickler):
    """Builds arrays and volar's records only, so that a file in a shared home cannot run code."""

    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN_DATA.get(module, ()):
            return super().find_class(module, name)
        if module.startswith(("volar.estimation.", "volar.reports.books.", "volar.data.realized.")):
            found = super().find_class(module, name)
            is_record = isinstance(found, type) and (
                is_dataclass(found) or issubclass(found, tuple)
            )
            if is_record and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not plain data")


@dataclass(frozen=True)
class TickerCache:
    """One ticker's cached values, by kind. A value comes back only for the key that it had."""

    home: Path
    ticker: str

    def get(self, kind: str, key: str) -> Any:
        try:
            content = self._path(kind).read_bytes()
            if content[:32] == _seal(key, content[32:]):
                return _DataUnpickler(io.BytesIO(content[32:])).load()
        except (OSError, pickle.UnpicklingError):
            pass
        return None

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
