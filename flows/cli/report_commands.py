"""The commands that estimate, report and backtest."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .options import (
    AnyFiles,
    AsOfOption,
    EventsOption,
    HomeOption,
    OutOption,
    Reading,
    Running,
    SplitOption,
    Spreading,
    Tickers,
    home_folder,
    with_option_groups,
)

commands = typer.Typer()


class _Methods(StrEnum):
    recommended = "recommended"


@commands.command()
@with_option_groups
def run(
    reading: Reading,
    running: Running,
    spreading: Spreading,
    files: AnyFiles = None,
    demo: Annotated[bool, typer.Option("--demo", help="Run on simulated prices.")] = False,
    home: HomeOption = None,
    as_of: AsOfOption = None,
    split: SplitOption = None,
    events: EventsOption = None,
    out: OutOption = None,
) -> int:
    """Ingest, estimate and report. Without files: what the store holds."""
    from .flow_calls import Call

    folder = home_folder(home, "volar-demo") if demo else home_folder(home)
    call = Call(folder, as_of, running.given(), spreading, events, out)
    return call.run(files or [], reading, split, demo)


@commands.command()
@with_option_groups
def estimate(
    running: Running,
    spreading: Spreading,
    tickers: Tickers = None,
    home: HomeOption = None,
    as_of: AsOfOption = None,
    events: EventsOption = None,
) -> int:
    """Fit HAR and the models to stored prices."""
    from .flow_calls import Call

    return Call(home_folder(home), as_of, running.given(), spreading, events).stage(
        "estimate", tickers
    )


@commands.command()
@with_option_groups
def report(
    running: Running,
    spreading: Spreading,
    tickers: Tickers = None,
    home: HomeOption = None,
    as_of: AsOfOption = None,
    events: EventsOption = None,
    out: OutOption = None,
) -> int:
    """Write the tables, the desk page and the workbook from stored prices."""
    from .flow_calls import Call

    call = Call(home_folder(home), as_of, running.given(), spreading, events, out)
    return call.stage("report", tickers)


@commands.command()
@with_option_groups
def backtest(
    running: Running,
    spreading: Spreading,
    tickers: Tickers = None,
    refit_every: Annotated[
        int | None, typer.Option(min=1, help="Days between estimations. Default: as in reports.")
    ] = None,
    only: Annotated[_Methods | None, typer.Option(help="Skip the other methods.")] = None,
    events: EventsOption = None,
    home: HomeOption = None,
    as_of: AsOfOption = None,
) -> int:
    """Test the risk figures out of sample, walking forward through stored prices."""
    from .flow_calls import Call

    call = Call(home_folder(home), as_of, running.given(), spreading, events)
    return call.stage("backtest", tickers, refit_every, only is not None)


@commands.command()
@with_option_groups
def figures(
    folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("figures"),
) -> int:
    """Redraw the main figures of the three papers."""
    from ...reports.papers import draw_figures

    print(*draw_figures(folder), sep="\n")
    return 0
