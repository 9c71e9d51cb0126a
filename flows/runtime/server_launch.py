"""Starting the process of a local Prefect server. Nothing heavy is imported here.

The server needs as long to load as volar itself, so the command line starts it first and both
load side by side.
"""

import atexit
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from enum import StrEnum, auto

FLOW_COMMANDS = ("run", "ingest", "estimate", "report", "backtest", "refresh")
_LONGEST_STOP_SECONDS = 120  # It finishes a migration first.
_TEMPORARY = {
    "PREFECT_UI_ENABLED": "false",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # It imports every Prefect plug-in.
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
}


class Mode(StrEnum):
    SCHEDULING = auto()
    """With the dashboard and the services that fire schedules."""
    TEMPORARY = auto()
    ONE_RUN = auto()
    """Temporary, and with only the parts of the API that a run of a flow uses."""


class Launch:
    """A server process, which prints its port and ends when its standard input is closed."""

    def __init__(self, mode: Mode, port: int = 0) -> None:
        self.log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.server_process", str(port), mode],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            text=True,
            env=os.environ | ({} if mode is Mode.SCHEDULING else _TEMPORARY),
            start_new_session=True,  # Ctrl-C must stop the flow before its server
        )

    def stop(self) -> None:
        """Let the server save what it holds, and wait for its end."""
        if not self.log.closed:
            try:
                self.process.communicate(timeout=_LONGEST_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.communicate()
            self.log.close()


_early: list[Launch] = []


def start_early(arguments: Sequence[str]) -> None:
    """Start a temporary server now, if the command line's `arguments` are likely to need one."""
    runs_a_flow = bool(arguments) and arguments[0] in FLOW_COMMANDS
    if not runs_a_flow or {"-h", "--help"} & set(arguments) or "prefect" in sys.modules:
        return
    if not os.environ.get("PREFECT_API_URL"):
        _early.append(launch := Launch(Mode.ONE_RUN))
        atexit.register(launch.stop)
        if sys.platform == "linux" and (pipe := launch.process.stdin):
            os.register_at_fork(after_in_child=pipe.close)  # or a worker would keep it alive


def take_early() -> Launch | None:
    """The server that `start_early` started, if any."""
    return _early.pop() if _early else None
