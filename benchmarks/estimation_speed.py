"""The fast fit against direct simulation: time, agreement and memory. Usage: [MODEL...]"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from backtest_common import print_table

from volar.estimation import FitResult, fit
from volar.estimation.indirect.binding import Method
from volar.estimation.indirect.optimum import solve
from volar.models import FractionalOU, Heston

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from oracle import simulation_gap  # pyright: ignore[reportMissingImports]
from simulated_rv import simulate_days, u_shape  # pyright: ignore[reportMissingImports]

PROCESSES = {
    "rfsv": FractionalOU(5e-4, -5.0, 0.3, 0.14),
    "fsv": FractionalOU(1.0, -5.0, 0.3, 0.8),
    "heston": Heston(0.045, 8.62e-5, 2.45e-3, -0.5),
    "fou": FractionalOU(0.02, -5.0, 0.3, 0.2),
}
MANY_PATHS = 1600
ROUNDS = 3
FIRST_FIT = """
import sys, time, numpy
start = time.perf_counter()
from volar.estimation import fit
fit(numpy.frombuffer(sys.stdin.buffer.read()), sys.argv[1])
print(time.perf_counter() - start)
"""


class Timing(NamedTuple):
    wall: float
    cpu: float


def timed(function: Callable[[], object], repeats: int = 1) -> Timing:
    """The median seconds of `repeats` calls."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        function()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return Timing(*np.median(runs, axis=0))


def sample(model: str, days: int = 1000) -> pd.Series:
    noise = 0.1 if model == "heston" else 0.0
    return simulate_days(PROCESSES[model], 0, days=days, noise_variance=noise).rv


def estimate_alone(result: FitResult, direct: bool) -> None:
    """The search and the standard errors again, without the profile intervals."""
    solution, method = result._solution, Method(direct)
    solve(solution.design, solution.observed, method, method.binding(solution.design))


def first_fit_seconds(rv: pd.Series, model: str) -> float:
    """In a new process, with nothing compiled."""
    command = [sys.executable, "-c", FIRST_FIT, model]
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        return float(
            subprocess.check_output(command, input=rv.to_numpy().tobytes(), env=environment)
        )


def compare(model: str) -> tuple[list[str], list[str]]:
    rv, direct_fits = sample(model), []
    fit(rv[:250], "heston", returns_per_day=2, method="direct", paths=4)  # loads compiled code
    fast_fit = fit(rv, model)
    rounds = [
        (
            timed(partial(fit, rv, model), 50),
            timed(lambda: direct_fits.append(fit(rv, model, method="direct"))),
            timed(partial(estimate_alone, fast_fit, False), 50),
            timed(partial(estimate_alone, fast_fit, True)),
        )
        for _ in range(ROUNDS)
    ]
    fast, direct, fast_alone, direct_alone = (Timing(*best) for best in np.min(rounds, axis=0))
    first = first_fit_seconds(rv, model)
    speed = [
        model,
        f"{fast.wall * 1e3:.1f} ms",
        f"{direct.wall:.1f} s",
        f"{direct.cpu / direct.wall:.1f}",
        f"{direct.wall / fast.wall:,.0f}",
        f"{fast_alone.wall * 1e3:.1f} ms, {direct_alone.wall:.1f} s",
        f"{first:.1f} s",
    ]
    gap = ((direct_fits[0].params - fast_fit.params) / fast_fit.bse).abs().max()
    return speed, [model, f"{gap:.2f}", f"{simulation_gap(fast_fit, MANY_PATHS):.2f}"]


def growth(model: str) -> list[str]:
    """Each fit has its own missing day and pattern, so that nothing is reused."""
    row, rng = [model], np.random.default_rng(0)

    def fit_new_ticker(rv: pd.Series) -> None:
        gapped = rv.mask(np.arange(len(rv)) == rng.integers(len(rv)))
        fit(gapped, model, pattern=u_shape(78) * rng.uniform(0.9, 1.1, 78))

    for days in (1000, 10_000):
        run = partial(fit_new_ticker, sample(model, days))
        seconds = timed(run, 15).wall
        tracemalloc.start()
        run()
        row.append(f"{seconds * 1e3:.1f} ms, {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()
    return row


def main(models: list[str]) -> None:
    speed, agreement = zip(*map(compare, models), strict=True)
    header = ["Model", "Fast", "Direct", "Cores direct uses", "Ratio"]
    print_table("Speed", [*header, "Both without intervals", "Import and first fit"], speed)
    print_table(
        "Largest gap between fast and direct estimates, in standard errors",
        ["Model", "100 paths", f"{MANY_PATHS:,} paths"],
        agreement,
    )
    header = ["Model", "1,000 days", "10,000 days"]
    print_table("A ticker with its own missing days and pattern", header, map(growth, models))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main(sys.argv[1:] or list(PROCESSES))
