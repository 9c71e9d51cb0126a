"""Uses what an install without extras must be able to do, against a server on loopback."""

import os
import subprocess
import sys
import tempfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd

messages = []


class Handler(SimpleHTTPRequestHandler):
    def do_POST(self) -> None:
        messages.append(self.rfile.read(int(self.headers["Content-Length"])))
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def volar(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "volar.flows", *arguments], cwd=folder, check=True)


with tempfile.TemporaryDirectory() as folder:
    dates = pd.bdate_range("2022-01-03", periods=400, name="date")
    closes = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(dates)).cumsum())
    pd.Series(closes, dates, name="close").to_csv(Path(folder) / "ABC.csv")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address = f"127.0.0.1:{server.server_port}"
    os.environ.update(VOLAR_NOTIFY=f"json://{address}", no_proxy="127.0.0.1")

    volar("run", f"http://{address}/ABC.csv", "--calendar", "24/5", "--home", "home")
    assert list(Path(folder).glob("home/reports/*/index.html"))
    assert b"ABC is stale" in messages[0]

    from volar import risk

    risk(Path(folder) / "ABC.csv", calendar="24/5").plot()
