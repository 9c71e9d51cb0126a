"""The `volar` command."""

import sys

from ..runtime.environment import prepare_command_line
from ..runtime.server_launch import start_early

__all__ = ["main"]


def main() -> None:
    """Run the command line. Prefect's server starts first, and loads while volar does."""
    prepare_command_line()
    start_early(sys.argv[1:])
    from .app import main

    main()
