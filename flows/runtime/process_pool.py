"""Local worker processes. They never load Prefect, which would cost each seconds and 100 MB."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

from .jobs import Done, Result, in_process
from .memory import pause_collector, resume_collector

_stages_seen: set[str] = set()


class ProcessPool:
    """Runs batches of jobs, for any thread that asks."""

    def __init__(self, workers: int) -> None:
        spawn = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(workers, spawn, _start_worker)
        for _ in range(workers):  # They load volar while the caller is still finding its jobs.
            self._executor.submit(_load)

    def run(self, label: str, jobs: Mapping[str, Callable[[], Result]]) -> Done[Result]:
        return self._executor.submit(_work, label, jobs).result()

    def close(self) -> None:
        """Drop the batches that wait, and let those in hand finish."""
        self._executor.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Tie a worker to its run: leave Ctrl-C to the run, and end at once if the run is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pause_collector()

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _load() -> None:
    import_module("..ticker_jobs", __package__)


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
