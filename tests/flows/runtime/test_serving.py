"""Running unattended: `volar serve`, and a worker of a work pool."""

import re
import signal
import socket
import socketserver
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
from command_line import bars, latest_report, save, start, wait_until

IMPATIENT = """
from volar.flows.runtime import serving
serving.POLL_SECONDS, serving.PATIENCE_SECONDS = 1, 5
"""


class Relay:
    """A loopback address for the tests' Prefect server, which can go away and come back."""

    def __init__(self, url):
        self.port, self.server, self.connections = 0, None, []
        self.target = ("127.0.0.1", urlsplit(url).port)

    def open(self):
        relay = self

        class Handler(socketserver.BaseRequestHandler):
            def handle(self):
                with socket.create_connection(relay.target) as target:
                    relay.connections += [self.request, target]
                    threading.Thread(target=_pipe, args=(target, self.request), daemon=True).start()
                    _pipe(self.request, target)

        class Server(socketserver.ThreadingTCPServer):
            allow_reuse_address = daemon_threads = True

        self.server = Server(("127.0.0.1", self.port), Handler)
        self.port = self.server.server_address[1]
        threading.Thread(target=self.server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


def _pipe(source, target):
    with suppress(OSError):
        while data := source.recv(65536):
            target.sendall(data)
        target.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def last_day(home):
    """Drops all of a ticker's prices but the last day's, and gives a function that drops those."""
    frame = bars()
    save(home / "drop/old/AAA.parquet", frame[frame["time"] < "2024-06-28"])
    (home / "volar.toml").write_text("files = 'drop'\n")
    return lambda: save(home / "drop/AAA.parquet", frame.tail(78))


def _refreshes(pid):
    """Whether a run's process is alive. That of multiprocessing's tracker stays for good."""
    try:
        commands = [" ".join(child.cmdline()) for child in psutil.Process(pid).children()]
    except psutil.NoSuchProcess:
        return True  # one has just ended; look again
    return any("resource_tracker" not in command for command in commands)


@contextmanager
def served(home, **options):
    """`volar serve`, and a function that waits until its log has said something so many times."""
    log = home.parent / "serve.log"
    with log.open("w") as stream:
        serving = start("serve", "--home", home, stdout=stream, stderr=stream, **options)

    def said(text, times=1, *, then_idle=False):
        wait_until(lambda: log.read_text().count(text) >= times or serving.poll() is not None)
        assert serving.poll() is None, log.read_text()
        wait_until(lambda: not (then_idle and _refreshes(serving.pid)))
        return log.read_text()

    try:
        yield said
        children = psutil.Process(serving.pid).children(recursive=True)
        serving.send_signal(signal.SIGTERM)
        assert serving.wait(timeout=120) == 0, log.read_text()
    finally:
        serving.kill()
    assert psutil.wait_procs(children, timeout=60)[1] == []
    assert not re.search("Traceback|fault in volar", log.read_text()), log.read_text()


def test_serve_catches_up_fires_on_schedule_and_stops_its_server(unconfigured, home, last_day):
    (home / "volar.toml").write_text("files = 'drop'\n[schedule]\ncron = '* * * * *'\n")
    with served(home) as said:
        said("Wrote")
        assert latest_report(home).name == "2024-06-27"
        last_day()
        log = said("Wrote", 2)
        assert latest_report(home).name == "2024-06-28"

        api = re.search(r"http://127.0.0.1:\d+", log)[0] + "/api"
        with httpx.Client(base_url=api, trust_env=False) as client:
            artifacts = client.post("/artifacts/filter", json={}).json()
            (run_id,) = {
                a["flow_run_id"] for a in artifacts if "Wrote" in a["data"] and "06-28" in a["data"]
            }
            assert client.get(f"/flow_runs/{run_id}").json()["auto_scheduled"]


def test_serve_waits_for_its_server_and_catches_up(prefect_url, home, last_day):
    relay = Relay(prefect_url)
    relay.open()
    relay.close()
    url = {"PREFECT_API_URL": f"http://127.0.0.1:{relay.port}/api"}
    with served(home, prelude=IMPATIENT, environment=url) as said:
        said("Waiting for it")
        relay.open()
        said("Wrote", then_idle=True)
        relay.close()
        last_day()
        said("Waiting for it", 2)
        assert latest_report(home).name == "2024-06-27"
        relay.open()
        said("Wrote", 2, then_idle=True)
        assert latest_report(home).name == "2024-06-28"
        relay.close()  # It must also stop cleanly while the server is away.


STOPPED_RUN = """
import multiprocessing
run = (
    "import sys, prefect.exceptions, volar.flows.pipeline; print('Wrote', file=sys.stderr);"
    "raise prefect.exceptions.TerminationSignal(15)"
)
process = multiprocessing.get_context("spawn").Process(target=exec, args=(run, {}))
process.start()
process.join()
"""


def test_a_served_refresh_that_is_stopped_prints_no_traceback(monkeypatch):
    monkeypatch.setenv("VOLAR_SERVED", "1")
    done = subprocess.run([sys.executable, "-c", STOPPED_RUN], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "Wrote\n")


def test_the_work_pool_recipe_runs_on_a_process_worker(prefect_url, home, last_day):
    from prefect import get_client
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.workers.process import ProcessWorker

    page = (Path(__file__).parents[3] / "docs" / "operations.md").read_text()
    (recipe,) = re.findall(r"(?ms)^```py\n(.*?)^```", page)
    template = ProcessWorker.get_default_base_job_template()
    with get_client(sync_client=True) as client:
        pool = WorkPoolCreate(name="my-pool", type="process", base_job_template=template)
        client.create_work_pool(pool, overwrite=True)
        exec(recipe.replace("/srv/desk", str(home)), {})
        deployment = client.read_deployment_by_name("volar-refresh/nightly")
        assert deployment.schedules[0].schedule.timezone == "America/New_York"
        run = client.create_flow_run_from_deployment(deployment.id)
        command = [sys.executable, "-m", "prefect", "worker", "start", "--pool", "my-pool"]
        worker = subprocess.run(
            [*command, "--run-once"], cwd=home.parent, capture_output=True, text=True, timeout=400
        )
        assert client.read_flow_run(run.id).state.is_completed(), worker.stdout + worker.stderr
    assert latest_report(home).name == "2024-06-27"
