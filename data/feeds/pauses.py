"""What a vendor's refusals mean for the other tickers, in this process and in other workers."""

import hashlib
import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock

from ..files import write_atomic

GIVEN_UP_SECONDS = 3600
"""How long a vendor is left alone at most, where no new refresh begins."""

_lock = threading.Lock()
_in_memory: dict[str, "Standing"] = {}


@dataclass
class Standing:
    """Times are seconds since 1970, which all workers share."""

    paused_until: float = 0.0
    """No request may be sent before this, whichever refresh it belongs to."""
    failed_tickers: int = 0
    """Those in a row that the vendor failed for a reason that is not the symbol's."""
    given_up_until: float = 0.0
    reason: str = ""


class Pauses:
    """One vendor's `Standing`: in a file in `folder`, or without one in this process's memory."""

    def __init__(self, vendor: str, address: str | None, folder: Path | None) -> None:
        self._key = hashlib.sha256(f"{vendor} {address}".encode()).hexdigest()[:12]
        self._path = folder / f"pause-{self._key}.json" if folder else None

    def read(self) -> Standing:
        return _read(self._path) if self._path else _in_memory.get(self._key, Standing())

    @contextmanager
    def edit(self) -> Iterator[Standing]:
        if self._path is None:
            with _lock:
                yield _in_memory.setdefault(self._key, Standing())
            return
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._path.with_name("pauses.lock")):
            yield (standing := _read(self._path))
            _write(self._path, standing)


def begin_refresh(state_folder: Path) -> None:
    """Try again the vendors that the last refresh gave up on. A pause they asked for still holds.

    Call it before any worker fetches.
    """
    for path in state_folder.glob("pause-*.json"):
        if (until := _read(path).paused_until) > time.time():
            _write(path, Standing(paused_until=until))
        else:
            path.unlink(missing_ok=True)


def _read(path: Path) -> Standing:
    with suppress(OSError, ValueError, TypeError):
        return Standing(**json.loads(path.read_bytes()))
    return Standing()


def _write(path: Path, standing: Standing) -> None:
    write_atomic(path, json.dumps(asdict(standing)).encode(), durable=False)
