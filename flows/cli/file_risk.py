"""`volar risk`: the recommended figures of some files, with no store and no Prefect."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...data.events import events_of, read_events
from ...data.realized import History
from ...reports.failures import failure_lines
from ...reports.ticker import Risk
from ..config.settings import Settings
from ..runtime.jobs import in_process
from ..runtime.memory import resume_collector
from .realized_table import file_histories
from .terminal import print_error, printable


def print_risk(
    files: Sequence[str],
    reading: Mapping[str, Any],
    running: Mapping[str, Any],
    splits: Sequence[str],
    events: Path | None,
) -> int:
    resume_collector()
    run, declared = Settings().overridden(running).run, read_events(events) if events else None
    histories = file_histories(files, reading, splits, declared, run.measure)

    def summary(history: History) -> str:
        own = None if declared is None else events_of(declared, history.ticker)
        return Risk(history, run.analysis(), own).summary()

    done = in_process("", {history.ticker: partial(summary, history) for history in histories})
    if done.results:
        print(printable("\n\n".join(done.results.values())))
    if done.failures:
        print_error("\n".join(failure_lines(done.failures)))
    return 2 if not done.results else int(bool(done.failures))
