"""Finding a Prefect server: the user's own when one is configured, else one on loopback."""

import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

import httpx
import prefect.context
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from ...models.errors import VolarError
from .memory import resume_collector
from .server_launch import Launch, Mode, take_early

# A first start compiles Prefect and creates its database, which is slow on a busy machine.
_STARTUP_SECONDS = 300


class ServerAwayError(VolarError):
    """The Prefect server does not answer."""


@contextmanager
def prefect_server(*, scheduling: bool = False, port: int = 0) -> Iterator[str]:
    """Point Prefect at a working server for the length of the block, and yield its address.

    Prefect's own temporary server outlives a killed run and prints tracebacks as it stops, so
    volar starts the same server itself. It fires schedules only with `scheduling`.
    """
    resume_collector()
    launch = take_early()
    if configured := get_current_settings().api.url:
        if launch:
            launch.stop()
        _require_answer(configured)
        yield _address(get_current_settings().ui_url or configured)
        return
    launch = launch or Launch(Mode.SCHEDULING if scheduling else Mode.TEMPORARY, port)
    try:
        with _pointed_at(url := await_health(launch)):
            try:
                yield _address(url)
            finally:
                if launch.process.poll() is None:
                    _flush_history()
    finally:
        launch.stop()


@contextmanager
def _pointed_at(url: str) -> Iterator[None]:
    """For every thread: one that sees no server would start its own."""
    before = prefect.context.GLOBAL_SETTINGS_CONTEXT
    os.environ["PREFECT_API_URL"] = url
    prefect.context.refresh_global_settings_context()
    # Building Prefect's settings takes a tenth of a second, so it is done no more than needed.
    overridden = get_current_settings().api.url != url
    try:
        with temporary_settings({PREFECT_API_URL: url}) if overridden else nullcontext():
            yield
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        prefect.context.GLOBAL_SETTINGS_CONTEXT = before


def _address(url: str) -> str:
    return str(httpx.URL(url).copy_with(username=None, password=None)).removesuffix("/api")


def _require_answer(url: str) -> None:
    with get_client(sync_client=True) as client:
        problem = client.api_healthcheck()
    if problem is not None:
        raise ServerAwayError(
            f"The configured Prefect server {_address(url)} does not answer "
            f"({type(problem).__name__}). Start it, or unset PREFECT_API_URL "
            "(`prefect config unset PREFECT_API_URL`) to run on a temporary one."
        )


def await_health(launch: Launch) -> str:
    """The address of a local server's API, once it answers."""
    process, log = launch.process, launch.log
    assert process.stdout is not None
    port = process.stdout.readline().strip()
    url = f"http://127.0.0.1:{port}/api"
    deadline = time.monotonic() + _STARTUP_SECONDS
    with httpx.Client(trust_env=False, verify=False) as client:
        while port and process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{url}/health").is_success:
                    return url
            time.sleep(0.03)
    with suppress(subprocess.TimeoutExpired):
        process.wait(timeout=5)
    log.seek(0)
    last_words = [line for line in log.read().splitlines() if "Error" in line] or ["no answer"]
    raise VolarError(
        f"The local Prefect server did not start ({last_words[-1].strip()}). Check that its port "
        f"is free and that {get_current_settings().home} can be written, or set PREFECT_HOME to "
        "another folder."
    )


def _flush_history() -> None:
    """Send Prefect's queued logs and events while their server is still there."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=5)
    EventsWorker.drain_all(timeout=5)
