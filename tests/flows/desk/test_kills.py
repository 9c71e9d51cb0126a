"""After a kill at any stage of a night, a rerun ends as a clean run does."""

import os
import shutil
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import desk_homes
import pytest
from command_line import assert_same_tables, snapshot, table
from desk_homes import DAYS, configure, night, position, report, store_until

from volar.flows.home import Home

KILLED_REPORT = """
import os, pathlib, signal, sys, desk_homes
home, name, place = sys.argv[1:]
original = getattr(os, name)
def dying(*arguments, **options):
    if place in str(arguments):
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments, **options)
setattr(os, name, dying)
desk_homes.report(pathlib.Path(home))
"""
STAGES = {
    "caching a leg": ("replace", ".leg"),
    "writing the ledger's entry": ("replace", "holdings.parquet"),
    "writing the book's tables": ("replace", "contributions.parquet"),
    "between the report and the ledger": ("rename", "ledger/2024"),
    "thinning": ("rmdir", "discarded"),
}
BOOK = position("AAA", 1e6) + position("BBB", -5e5)


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    """Yesterday's report, one to thin, and today's prices."""
    home = tmp_path_factory.mktemp("evening")
    configure(home, BOOK)
    store_until(home, -3)
    report(home, as_of=date(2024, 4, 2))
    report(home)
    store_until(home, -2)
    configure(home, BOOK + "[reports]\nkeep_days = 9\n")
    return home


@pytest.fixture(scope="module")
def undisturbed(evening, tmp_path_factory):
    home = shutil.copytree(evening, tmp_path_factory.mktemp("undisturbed") / "home")
    report(home)
    return home


def killed(evening, folder, stage):
    home = shutil.copytree(evening, folder / "home")
    path = [str(Path(desk_homes.__file__).parent), *sys.path]
    done = subprocess.run(
        [sys.executable, "-c", KILLED_REPORT, home, *STAGES[stage]],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(path)},
    )
    assert done.returncode == -signal.SIGKILL
    return home


def contents(folder):
    return {name: content for name, (content, _) in snapshot(folder).items()}


@pytest.mark.parametrize("stage", STAGES)
def test_a_rerun_gives_the_clean_result_and_only_what_came_out_is_judged(
    evening, undisturbed, tmp_path, stage
):
    home = killed(evening, tmp_path, stage)
    assert snapshot(evening / "ledger").items() <= snapshot(home / "ledger").items()
    came_out = (home / "reports" / str(DAYS[-2].date())).exists()
    never_rerun = shutil.copytree(home, tmp_path / "never rerun")

    with Home(home).locked():
        report(home)
    assert_same_tables(home, undisturbed)
    assert contents(home / "ledger") == contents(undisturbed / "ledger")
    assert snapshot(home).keys() == snapshot(undisturbed).keys()

    night(never_rerun, -1)
    last = table(never_rerun, "track_record").query("book == 'main' and horizon_days == 1")
    assert set(last.loc[last["date"] == DAYS[-1].date(), "published"]) == {came_out}
