"""Calling volar as a user does, and looking at what it wrote."""

import functools
import io
import os
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from datetime import date
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from volar.flows.cli import app as cli
from volar.flows.demo import simulated_prices
from volar.models import FractionalOU

ROUGH = FractionalOU(reversion=5e-4, mean=-4.8, vol_of_vol=0.25, hurst=0.12)
LAST_DAY = date(2024, 6, 28)


class Finished(NamedTuple):
    status: int
    out: str
    err: str


def call(*arguments):
    """Run a command in this process, which spares it the imports."""
    out, err = io.StringIO(), io.StringIO()
    argv = mock.patch.object(sys, "argv", ["volar", *map(str, arguments)])
    with argv, redirect_stdout(out), redirect_stderr(err):
        try:
            cli.main()
            status = 0
        except SystemExit as end:
            status = end.code or 0
    assert "Traceback" not in err.getvalue()
    assert "Unexpected" not in err.getvalue(), err.getvalue()
    return Finished(status, out.getvalue(), err.getvalue())


def start(*arguments, prelude="", environment=None, **options):
    """Start a command as its own process, which first runs the code `prelude`."""
    code = f"{prelude}\nfrom volar.flows.cli import main\nmain()"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        env=os.environ | (environment or {}),
        text=True,
        **streams,
    )


def finish(process):
    try:
        out, err = process.communicate(timeout=400)
    finally:
        process.kill()
    return Finished(process.returncode, out, err)


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


@functools.cache
def _bars(seed, days, last_day):
    seeds = np.random.SeedSequence(seed)
    return simulated_prices("", ROUGH, seeds, days=days, last_day=last_day).frame


def bars(seed=0, days=320, last_day=LAST_DAY):
    """Simulated 5-minute bars in New York's hours, stamped at their end."""
    return _bars(seed, days, last_day).copy()


def save(path, frame):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet":
        frame.to_parquet(path, index=False)
    else:
        frame.to_csv(path, index=False)
    return path


def latest_report(home):
    return max((home / "reports").iterdir())


def table(home, name):
    return pd.read_parquet(latest_report(home) / f"{name}.parquet")


def tables(folder):
    """Every table of a folder. Arrow's equality is exact, and counts null as equal to null."""
    found = {path.stem: pq.read_table(path) for path in sorted(folder.glob("*.parquet"))}
    assert found
    return found


def assert_same_tables(home, other, but=()):
    assert latest_report(home).name == latest_report(other).name
    ours, theirs = tables(latest_report(home)), tables(latest_report(other))
    assert list(ours) == list(theirs)
    assert [name for name in ours if name not in but and ours[name] != theirs[name]] == []


def snapshot(folder):
    """Each file's content and time of writing."""
    return {
        str(path.relative_to(folder)): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
        if path.is_file() and path.suffix != ".lock"
    }
