"""The commands that run a flow. What can be checked is checked before Prefect starts."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from ...data.calendars import get_calendar
from ...data.events import read_events
from ...data.files import write_atomic
from ...data.reader import expand_sources
from ...models.errors import InputError
from .. import pipeline
from ..demo import demo_files
from ..home import Home
from ..ingest.intake import FileReading
from ..ingest.splits import parse_split
from ..outcome import Outcome
from ..runtime import progress
from ..runtime.process_pool import preload
from ..runtime.server import prefect_server
from ..status import nothing_stored, require_sources
from . import summary
from .options import Reading, Spreading, parse_day


class Call:
    """One call of the command line. Each public method returns the exit status."""

    def __init__(
        self,
        folder: Path,
        as_of: str | None,
        flags: dict[str, Any],
        spreading: Spreading,
        events: Path | None = None,
        out: Path | None = None,
    ) -> None:
        progress.show()
        self._home = Home(folder)
        self._settings = self._home.settings().overridden(flags)
        if events:
            read_events(events)
        if out and out.is_file():
            raise InputError(f"{out} is a file. Give --out a folder.")
        paths = (path and str(path.expanduser().absolute()) for path in (out, events))
        self._run = pipeline.Run(
            str(folder), parse_day(as_of), flags or None, spreading.workers, spreading.dask, *paths
        )

    def run(
        self, files: Sequence[str], reading: Reading, splits: Sequence[str] | None, demo: bool
    ) -> int:
        if demo and files:
            raise InputError("--demo runs on simulated prices. Give either it or files, not both.")
        if not files and (flag := next(iter(reading.given()), None)):
            raise InputError(
                f"--{flag.replace('_', '-')} says how to read a file, and none was given. Add the "
                "file, or use `volar report TICKER` for a stored ticker."
            )
        if demo and not self._home.settings_file.exists() and not self._home.store().tickers():
            for name, text in demo_files().items():
                if not (self._home.path / name).exists():
                    write_atomic(self._home.path / name, text.encode())
        if not files and not demo:
            self._require_stored([])
        inputs = self._inputs(files, reading, splits, demo)
        preload()  # while the server is still starting
        return _finish(lambda: pipeline.run_flow(self._run, inputs))

    def ingest(self, files: Sequence[str], reading: Reading, splits: Sequence[str] | None) -> int:
        inputs = self._inputs(files, reading, splits, demo=False)
        return _finish(lambda: pipeline.ingest_flow(self._run, inputs))

    def stage(self, name: str, tickers: list[str] | None, *arguments: Any) -> int:
        self._require_stored(tickers or [])
        flow = getattr(pipeline, f"{name}_flow")
        return _finish(lambda: flow(self._run, tickers or [], *arguments))

    def refresh(self) -> int:
        require_sources(self._home, self._settings)
        return _finish(lambda: pipeline.refresh(*astuple(self._run)))

    def _inputs(
        self, files: Sequence[str], reading: Reading, splits: Sequence[str] | None, demo: bool
    ) -> pipeline.Inputs:
        if reading.calendar is not None:
            get_calendar(reading.calendar)
        as_read = FileReading(self._home, self._settings, reading.given())
        sources = expand_sources(files) if files else []
        price_files = [as_read.file(source) for source in sources]
        return pipeline.Inputs(price_files, [parse_split(text) for text in splits or ()], demo)

    def _require_stored(self, tickers: Sequence[str]) -> None:
        stored = self._home.store().tickers()
        if not stored:
            raise InputError(nothing_stored(self._home))
        if tickers and not set(tickers) & set(stored):
            close = difflib.get_close_matches(tickers[0].upper(), stored, n=5, cutoff=0)
            raise InputError(
                f"{tickers[0]} is not in the store of {self._home.path}, which has "
                f"{', '.join(close)}{', ...' * (len(stored) > len(close))}. "
                "Add it with `volar ingest FILE`."
            )


def _finish(flow: Callable[[], Any]) -> int:
    with prefect_server():
        try:
            outcome: Outcome = flow()
        except pipeline.RunFailedError as error:
            outcome = error.outcome
        summary.print_outcome(outcome)
    return outcome.exit_status
