"""The commands that read and store prices."""

from typing import Annotated

import typer

from .options import (
    AnyFiles,
    EventsOption,
    Files,
    HomeOption,
    Reading,
    SplitOption,
    Spreading,
    Tickers,
    home_folder,
    with_option_groups,
)

commands = typer.Typer()
SomeTickers = Annotated[list[str], typer.Argument(metavar="TICKER")]


@commands.command()
@with_option_groups
def realized(
    reading: Reading,
    files: Files,
    split: SplitOption = None,
    events: EventsOption = None,
    quality: Annotated[
        bool, typer.Option("--quality", help="Print what the cleaning did instead.")
    ] = False,
) -> int:
    """Print daily realized measures as CSV. Nothing is stored."""
    from .realized_table import print_realized

    return print_realized(files, reading.given(), split or [], events, quality=quality)


@commands.command()
@with_option_groups
def ingest(
    reading: Reading,
    spreading: Spreading,
    files: AnyFiles = None,
    home: HomeOption = None,
    split: SplitOption = None,
    events: EventsOption = None,
) -> int:
    """Add prices or events to the store."""
    from ...models.errors import InputError
    from ..home import Home

    if not (files or events):
        raise InputError("Give the price files to add, or --events FILE.")
    if events:
        print(f"Events kept for later runs: {Home(home_folder(home)).declare_events(events):,}")
        if not (files or split):
            return 0
    from .flow_calls import Call

    return Call(home_folder(home), None, {}, spreading).ingest(files or [], reading, split)


@commands.command()
@with_option_groups
def remove(tickers: SomeTickers, home: HomeOption = None) -> int:
    """Take tickers out of the store and of later refreshes. `volar restore` brings them back."""
    from . import store_upkeep

    return store_upkeep.remove(home_folder(home), tickers)


@commands.command()
@with_option_groups
def restore(
    tickers: SomeTickers,
    home: HomeOption = None,
    correction: Annotated[
        int | None,
        typer.Option(metavar="NUMBER", min=1, help="Put back the prices that it replaced."),
    ] = None,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Let a refresh fill a removed ticker anew.")
    ] = False,
) -> int:
    """Bring back removed tickers, or undo a correction."""
    from . import store_upkeep

    return store_upkeep.restore(home_folder(home), tickers, correction, afresh)


@commands.command()
@with_option_groups
def corrections(tickers: Tickers = None, home: HomeOption = None) -> int:
    """List the changes to stored prices, and the sources that are held back."""
    from . import store_upkeep

    return store_upkeep.print_corrections(home_folder(home), tickers or [])


@commands.command()
@with_option_groups
def confirm(tickers: SomeTickers, home: HomeOption = None) -> int:
    """Store the files or feeds that a refresh held back. What they replace is kept."""
    from . import store_upkeep

    return store_upkeep.confirm(home_folder(home), tickers)
