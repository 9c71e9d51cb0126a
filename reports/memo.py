"""Results that one night can hand to the next, because the refit rule leaves them unchanged."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from ..estimation.forecasters.common import FILE
from .archive.versions import library_versions

T = TypeVar("T")

_DIGEST_BYTES = 20


class Memo:
    """Values by a hash of all their inputs, so that a memo saves time and changes no result.

    One that is damaged, or that other code wrote, is ignored.
    """

    def __init__(self, packed: bytes | None = None) -> None:
        self._packed, self._used = packed, {}
        self._known: dict[bytes, Any] = {}
        if isinstance(packed, bytes) and packed[:_DIGEST_BYTES] == _seal(packed[_DIGEST_BYTES:]):
            self._known = pickle.loads(packed[_DIGEST_BYTES:])

    def get(self, make: Callable[[], T], *inputs: object) -> T:
        """What `make` returns, which must depend on `inputs` alone: arrays, or plain values."""
        digest = hashlib.sha1(usedforsecurity=False)
        for value in inputs:
            if isinstance(value, np.ndarray):
                digest.update(f"{value.dtype.str}{value.shape}".encode() + value.tobytes())
            else:
                digest.update(repr(value).encode())
        key = digest.digest()
        if key not in self._used:
            self._used[key] = self._known[key] if key in self._known else make()
        return self._used[key]

    def packed(self) -> bytes:
        """The values asked for since it was opened."""
        if self._packed and self._known and self._used.keys() == self._known.keys():
            return self._packed
        body = pickle.dumps(self._used, pickle.HIGHEST_PROTOCOL)
        return _seal(body) + body


def _seal(body: bytes) -> bytes:
    return hashlib.sha1(_code() + body, usedforsecurity=False).digest()


@cache
def _code() -> bytes:
    return repr(library_versions()).encode() + FILE.read_bytes()
