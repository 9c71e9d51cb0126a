"""A served refresh that is stopped as it ends."""

import os
import subprocess
import sys

from volar.flows.runtime.progress import SERVED

ENDING = """
import atexit, multiprocessing
from prefect.exceptions import TerminationSignal
from volar.flows.runtime.stopping import stop_quietly_if_served
multiprocessing.parent_process = object
stop_quietly_if_served()
def fail(error):
    raise error
atexit.register(fail, ValueError("a real fault"))
atexit.register(fail, TerminationSignal(15))
fail(TerminationSignal(15))
"""


def test_a_late_stop_prints_nothing_and_a_fault_still_does():
    environment = os.environ | {SERVED: "1", "VOLAR_DEBUG": ""}
    done = subprocess.run(
        [sys.executable, "-c", ENDING], env=environment, capture_output=True, text=True, check=False
    )
    assert "TerminationSignal" not in done.stderr
    assert "a real fault" in done.stderr
