"""A Prefect server on loopback that lives exactly as long as the process that started it.

Run as `python -m volar.flows.runtime.server_process PORT temporary|scheduling`. It prints its
port, and ends when its standard input closes, which also happens when the parent is killed.
"""

import gc
import os
import socket
import sys
import threading
import time

_SECONDS_TO_FINISH = 3.0


def _serve(port: int, *, temporary: bool) -> None:
    listener = socket.create_server(("127.0.0.1", port))
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.environ["PREFECT_UI_API_URL"] = f"http://127.0.0.1:{port}/api"

    gc.disable()  # start-up only allocates; collecting meanwhile costs a fifth of its time
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=temporary, final=True)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))

    def stop_with_parent() -> None:
        sys.stdin.read()
        server.should_exit = True
        time.sleep(_SECONDS_TO_FINISH)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run(sockets=[listener])
    os._exit(0)  # the database is closed; tearing down the interpreter would add a second


if __name__ == "__main__":
    _serve(int(sys.argv[1]), temporary=sys.argv[2] == "temporary")
