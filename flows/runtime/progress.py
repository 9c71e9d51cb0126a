"""Telling the user what is going on. It goes to standard error, and only for the command line."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn

from ..cli.terminal import printable

SERVED = "VOLAR_SERVED"
"""Set for the processes in which `volar serve` runs its refreshes."""

_log = logging.getLogger("volar")
_console = Console(stderr=True, quiet=True, highlight=False, markup=False, emoji=False)


def show() -> None:
    _console.quiet = False


def say(message: str) -> None:
    _log.info("%s", message)
    _console.print(printable(message), soft_wrap=True)


def warn(message: str) -> None:
    """Say what went wrong beside the run's work, also if `volar serve` started the run."""
    _log.warning("%s", message)
    _console.print(printable(message), soft_wrap=True)
    if _console.quiet:
        _print_if_served(message)


def announce(message: str) -> None:
    """Log a run's result, and print it if the run was started by `volar serve`."""
    _log.info("%s", message)
    _print_if_served(message)


def _print_if_served(message: str) -> None:
    if os.environ.get(SERVED):
        print(f"{datetime.now():%Y-%m-%d %H:%M:%S} {printable(message)}", file=sys.stderr)


@contextmanager
def stage(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a stage while it runs, and yield the function that counts finished items."""
    if not _console.is_terminal:
        say(f"{label} ...")
        yield lambda _: None
        return
    counter = [BarColumn(), MofNCompleteColumn()] if total else []
    columns = [SpinnerColumn(), TextColumn("{task.description}", markup=False), *counter]
    with Progress(*columns, console=_console, transient=True) as display:
        task = display.add_task(label, total=total)
        yield lambda done: display.advance(task, done)
