"""The `volar` command."""

import atexit
import gc
import sys

from ..runtime.environment import prepare_command_line
from ..runtime.memory import pause_collector
from ..runtime.server_launch import FLOW_COMMANDS, start_early

__all__ = ["main"]


def main() -> None:
    """Run the command line. Prefect's server starts first, and loads while volar does."""
    prepare_command_line()
    start_early(arguments := sys.argv[1:])
    if arguments and arguments[0] in (*FLOW_COMMANDS, "risk") and "pandas" not in sys.modules:
        pause_collector()  # until the command has loaded what it needs
    atexit.register(gc.freeze)  # Python's last collection would take half a second
    from .app import main

    main()
