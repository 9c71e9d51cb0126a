"""Simulated desks for the scale benchmarks, and the cost of a command on them."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv

from volar.data.realized import daily_histories
from volar.flows.demo import TRUTH, simulated_prices

DAYS, DISTINCT = 1000, 500
PROCESSES = [process for _, process in TRUTH.values()][:3]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def write_prices(folder: Path) -> None:
    """For each ticker: daily values, 5-minute bars, and one more day of bars. About 3.5 GB."""
    for part in ("daily", "bars", "new"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    missing = [n for n in range(DISTINCT) if not (folder / "new" / f"T{n:03}.csv").exists()]
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(_write_ticker, folder), missing))


def drop(folder: Path, part: str, home: Path, count: int) -> None:
    """Put `part` of `count` tickers into the drop folder. Past 500, prices repeat."""
    (home / "drop" / part).mkdir(parents=True)
    for number in range(count):
        source = folder / part / f"T{number % DISTINCT:03}.csv"
        os.link(source, home / "drop" / part / f"T{number:04}.csv")


def configure(home: Path, held: int) -> None:
    """A long-short book of the first `held` tickers."""
    sizes = np.random.default_rng(0).normal(2e5, 1e6, held).round()
    rows = "".join(f"T{number:04},{size}\n" for number, size in enumerate(sizes))
    (home / "positions.csv").write_text(f"ticker,size\n{rows}")
    book = 'positions_file = "positions.csv"\n' if held else ""
    (home / "volar.toml").write_text(f'files = "drop"\n{book}')


def command(*arguments: str | Path) -> Cost:
    """Wall time, and the peak memory of the command with its workers and its Prefect server."""
    os.sync()  # or the command would wait for the disk to take the benchmark's own files
    started, peak = time.perf_counter(), 0
    words = [sys.executable, "-m", "volar.flows", *map(str, arguments)]
    process = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.25):
                raise SystemExit(f"Failed: {' '.join(words)}")
            return Cost(time.perf_counter() - started, peak / 1e6)


def _write_ticker(folder: Path, number: int) -> None:
    name, process = f"T{number:03}", PROCESSES[number % len(PROCESSES)]
    prices = simulated_prices(name, process, np.random.SeedSequence(number), days=DAYS + 1)
    days = daily_histories([prices])[0].days
    days.iloc[:DAYS][["rv", "ret"]].to_csv(folder / "daily" / f"{name}.csv")
    bars = prices.frame.assign(time=prices.frame["time"].dt.as_unit("s"))
    last_day = bars["time"] > days.index[-1].tz_localize("UTC")
    for part, rows in (("bars", bars[~last_day]), ("new", bars[last_day])):
        table = pa.Table.from_pandas(rows, preserve_index=False)
        pyarrow.csv.write_csv(table, folder / part / f"{name}.csv")
