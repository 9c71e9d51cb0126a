"""The `volar` command: its subcommands and their options. `flow_calls.py` does the work.

Nothing heavy is imported until a command runs, so that `--help` is quick.
"""

import os
import sys
from importlib.metadata import version as release_of
from pathlib import Path
from typing import Annotated

import typer

from ..runtime.environment import prepare_command_line
from .options import (
    AsOfOption,
    HomeOption,
    Reading,
    Running,
    SplitOption,
    Spreading,
    home_folder,
    with_option_groups,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 all done; 1 some tickers failed; 2 wrong call or nothing usable.",
)

_FILES = "Price files, folders, globs or URLs."
Files = Annotated[list[str], typer.Argument(metavar="FILE", help=_FILES)]
AnyFiles = Annotated[list[str] | None, typer.Argument(metavar="FILE", help=_FILES)]
Tickers = Annotated[
    list[str] | None, typer.Argument(metavar="TICKER", help="Default: all in the store.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"volar {release_of('volar')}")
        raise typer.Exit


@app.callback()
def _volar(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Volatility-at-risk and first-passage risk from intraday prices."""


@app.command()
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


@app.command()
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
    from .plain_commands import print_realized

    return print_realized(files, reading.given(), split or [], quality=quality)


@app.command()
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

    app.command(name, help=text)(with_option_groups(stage))


_add_stage("estimate", "Fit HAR and the models to stored prices.")
_add_stage("report", "Write the tables and the desk page from stored prices.")


@app.command()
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


@app.command()
@with_option_groups
def init(home: HomeOption = None) -> int:
    """Write a commented volar.toml, for refresh and serve."""
    from .plain_commands import write_settings

    return write_settings(home_folder(home))


@app.command()
@with_option_groups
def refresh(
    running: Running, spreading: Spreading, home: HomeOption = None, as_of: AsOfOption = None
) -> int:
    """Fetch new prices for the tickers in volar.toml, and update the report."""
    from .flow_calls import Call

    return Call(home_folder(home), as_of, running.given(), spreading).refresh()


@app.command()
@with_option_groups
def serve(
    spreading: Spreading,
    home: HomeOption = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Of the local Prefect server; 0 finds a free one.")
    ] = 0,
) -> int:
    """Refresh now and then on the schedule in volar.toml, until stopped."""
    from .flow_calls import Call

    return Call(home_folder(home), None, {}, spreading).serve(port)


@app.command()
@with_option_groups
def status(home: HomeOption = None) -> int:
    """Show each ticker's last data, fit and error. Exits with 1 if any is stale or failed."""
    from .plain_commands import print_status

    return print_status(home_folder(home))


@app.command()
@with_option_groups
def figures(
    folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("figures"),
) -> int:
    """Redraw the main figures of the three papers."""
    from ...reports.papers import draw_figures

    print(*draw_figures(folder), sep="\n")
    return 0


def main() -> None:
    """Run the command line, with every error as one message."""
    prepare_command_line()
    try:
        app(prog_name="volar")
    except BrokenPipeError:  # as in `volar realized FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from ..runtime.jobs import explain
        from .terminal import print_error

        print_error(explain(error))
        sys.exit(2)
