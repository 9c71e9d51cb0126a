"""The tables are the same however the work is split."""

import subprocess
import sys

import pytest
from command_line import assert_same_tables, bars, call, finish, save, start, table, wait_until
from threadpoolctl import threadpool_info, threadpool_limits

from volar.flows.runtime.blas import one_blas_thread

# The first worker to start on a fit dies there; the marker file spares the others.
DIE_ONCE = """
import os, signal
from volar.estimation import fit
from volar.reports import analysis
def dying(*arguments, **options):
    try:
        open({marker!r}, "x").close()
    except FileExistsError:
        return fit(*arguments, **options)
    os.kill(os.getpid(), signal.SIGKILL)
analysis.fit = dying
"""


def with_a_book(home):
    home.mkdir(exist_ok=True)
    positions = '{ ticker = "AAA", size = 1e6 }, { ticker = "BBB", size = -5e5 }'
    (home / "volar.toml").write_text(f"positions = [{positions}]")
    return home


@pytest.fixture(scope="module")
def alone(prefect_url, files, tmp_path_factory):
    home = with_a_book(tmp_path_factory.mktemp("alone"))
    assert call("run", *files, "--home", home, "--workers", "1").status == 0
    assert len(table(home, "book_risk"))
    return home


def test_local_processes_give_the_tables_of_one(alone, files, home):
    with_a_book(home)
    done = finish(start("run", *files, "--home", home, "--workers", "2"))
    assert done.status == 0, done.err
    assert "prefect" not in done.err.lower().replace(str(home).lower(), "")
    assert_same_tables(home, alone)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_tables(alone, files, home, tmp_path):
    pytest.importorskip("prefect_dask")
    from distributed import LocalCluster

    with_a_book(home)
    preload = tmp_path / "die_once.py"
    preload.write_text(DIE_ONCE.format(marker=str(tmp_path / "died")))
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--nthreads", "2", "--no-nanny", "--host", "127.0.0.1", "--preload", preload]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            done = finish(start("run", *files, "--home", home, "--dask", cluster.scheduler_address))
            assert sorted(str(worker.poll()) for worker in workers) == ["-9", "None"], done.err
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert done.status == 0, done.err
    assert "Traceback" not in done.err
    assert_same_tables(home, alone)


def test_a_wrong_dask_address_gets_a_clear_message(files, home):
    pytest.importorskip("prefect_dask")
    done = call("run", *files, "--home", home, "--dask", "nonsense://127.0.0.1")
    assert done.status == 2
    assert "Cannot reach a Dask scheduler" in done.err


def test_the_callers_blas_threads_change_no_table(tmp_path):
    # BLAS shares out only large products, hence the full window.
    prices = save(tmp_path / "AAA.parquet", bars(days=1000))
    for threads in (1, 2):
        with threadpool_limits(threads, "blas"):
            assert call("run", prices, "--home", tmp_path / str(threads)).status == 0
    assert_same_tables(tmp_path / "1", tmp_path / "2")


def test_blas_gets_its_threads_back_when_the_last_job_ends():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        with one_blas_thread:
            with one_blas_thread:
                assert threads() == {1}
            assert threads() == {1}
        assert threads() == {2}
