import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from price_cases import bars, scaled

from volar.data.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "home")


@pytest.fixture(scope="session")
def frame():
    """Bars for three parts, with a half day, a bad tick, a lost hour and a split."""
    frame = bars("2023-10-02", "2024-06-28")
    frame = scaled(scaled(frame, [5000], 1.3), frame["date"] >= "2024-05-01", 0.25)
    return frame.drop(frame.index[frame["date"] == "2024-03-12"][:12]).reset_index(drop=True)


@pytest.fixture(scope="session")
def killed_at_each_step():
    """Gives copies of the home `folder`/start, in which a call was killed at each step on disk."""
    command = [sys.executable, Path(__file__).with_name("killed_calls.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as killer:

        def run(folder, method, *arguments):
            killer.stdin.write(pickle.dumps((folder, method, arguments)))
            killer.stdin.flush()
            assert killer.stdout.readline().strip() == b"0"
            return sorted(folder.glob("killed-*"))

        yield run
