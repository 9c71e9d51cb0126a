"""The `volar` command: it gathers the subcommands, and prints any error as one message.

Nothing heavy is imported until a command runs, so that `--help` is quick.
"""

import os
import sys
from importlib.metadata import version as release_of
from typing import Annotated

import typer

from ..runtime.environment import prepare_command_line
from . import desk_commands, operation_commands, price_commands, report_commands

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 all done; 1 some tickers failed; 2 wrong call or nothing usable.",
)

for group in (desk_commands, report_commands, price_commands, operation_commands):
    app.add_typer(group.commands)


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
    """Volatility-at-risk and first-passage risk for tickers and books."""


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
