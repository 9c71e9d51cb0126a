"""Ending a served refresh without a traceback when `volar serve` is stopped."""

import multiprocessing
import os
import sys
from typing import Any, TextIO

from prefect.exceptions import TerminationSignal

from .environment import debugging
from .progress import SERVED


def _is_stop(error: BaseException | None) -> bool:
    while error and not isinstance(error, TerminationSignal):
        error = error.__context__
    return error is not None


class _SilentOnStop:
    """A stream that drops what is written about a termination signal."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return len(text) if _is_stop(sys.exc_info()[1]) else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def stop_quietly_if_served() -> None:
    """Prefect turns SIGTERM into an exception, which can leave its engine at any point outside
    the flow. multiprocessing prints it, and has no hook to prevent that."""
    if os.environ.get(SERVED) and multiprocessing.parent_process() and not debugging():
        sys.stderr = _SilentOnStop(sys.stderr)
        # While the process is ending, Python prints it through these instead.
        uncaught, ignored = sys.excepthook, sys.unraisablehook
        sys.excepthook = lambda *error: _is_stop(error[1]) or uncaught(*error)
        sys.unraisablehook = lambda error: _is_stop(error.exc_value) or ignored(error)
