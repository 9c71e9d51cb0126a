"""Sparing a worker the garbage collector's walks through code and data that it keeps for good."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_stages_seen: set[str] | None = None
"""None in a process that is not volar's own worker, whose collector is left alone."""


def take_charge() -> None:
    """Call as a worker starts. Collection pauses until its first batch: imports only allocate."""
    global _stages_seen
    _stages_seen = set()
    gc.disable()


@contextmanager
def batch_of(stage: str) -> Iterator[None]:
    """Exempt from collection what the imports and each stage's first batch have loaded."""
    if _stages_seen is None or stage in _stages_seen:
        yield
        return
    _stages_seen.add(stage)
    gc.freeze()
    gc.enable()
    yield
    gc.collect()
    gc.freeze()
