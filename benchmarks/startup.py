"""How long `volar run` and `volar risk` take on three years of bars, beside Prefect's own start-up.

    python benchmarks/startup.py [--repeats 5]

Each figure is the least of several runs in new processes. Run it on an idle machine.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from volar.flows.demo import simulated_prices
from volar.models import FractionalOU

EMPTY_FLOW = "from prefect import flow\nflow(lambda: None, name='empty')()"
CASES = {
    "An empty flow on Prefect's own temporary server": ["-c", EMPTY_FLOW],
    "Importing volar and Prefect": ["-c", "import volar.flows.pipeline"],
    "`volar run`": ["-m", "volar.flows", "run", "../AAA.parquet", "--home", "home"],
    "`volar risk`": ["-m", "volar.flows", "risk", "../AAA.parquet"],
}


def timed(arguments: list[str], folder: str) -> tuple[float, float]:
    """Seconds on the clock, and of CPU in the process and the children that it waited for."""
    environment = os.environ | {"PREFECT_HOME": f"{folder}/prefect", "DO_NOT_TRACK": "1"}
    environment["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
    environment.pop("PREFECT_API_URL", None)
    began, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(
        [sys.executable, *arguments],
        cwd=tempfile.mkdtemp(dir=folder),
        env=environment,
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    model = FractionalOU(reversion=5e-4, mean=-4.8, vol_of_vol=0.25, hurst=0.12)
    prices = simulated_prices("AAA", model, np.random.SeedSequence(0), days=756)
    with tempfile.TemporaryDirectory() as folder:
        prices.frame.to_parquet(Path(folder) / "AAA.parquet", index=False)
        timed(CASES["`volar run`"], folder)  # Compiles the code and creates Prefect's database.
        rounds = [[timed(case, folder) for case in CASES.values()] for _ in range(repeats)]
    least = np.min(rounds, axis=0)
    print("| | Seconds | CPU seconds | Ratio to the empty flow |\n|---|---|---|---|")
    for name, (seconds, cpu) in zip(CASES, least, strict=True):
        print(f"| {name} | {seconds:.1f} | {cpu:.1f} | {seconds / least[0, 0]:.2f} |")
    print(f"\n`volar risk` takes {least[-1, 0] / least[-2, 0]:.2f} of the time of `volar run`.")


if __name__ == "__main__":
    main()
