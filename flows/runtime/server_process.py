"""A Prefect server on loopback that lives exactly as long as the process that started it.

Run as `python -m volar.flows.runtime.server_process PORT MODE`. It prints its port, and ends when
its standard input closes, which also happens when the parent is killed.
"""

import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from .memory import pause_collector, resume_collector
from .server_launch import Mode

_SECONDS_TO_FINISH = 3.0
_NOT_FOR_ONE_RUN = tuple(
    f"prefect.server.api.{part}"
    for part in (
        "automations", "collections", "deployments", "saved_searches", "task_workers",
        "templates", "ui", "variables", "work_queues", "workers", "concurrency_limits",
    )
)  # fmt: skip


def _leave_out_unused_routes() -> None:
    """Building the routes that a single run never calls would take a fifth of the start-up."""
    from prefect.server.utilities.server import PrefectRouter

    add = PrefectRouter.add_api_route

    def add_if_used(self: Any, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        if not endpoint.__module__.startswith(_NOT_FOR_ONE_RUN):
            add(self, path, endpoint, **options)

    PrefectRouter.add_api_route = add_if_used


def _serve(port: int, mode: Mode) -> None:
    listener = socket.create_server(("127.0.0.1", port))
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.environ["PREFECT_UI_API_URL"] = f"http://127.0.0.1:{port}/api"
    os.environ["PREFECT_API_DATABASE_MIGRATE_ON_START"] = "false"
    migrating, started = threading.Lock(), []

    def stop_with_parent() -> None:
        sys.stdin.read()
        with migrating:  # A migration that is cut short can leave the database unusable.
            for running in started:
                running.should_exit = True
                time.sleep(_SECONDS_TO_FINISH)
            os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()

    pause_collector()
    if mode is Mode.ONE_RUN:
        _leave_out_unused_routes()
    import uvicorn
    from prefect.server.api.server import create_app

    from .server_database import migrate

    with migrating:
        migrate()
    app = create_app(ephemeral=mode is not Mode.SCHEDULING)
    resume_collector()
    started.append(server := uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on")))
    server.run(sockets=[listener])
    os._exit(0)  # the database is closed; tearing down the interpreter would add a second


if __name__ == "__main__":
    _serve(int(sys.argv[1]), Mode(sys.argv[2]))
