"""The commands that estimate, report and backtest."""

from pathlib import Path
from typing import Annotated

import typer

from .options import (
    AnyFiles,
    AsOfOption,
    HomeOption,
    Reading,
    Running,
    SplitOption,
    Spreading,
    Tickers,
    home_folder,
    with_option_groups,
)

commands = typer.Typer()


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
) -> int:
    """Ingest, estimate and report. Without files: what the store holds."""
    from .flow_calls import Call

    folder = home_folder(home, "volar-demo") if demo else home_folder(home)
    return Call(folder, as_of, running.given(), spreading).run(files or [], reading, split, demo)


def _add_stage(name: str, text: str) -> None:
    def stage(
        running: Running,
        spreading: Spreading,
        tickers: Tickers = None,
        home: HomeOption = None,
        as_of: AsOfOption = None,
    ) -> int:
        from .flow_calls import Call

        return Call(home_folder(home), as_of, running.given(), spreading).stage(name, tickers)

    commands.command(name, help=text)(with_option_groups(stage))


_add_stage("estimate", "Fit HAR and the models to stored prices.")
_add_stage("report", "Write the tables and the desk page from stored prices.")


@commands.command()
@with_option_groups
def backtest(
    running: Running,
    spreading: Spreading,
    tickers: Tickers = None,
    refit_every: Annotated[int, typer.Option(min=1, help="Days between estimations.")] = 250,
    home: HomeOption = None,
    as_of: AsOfOption = None,
) -> int:
    """Test the risk figures out of sample, walking forward through stored prices."""
    from .flow_calls import Call

    call = Call(home_folder(home), as_of, running.given(), spreading)
    return call.stage("backtest", tickers, refit_every)


@commands.command()
@with_option_groups
def figures(
    folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("figures"),
) -> int:
    """Redraw the main figures of the three papers."""
    from ...reports.papers import draw_figures

    print(*draw_figures(folder), sep="\n")
    return 0
