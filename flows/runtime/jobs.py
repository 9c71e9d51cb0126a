"""Doing one piece of work for many tickers, so that one failure does not stop the others."""

import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from ...models.errors import VolarError
from .blas import one_blas_thread
from .environment import debugging

Result = TypeVar("Result")


@dataclass(frozen=True)
class Done(Generic[Result]):
    """The result of each job that worked, and the reason for each that did not, by name."""

    results: dict[str, Result]
    failures: dict[str, str]


class Spread(Protocol):
    """Runs named jobs somewhere: in this process, on local cores or on a cluster.

    After the `last` jobs the workers are let go, so that their memory is free for the report.
    """

    def __call__(
        self, label: str, jobs: Mapping[str, Callable[[], Result]], *, last: bool = False
    ) -> Done[Result]: ...


def in_process(
    label: str, jobs: Mapping[str, Callable[[], Result]], *, last: bool = False
) -> Done[Result]:
    """The plainest `Spread`: one job after another."""
    done: Done[Result] = Done({}, {})
    with one_blas_thread:
        for name, job in jobs.items():
            try:
                done.results[name] = job()
            except Exception as error:
                done.failures[name] = explain(error)
    return done


def gathered(parts: Iterable[Done[Any]]) -> Done[Any]:
    """The outcome of several batches, in the order of the jobs' names."""
    results, failures = {}, {}
    for part in parts:
        results |= part.results
        failures |= part.failures
    return Done(dict(sorted(results.items())), dict(sorted(failures.items())))


def explain(error: Exception) -> str:
    """Any error as a message for the user."""
    if debugging():
        traceback.print_exception(error)
    if isinstance(error, VolarError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        place = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror}{place}. Check the path, its permissions and the free space."
    return (
        f"Unexpected {type(error).__name__}: {error}. This is a fault in volar; "
        "run again with VOLAR_DEBUG=1 to see where."
    )
