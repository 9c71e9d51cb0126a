"""Commands that start a Prefect server of their own, as on a machine with no set-up."""

import re
import sqlite3
from contextlib import closing, suppress

import pandas as pd
import psutil
import pytest
from command_line import assert_same_tables, call, finish, latest_report, start, table, wait_until

from volar.flows.demo import TRUTH
from volar.flows.runtime import server_database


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

    with closing(sqlite3.connect(tmp_path / "prefect/prefect.db")) as database:
        states = database.execute("SELECT state_type FROM flow_run").fetchall()
    assert states == [("COMPLETED",)]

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


@pytest.fixture
def stored(files, home):
    """A home with prices and no report, whose refresh forks its workers."""
    assert call("ingest", *files, "--home", home).status == 0
    (home / "volar.toml").write_text(f'files = "{files[0].parent}"')
    return home


def test_a_refresh_on_forked_workers_gives_the_tables_of_one(stored, clean, unconfigured):
    done = finish(start("refresh", "--home", stored, "--workers=2"))
    assert done.status == 0, done.err
    assert "Warning" not in done.err
    assert_same_tables(stored, clean)


def test_a_killed_refresh_leaves_neither_workers_nor_a_server(stored, unconfigured):
    running = start("refresh", "--home", stored, "--workers=2")
    wait_until(lambda: len(psutil.Process(running.pid).children()) >= 3)
    children = psutil.Process(running.pid).children()
    running.kill()
    finish(running)
    assert psutil.wait_procs(children, timeout=120)[1] == []


def test_a_configured_server_that_is_down_is_reported(files, home, dead_port):
    url = {"PREFECT_API_URL": f"http://127.0.0.1:{dead_port}/api"}
    done = finish(start("run", *files, "--home", home, environment=url))
    assert (done.status, done.err.count("Error:")) == (2, 1)
    assert "does not answer" in done.err


def test_a_kept_database_is_used_only_while_it_fits(tmp_path, monkeypatch):
    upgrades = []

    def upgrade():
        upgrades.append(database)
        with closing(sqlite3.connect(database)) as connection, connection:
            connection.execute("DROP TABLE IF EXISTS alembic_version")
            connection.execute("CREATE TABLE alembic_version AS SELECT 'newest' AS version_num")

    monkeypatch.setattr(server_database, "_upgrade", upgrade)
    for name in ("first", "first", "second"):
        server_database._migrate_file(database := tmp_path / f"{name}.db", tmp_path / "kept")
        assert server_database._revision(database) == "newest"
    assert upgrades == [tmp_path / "first.db"]
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'older'")
        connection.execute("CREATE TABLE history AS SELECT 1")
    server_database._migrate_file(database, tmp_path / "kept")
    assert upgrades[1:] == [database]
    server_database._migrate_file(database := tmp_path / "third.db", tmp_path / "kept")
    with closing(sqlite3.connect(database)) as connection:
        tables = connection.execute("SELECT name FROM sqlite_master").fetchall()
    assert tables == [("alembic_version",)], "one user's history must not reach a new database"
