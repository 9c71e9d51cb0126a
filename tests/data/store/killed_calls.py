"""Call a method on copies of a store, killing the n-th call at its n-th step on disk.

Reads pickles of (folder, method, arguments) from standard input; the folder holds the home `start`.
For each, it prints the exit status of the first call that lives.
"""

import itertools
import os
import pickle
import shutil
import signal
import sys

from volar.data.calendars import get_calendar
from volar.data.store import Store


def die_at(step):
    steps = itertools.count()

    def deadly(call):
        def run(*arguments, **options):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            return call(*arguments, **options)

        return run

    for name in ("fsync", "replace", "rename", "unlink"):
        setattr(os, name, deadly(getattr(os, name)))


def kill_until_one_lives(folder, method, arguments):
    for step in itertools.count():
        home = shutil.copytree(folder / "start", folder / f"killed-{step}")
        if os.fork() == 0:
            try:
                die_at(step)
                getattr(Store(home), method)(*arguments)
                os._exit(0)
            finally:
                os._exit(1)
        if not os.WIFSIGNALED(status := os.wait()[1]):
            return os.WEXITSTATUS(status)


if __name__ == "__main__":
    get_calendar("XNYS")
    while sys.stdin.buffer.peek():
        print(kill_until_one_lives(*pickle.load(sys.stdin.buffer)), flush=True)
