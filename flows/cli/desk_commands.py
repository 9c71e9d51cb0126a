"""The commands that answer a question and write nothing."""

from typing import Annotated

import typer

from .options import (
    AsOfOption,
    EventsOption,
    Files,
    HomeOption,
    Reading,
    Running,
    SplitOption,
    home_folder,
    with_option_groups,
)

commands = typer.Typer()


@commands.command()
@with_option_groups
def risk(
    reading: Reading,
    running: Running,
    files: Files,
    split: SplitOption = None,
    events: EventsOption = None,
) -> int:
    """Print the recommended risk figures of some prices. Nothing is stored."""
    from .file_risk import print_risk

    return print_risk(files, reading.given(), running.given(), split or [], events)


@commands.command("what-if")
@with_option_groups
def what_if(
    trades: Annotated[
        list[str],
        typer.Argument(metavar="TICKER=SIZE", help="Money bought, or sold if negative: KO=-2e5."),
    ],
    book: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the only one, or the total.")
    ] = None,
    home: HomeOption = None,
    as_of: AsOfOption = None,
) -> int:
    """Show a book's risk before and after some trades. Nothing is written."""
    from .what_if import print_what_if

    return print_what_if(home_folder(home), trades, book, as_of)
