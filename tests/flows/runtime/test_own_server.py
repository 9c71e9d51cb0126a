"""Commands that start a Prefect server of their own, as on a machine with no set-up."""

import re
import signal
import socket
from contextlib import suppress

import httpx
import pandas as pd
import psutil
import pytest
from command_line import bars, finish, latest_report, save, start, table, wait_until

from volar.flows.demo import TRUTH


@pytest.fixture
def unconfigured(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL")
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))


@pytest.fixture
def dead_port():
    """A loopback port of ours on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def test_the_demo_needs_no_set_up_and_finds_its_true_parameters(unconfigured, tmp_path, dead_port):
    proxy = {"HTTP_PROXY": f"http://127.0.0.1:{dead_port}", "NO_PROXY": "", "no_proxy": ""}
    running, started = start("run", "--demo", "--workers=2", cwd=tmp_path, environment=proxy), set()

    def ended():
        with suppress(psutil.Error):
            children = psutil.Process(running.pid).children(recursive=True)
            started.update(" ".join(child.cmdline()) for child in children)
        return running.poll() is not None

    wait_until(ended)
    done = finish(running)
    assert sum("server" in command for command in started) == 1
    assert done.status == 0, done.err
    assert not re.search(r"Traceback|Warning:|INFO|Cancelled|Flow run", done.out + done.err)
    assert re.search(r"SIM-RFSV +hurst +0.14 +0.1", done.out)

    home = tmp_path / "volar-demo"
    assert "Simulated prices" in (latest_report(home) / "index.html").read_text()
    estimates = table(home, "parameters").query(
        "status == 'free' and parameter != 'noise_variance'"
    )
    own = estimates[estimates["model"] == estimates["ticker"].map(lambda t: TRUTH[t][0])]
    true = pd.Series(
        [getattr(TRUTH[r.ticker][1], r.parameter) for r in own.itertuples()], own.index
    )
    assert len(own) >= 9
    assert ((own["estimate"] - true).abs() < 4 * own["std_error"]).all()


def test_a_configured_server_that_is_down_is_reported(files, home, dead_port):
    url = {"PREFECT_API_URL": f"http://127.0.0.1:{dead_port}/api"}
    done = finish(start("run", *files, "--home", home, environment=url))
    assert (done.status, done.err.count("Error:")) == (2, 1)
    assert "does not answer" in done.err


def test_serve_catches_up_fires_on_schedule_and_stops_its_server(unconfigured, home, tmp_path):
    frame = bars()
    save(home / "drop/old/AAA.parquet", frame[frame["time"] < "2024-06-28"])
    (home / "volar.toml").write_text("files = 'drop'\n[schedule]\ncron = '* * * * *'\n")
    log = tmp_path / "serve.log"
    with log.open("w") as stream:
        serving = start("serve", "--home", home, stdout=stream, stderr=stream)
    try:
        wait_until(lambda: "Wrote" in log.read_text() or serving.poll() is not None)
        assert latest_report(home).name == "2024-06-27"
        save(home / "drop/AAA.parquet", frame.tail(78))
        wait_until(lambda: log.read_text().count("Wrote") == 2)
        assert latest_report(home).name == "2024-06-28"

        api = re.search(r"http://127.0.0.1:\d+", log.read_text())[0] + "/api"
        with httpx.Client(base_url=api, trust_env=False) as client:
            artifacts = client.post("/artifacts/filter", json={}).json()
            (run_id,) = {
                a["flow_run_id"] for a in artifacts if "Wrote" in a["data"] and "06-28" in a["data"]
            }
            assert client.get(f"/flow_runs/{run_id}").json()["auto_scheduled"]
        children = psutil.Process(serving.pid).children(recursive=True)
        serving.send_signal(signal.SIGTERM)
        assert serving.wait(timeout=120) == 0
    finally:
        serving.kill()
    assert psutil.wait_procs(children, timeout=60)[1] == []
    assert "Traceback" not in log.read_text()
