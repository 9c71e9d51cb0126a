"""What the command line loads before it knows its work."""

import subprocess
import sys


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "volar.flows", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not {"numpy", "pandas", "prefect"} & loaded
