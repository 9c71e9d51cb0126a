"""The commands that keep a home fresh."""

from typing import Annotated

import typer

from .options import (
    AsOfOption,
    EventsOption,
    HomeOption,
    OutOption,
    Running,
    Spreading,
    home_folder,
    with_option_groups,
)

commands = typer.Typer()


@commands.command()
@with_option_groups
def init(home: HomeOption = None) -> int:
    """Write a commented volar.toml, for refresh and serve."""
    from .home_upkeep import write_settings

    return write_settings(home_folder(home))


@commands.command()
@with_option_groups
def refresh(
    running: Running,
    spreading: Spreading,
    home: HomeOption = None,
    as_of: AsOfOption = None,
    events: EventsOption = None,
    out: OutOption = None,
) -> int:
    """Fetch new prices for the tickers in volar.toml, and update the report."""
    from ..home import Home
    from ..runtime.notifications import failure_reported
    from ..runtime.process_pool import fork_early

    with failure_reported(Home(folder := home_folder(home))):
        if not spreading.dask:
            fork_early(spreading.workers, len(Home(folder).store().tickers()))
        from .flow_calls import Call

        return Call(folder, as_of, running.given(), spreading, events, out).refresh()


@commands.command()
@with_option_groups
def serve(
    spreading: Spreading,
    home: HomeOption = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Of the local Prefect server; 0 finds a free one.")
    ] = 0,
) -> int:
    """Refresh now and then on the schedule in volar.toml, until stopped."""
    from ..pipeline import Run
    from ..runtime import serving

    serving.serve(Run(str(home_folder(home)), None, None, spreading.workers, spreading.dask), port)
    return 0


@commands.command()
@with_option_groups
def status(home: HomeOption = None) -> int:
    """Show each ticker's last data, fit and error. Exits with 1 if any is stale or failed."""
    from .home_upkeep import print_status

    return print_status(home_folder(home))


@commands.command()
@with_option_groups
def notify(home: HomeOption = None) -> int:
    """Send a test message to each notification URL. Exits with 1 if one fails."""
    from .home_upkeep import try_notifications

    return try_notifications(home_folder(home))
