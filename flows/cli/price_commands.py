"""The commands that read and store prices."""

from typing import Annotated

import typer

from ...models.errors import InputError
from .options import (
    AnyFiles,
    EventsOption,
    Files,
    HomeOption,
    Reading,
    SplitOption,
    Spreading,
    home_folder,
    with_option_groups,
)

commands = typer.Typer()


@commands.command()
@with_option_groups
def realized(
    reading: Reading,
    files: Files,
    split: SplitOption = None,
    quality: Annotated[
        bool, typer.Option("--quality", help="Print what the cleaning did instead.")
    ] = False,
) -> int:
    """Print daily realized measures as CSV. Nothing is stored."""
    from .realized_table import print_realized

    return print_realized(files, reading.given(), split or [], quality=quality)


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
    if not (files or events):
        raise InputError("Give the price files to add, or --events FILE.")
    from ..home import Home

    if events:
        print(f"Events kept for later runs: {Home(home_folder(home)).declare_events(events):,}")
        if not (files or split):
            return 0
    from .flow_calls import Call

    return Call(home_folder(home), None, {}, spreading).ingest(files or [], reading, split)
