"""The commands that read and store prices."""

from typing import Annotated

import typer

from .options import (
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
    files: Files,
    home: HomeOption = None,
    split: SplitOption = None,
) -> int:
    """Add prices to the store."""
    from .flow_calls import Call

    return Call(home_folder(home), None, {}, spreading).ingest(files, reading, split)
