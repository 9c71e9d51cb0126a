"""Whatever interrupts a run, earlier data stays whole and the next run ends as a clean one does."""

import errno
import json
import os
import shutil
import signal
import threading

import pytest
from command_line import (
    assert_same_tables,
    bars,
    call,
    finish,
    latest_report,
    save,
    snapshot,
    start,
    tables,
)

from volar.data.store import Store
from volar.reports.archive.folders import publish

KILL_AT = """
import os, signal, pkgutil
owner = pkgutil.resolve_name({owner!r})
original = getattr(owner, {name!r})
def dying(*arguments, **options):
    if {place!r} in str(arguments):
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments, **options)
setattr(owner, {name!r}, dying)
"""
STAGES = {
    "before the store's manifest": ("pathlib:Path", "replace", "manifest.json"),
    "between two tickers": ("pathlib:Path", "replace", "BBB"),
    "while forecasting": ("volar.reports.analysis", "analyse", "BBB"),
    "while writing the report": ("pathlib:Path", "replace", "first_passage"),
    "after the report": ("pathlib:Path", "replace", "status.json"),
}


@pytest.fixture(scope="session")
def yesterday(prefect_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("yesterday")
    for seed, name in enumerate(["AAA", "BBB"]):
        save(folder / f"{name}.parquet", bars(seed).query("time < '2024-06-28 00:00Z'"))
    assert call("run", *folder.glob("*.parquet"), "--home", folder / "home").status == 0
    return folder / "home"


@pytest.fixture(scope="session")
def clean(yesterday, files, tmp_path_factory):
    """After an undisturbed night. Unlike a rebuild, it knows what yesterday published."""
    home = shutil.copytree(yesterday, tmp_path_factory.mktemp("undisturbed") / "home")
    assert call("run", *files, "--home", home).status == 0
    return home


@pytest.fixture
def home(yesterday, tmp_path):
    """A home with the prices and the report of the day before the last one."""
    return shutil.copytree(yesterday, tmp_path / "home")


def assert_recovers(home, yesterday, clean, files):
    day = latest_report(yesterday).name
    assert snapshot(home / "reports" / day) == snapshot(latest_report(yesterday))
    for report in (home / "reports").iterdir():
        assert snapshot(report).keys() == snapshot(latest_report(clean)).keys()
    assert all(Store(home).is_whole(ticker) for ticker in ("AAA", "BBB"))
    assert call("run", *files, "--home", home).status == 0
    assert_same_tables(home, clean)
    assert not list(home.rglob("*.tmp"))


@pytest.mark.parametrize("stage", STAGES)
def test_a_killed_run_loses_nothing(home, yesterday, clean, files, stage):
    owner, name, place = STAGES[stage]
    prelude = KILL_AT.format(owner=owner, name=name, place=place)
    killed = finish(start("run", *files, "--home", home, prelude=prelude))
    assert killed.status == -signal.SIGKILL, killed.err
    assert_recovers(home, yesterday, clean, files)


@pytest.mark.parametrize("writes_left", [0, 3, 12, 24])
def test_a_full_disk_loses_nothing(home, yesterday, clean, files, monkeypatch, writes_left):
    writes, fsync = iter(range(writes_left)), os.fsync

    def filling(descriptor):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        done = call("run", *files, "--home", home)
    assert done.status == 2
    assert "No space left" in done.err
    assert_recovers(home, yesterday, clean, files)


def test_two_runs_at_once_end_as_one(home, clean, files):
    runs = [start("run", *files, "--home", home) for _ in range(2)]
    ends = [finish(run) for run in runs]
    assert [end.status for end in ends] == [0, 0]
    assert sorted("Up to date" in end.out for end in ends) == [False, True]
    assert_same_tables(home, clean)


def test_a_damaged_ticker_is_named_and_ingesting_it_again_mends_it(home, clean, files):
    for part in (home / "store").glob("AAA*/**/*.parquet"):
        part.write_bytes(b"garbage")
    done = call("run", "--home", home, "--seed", "1")
    assert done.status == 1
    assert "AAA" in done.err.partition("Error:")[2]
    assert call("run", *files, "--home", home).status == 0
    assert_same_tables(home, clean)


def test_a_damaged_report_is_written_again(clean, files, tmp_path):
    home = shutil.copytree(clean, tmp_path / "copy")
    (latest_report(home) / "volar.parquet").write_bytes(b"garbage")
    (latest_report(home) / "my notes.txt").write_text("mine")
    assert call("run", "--home", home).status == 0
    assert_same_tables(home, clean)
    assert (latest_report(home) / "my notes.txt").read_text() == "mine"


@pytest.mark.parametrize("marker", ["store/format.json", "reports/2024-06-27/manifest.json"])
def test_a_newer_format_is_refused_and_left_alone(home, marker):
    (home / marker).write_text(json.dumps(json.loads((home / marker).read_text()) | {"format": 99}))
    before = snapshot(home)
    done = call("run", "--home", home)
    assert (done.status, snapshot(home)) == (2, before)
    assert "pgrade volar" in done.err


def test_a_reader_never_sees_half_a_report(clean, tmp_path):
    files = {path.name: path.read_bytes() for path in latest_report(clean).iterdir()}
    target = tmp_path / "reports" / "day"
    publish(files, target, tmp_path)

    def rewrite():
        for number in range(20):
            publish(files | {"index.html": b"%d" % number}, target, tmp_path)

    writer = threading.Thread(target=rewrite)
    writer.start()
    while writer.is_alive():
        for name in files.keys() - {"index.html"}:
            assert (target / name).read_bytes() == files[name]
    assert tables(target) == tables(latest_report(clean))
