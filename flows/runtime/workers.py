"""Spreading jobs as Prefect tasks, over local cores or a Dask cluster."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ...models.errors import InputError, VolarError
from . import progress
from .jobs import Done, Result, Spread, explain, gathered, in_process
from .process_pool import ProcessPool, local_workers, take_forked

_LARGEST_BATCH = 50
_BATCHES_PER_WORKER = 4
_SMALLEST_SHARE = 0.1  # of the first batch


class _Batch:
    """Jobs in a plain object, which neither Prefect nor Dask walks through in search of futures."""

    def __init__(self, jobs: Iterable[tuple[str, Callable[[], Any]]]) -> None:
        self.jobs = dict(jobs)


@task(name="batch", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
def _run_batch(label: str, batch: _Batch, pool: ProcessPool | None = None) -> Done[Any]:
    return (pool.run if pool else in_process)(label, batch.jobs)


@contextmanager
def prefect_spread(workers: int | None, dask: str | None, *, heavy: bool) -> Iterator[Spread]:
    """A `Spread` for use inside a flow. `heavy` jobs are worth a process even when few."""
    with ExitStack() as stack:
        if dask:
            yield _TaskSpread(stack, *_cluster(stack, dask), fewest_jobs=1)
            return
        spread = _TaskSpread(stack, None, *local_workers(workers, heavy=heavy))
        if forked := take_forked():
            spread.start_locally(forked)
        yield spread


@dataclass
class _TaskSpread:
    """Locally, each task is a thread of this process that hands its batch to `pool`."""

    stack: ExitStack
    runner: TaskRunner[Any] | None
    workers: int
    fewest_jobs: float
    pool: ProcessPool | None = None

    def __call__(
        self, label: str, jobs: Mapping[str, Callable[[], Result]], *, last: bool = False
    ) -> Done[Result]:
        parts = []
        if jobs:
            with progress.stage(label, len(jobs)) as advance:
                for part in self._run(label, self._batches(jobs), len(jobs) >= self.fewest_jobs):
                    parts.append(part)
                    advance(len(part.results) + len(part.failures))
        if last and self.pool:
            self.stack.close()
            self.runner = self.pool = None  # Any later jobs start new workers.
        done = gathered(parts)
        for part in parts:
            part.results.clear()  # Prefect holds each task's result until the flow ends
        return done

    def start_locally(self, pool: ProcessPool | None = None) -> TaskRunner[Any]:
        # With a thread to spare, a worker that has finished finds its next batch waiting.
        self.runner = runner = self.stack.enter_context(ThreadPoolTaskRunner(self.workers + 1))
        self.pool = pool or ProcessPool(self.workers)
        self.stack.callback(self.pool.close)
        return runner

    def _batches(self, jobs: Mapping[str, Any]) -> Iterator[_Batch]:
        """Groups of jobs, since a task of its own would cost a ticker as much as its work.

        The last ones are smaller, so that the workers finish together.
        """
        items, left = iter(jobs.items()), len(jobs)
        first = min(math.ceil(left / (self.workers * _BATCHES_PER_WORKER)), _LARGEST_BATCH)
        while left > 0:
            size = min(first, math.ceil(max(left / self.workers / 2, _SMALLEST_SHARE * first)))
            yield _Batch(islice(items, size))
            left -= size

    def _run(self, label: str, batches: Iterable[_Batch], apart: bool) -> Iterator[Done[Any]]:
        if not apart:
            for batch in batches:
                yield _run_batch(label, batch)
            return
        runner, shared = self.runner or self.start_locally(), {"label": label, "pool": self.pool}
        futures = [runner.submit(_run_batch, shared | {"batch": each}) for each in batches]
        while futures:  # Dask keeps a result for as long as its future
            yield _result(futures.pop(0))


def _result(future: PrefectFuture[Done[Any]]) -> Done[Any]:
    try:
        return future.result()
    except Exception as error:
        explain(error)
        raise VolarError(
            f"A worker was lost ({type(error).__name__}), perhaps for lack of memory. Nothing "
            "stored is harmed: run again, with fewer --workers if it recurs."
        ) from error


def _cluster(stack: ExitStack, address: str) -> tuple[TaskRunner[Any], int]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError(
            "--dask needs prefect-dask. Install it with `pip install prefect-dask`, or with "
            '`pip install ".[dask]"` in a clone of volar.'
        ) from None
    runner = DaskTaskRunner(address=address)
    try:
        stack.enter_context(runner)
        threads = sum(runner.client.nthreads().values())  # pyright: ignore[reportAttributeAccessIssue]
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Give --dask the address that "
            "`dask scheduler` prints."
        ) from None
    if not threads:
        progress.say(f"The Dask cluster at {address} has no workers yet; waiting for one")
    return runner, max(threads, 1)
