"""Local worker processes. They never load Prefect, which would cost each seconds and 100 MB."""

import gc
import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

from .jobs import Done, Result, in_process
from .memory import keep_freed_memory, pause_collector, resume_collector

# Starting a worker takes seconds, longer than a few small jobs do.
_FEWEST_JOBS_FOR_WORKERS = 8

_stages_seen: set[str] = set()


class ProcessPool:
    """Runs batches of jobs, for any thread that asks."""

    def __init__(self, workers: int, start_method: str = "spawn") -> None:
        context = multiprocessing.get_context(start_method)
        self._executor = ProcessPoolExecutor(workers, context, _start_worker)
        if start_method == "fork":
            self._executor.submit(int)  # the executor forks all its workers on its first job

    def run(self, label: str, jobs: Mapping[str, Callable[[], Result]]) -> Done[Result]:
        return self._executor.submit(_work, label, jobs).result()

    def close(self) -> None:
        """Drop the batches that wait, and let those in hand finish."""
        self._executor.shutdown(cancel_futures=True)


_forked: list[ProcessPool] = []


def fork_early(workers: int | None, tickers: int) -> None:
    """Start the workers as copies of this process, which spares each a second of imports.

    That is safe only on Linux, and before Prefect has started its threads.
    """
    count, fewest_jobs = local_workers(workers, heavy=False)
    if sys.platform == "linux" and "prefect" not in sys.modules and tickers >= fewest_jobs:
        preload()
        _forked.append(ProcessPool(count, "fork"))


def take_forked() -> ProcessPool | None:
    return _forked.pop() if _forked else None


def local_workers(asked: int | None, *, heavy: bool) -> tuple[int, float]:
    """How many workers to use, and the fewest jobs that are worth starting them for."""
    count = asked or _usable_cores()
    fewest = 2 if heavy or asked else _FEWEST_JOBS_FOR_WORKERS
    return count, fewest if count > 1 else math.inf


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start_worker() -> None:
    """Tie a worker to its run: leave Ctrl-C to the run, and end at once if the run is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pause_collector()
    keep_freed_memory()

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def preload() -> None:
    """All that a ticker's job needs, with what would otherwise wait for its first use."""
    import numpy as np

    from ...estimation.forecasters.sample import smoothed

    for module in ("..ticker_jobs", "exchange_calendars", "scipy.interpolate"):
        import_module(module, __package__)
    smoothed(np.ones(1), 0.5, 1.0)  # numba loads most of itself on a kernel's first call


def _work(label: str, jobs: Mapping[str, Callable[[], Result]]) -> Done[Result]:
    """What the imports and each stage's first batch load stays, so the collector can skip it."""
    if label in _stages_seen:
        return in_process(label, jobs)
    _stages_seen.add(label)
    resume_collector()
    done = in_process(label, jobs)
    gc.collect()
    gc.freeze()
    return done
