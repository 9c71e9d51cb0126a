"""`volar serve`: refreshing on schedule, and through outages of the Prefect server."""

import asyncio
import io
import os
import signal
import sys
import time
from contextlib import redirect_stdout, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import PrefectClient, get_client
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from ...data.files import safe_name
from ...models.errors import VolarError
from ..home import Home
from ..pipeline import Run, refresh
from ..status import require_sources
from . import notifications, progress
from .environment import debugging
from .schedule import RunTime, schedules, too_early
from .server import ServerAwayError, prefect_server

POLL_SECONDS = 5.0
PATIENCE_SECONDS = 45.0
"""A refresh in progress outlasts an outage this long. After it, all is stopped and begun anew."""
_REPLAN_SECONDS = 60.0
_STALE_CHECK_SECONDS = 3600.0


def serve(run: Run, port: int) -> None:
    """Refresh now, which catches up any missed night, and then on schedule until stopped."""
    progress.show()
    home = Home(Path(run.home))
    require_sources(home, home.settings())
    os.environ[progress.SERVED] = "1"
    with suppress(KeyboardInterrupt):
        _Service(run, home).keep_serving(port)


@dataclass
class _Service:
    run: Run
    home: Home
    run_times: list[RunTime] = field(default_factory=list)
    has_served: bool = False
    waiting: bool = False
    stale_checked: float = field(default_factory=time.monotonic)

    def keep_serving(self, port: int) -> None:
        while True:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            try:
                with prefect_server(scheduling=True, port=port) as dashboard:
                    progress.say(f"Prefect's dashboard: {dashboard}")
                    # Prefect's runner prints tracebacks to standard output when a poll fails.
                    with redirect_stdout(sys.stdout if debugging() else _Discarded()):
                        asyncio.run(self._session())
                return
            except Exception as error:
                if not (self.has_served or isinstance(error, ServerAwayError)):
                    raise
                self._say_waiting(error)
            self._check_staleness()
            time.sleep(POLL_SECONDS)

    async def _session(self) -> None:
        """Serve until told to stop. Raises if the server stays away."""
        # With one slot, a run that is due waits for the one before it.
        runner = Runner(
            name=f"volar-{self._id}", limit=1, query_seconds=POLL_SECONDS, pause_on_shutdown=False
        )
        async with get_client() as client:
            deployment = await self._catch_up(runner, client)
            running = asyncio.create_task(runner.start())
            try:
                await self._watch(runner, running, client)
            finally:
                running.cancel()
                await asyncio.wait([running], timeout=PATIENCE_SECONDS)
                ended = running.done() and not running.cancelled()
                failure = running.exception() if ended else None
                # The runner's own way to pause would hang for a minute on a server that is away.
                with suppress(Exception):
                    await asyncio.wait_for(client.pause_deployment(deployment), POLL_SECONDS)
            if failure and not runner.stopping:
                raise failure

    async def _watch(self, runner: Runner, running: asyncio.Task, client: PrefectClient) -> None:
        answered = planned = time.monotonic()
        answers = True
        while not (await asyncio.wait([running], timeout=POLL_SECONDS))[0]:
            was_away, answers = not answers, await _answers(client)
            if answers:
                answered = time.monotonic()
                if was_away:
                    await self._catch_up(runner, client)
                elif answered - planned > _REPLAN_SECONDS:
                    planned = answered
                    if await asyncio.to_thread(self._replan):
                        await self._deploy(runner)
                await asyncio.to_thread(self._check_staleness)
            elif runner.stopping:
                return
            elif time.monotonic() - answered > PATIENCE_SECONDS:
                raise ServerAwayError("no answer")

    async def _catch_up(self, runner: Runner, client: PrefectClient) -> UUID:
        self._replan()
        deployment = await self._deploy(runner)
        await client.create_flow_run_from_deployment(deployment, name="catch-up")
        back = "The Prefect server is back. " * self.waiting
        progress.say(f"{back}Refreshing {self.home.path} now. Ctrl-C stops.")
        self.has_served, self.waiting = True, False
        return deployment

    async def _deploy(self, runner: Runner) -> UUID:
        return await runner.aadd_flow(
            refresh,
            name=f"{safe_name(self.home.path.name)[:-12]}{self._id}",
            schedules=[Cron(cron, timezone=zone) for cron, zone in self.run_times],
            paused=False,
            parameters={key: value for key, value in asdict(self.run).items() if value is not None},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )

    def _replan(self) -> bool:
        """Follow `volar.toml`, and the calendars that feeds name. True if the schedule changed."""
        try:
            settings, store = self.home.settings(), self.home.store()
            run_times = schedules(settings, store)
        except (VolarError, OSError):  # The next refresh reports it.
            return False
        if changed := run_times != self.run_times:
            self.run_times = run_times
            progress.say(f"Schedule: {', '.join(map(str, run_times))}")
            for warning in too_early(settings, store):
                progress.say(warning)
        return changed

    def _check_staleness(self) -> None:
        """A refresh that crashes or never starts cannot itself say that the data went stale."""
        if time.monotonic() - self.stale_checked > _STALE_CHECK_SECONDS:
            self.stale_checked = time.monotonic()
            notifications.notify_if_stale(self.home)

    def _say_waiting(self, error: Exception) -> None:
        if not self.waiting:
            self.waiting = True
            reason = error if isinstance(error, VolarError) else type(error).__name__
            away = isinstance(error, ServerAwayError)
            progress.say(
                f"The Prefect server does not answer{'' if away else f' properly ({reason})'}. "
                "Waiting for it; a refresh will catch up when it is back."
            )

    @property
    def _id(self) -> str:
        return safe_name(str(self.home.path))[-12:]


class _Discarded(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


async def _answers(client: PrefectClient) -> bool:
    try:
        return await asyncio.wait_for(client.api_healthcheck(), 2 * POLL_SECONDS) is None
    except TimeoutError:
        return False
