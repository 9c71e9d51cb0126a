"""Keeping a home fresh on a cron schedule."""

import asyncio
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from prefect.client.orchestration import get_client
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from ...data.calendars import get_calendar
from ...data.files import safe_name
from ..config.settings import Settings
from ..home import Home
from ..pipeline import Run, refresh
from ..status import require_sources
from . import progress
from .server import prefect_server

_POLL_SECONDS = 5


def schedules(settings: Settings) -> list[Schedule]:
    """The cron line in each exchange's time zone, unless `volar.toml` names one zone."""
    calendars = {entry.calendar or settings.calendar for entry in settings.tickers.values()}
    if settings.files or not calendars:
        calendars.add(settings.calendar)
    exchanges = {get_calendar(name).timezone for name in calendars}
    zones = [settings.schedule.timezone] if settings.schedule.timezone else sorted(exchanges)
    return [Cron(settings.schedule.cron, timezone=zone) for zone in zones]


def serve(run: Run, port: int) -> None:
    """Refresh now, which catches up any missed night, and then on schedule until stopped."""
    progress.show()
    home = Home(Path(run.home))
    settings = home.settings()
    require_sources(home, settings)
    os.environ[progress.SERVED] = "1"
    with prefect_server(scheduling=True, port=port) as dashboard, suppress(KeyboardInterrupt):
        progress.say(f"Prefect's dashboard: {dashboard}")
        asyncio.run(_serve(run, schedules(settings)))


async def _serve(run: Run, crons: list[Schedule]) -> None:
    home = Path(run.home)
    name = safe_name(str(home))[-12:]
    # With one slot, a run that is due waits for the one before it.
    runner = Runner(name=f"volar-{name}", limit=1, query_seconds=_POLL_SECONDS)
    deployment = await runner.aadd_flow(
        refresh,
        name=f"{safe_name(home.name)[:-12]}{name}",
        schedules=list(crons),
        paused=False,
        parameters={key: value for key, value in asdict(run).items() if value is not None},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    async with get_client() as client:
        await client.create_flow_run_from_deployment(deployment, name="catch-up")
    zones = ", ".join(str(cron.timezone) for cron in crons)
    progress.say(f"Refreshing {home} now, then at '{crons[0].cron}' in {zones}. Ctrl-C stops.")
    await runner.start()
