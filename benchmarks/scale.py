"""A night at scale: time and memory of `volar refresh` with a book of all its tickers.

    python benchmarks/scale.py FOLDER [--tickers 500] [--also idle book dask] [--repeats 5]

FOLDER keeps the simulated prices between runs. 500 tickers take about ten minutes and 6 GB of disk.
"""

import argparse
import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from arch import arch_model
from distributed import LocalCluster
from playwright.sync_api import sync_playwright
from scale_homes import DISTINCT, Cost, command, configure, drop, write_prices
from threadpoolctl import threadpool_limits

import volar

_EXTRAS = ["idle", "book", "dask"]


def arch_seconds(folder: Path, count: int) -> float:
    """GJR-GARCH with skewed t, and 22 days bootstrapped on 8,192 paths, on one core."""
    files = sorted((folder / "daily").iterdir())[:count]
    series = [100 * pd.read_csv(file)["ret"].dropna().to_numpy() for file in files]
    started = time.perf_counter()
    with threadpool_limits(1):
        for returns in series:
            fitted = arch_model(returns, o=1, dist="skewt", rescale=False).fit(disp="off")
            fitted.forecast(horizon=22, method="bootstrap", simulations=8192)
    return (time.perf_counter() - started) * count / len(series)


def what_if_seconds(home: Path) -> float:
    book = volar.book(None, home)
    book.var()
    started = time.perf_counter()
    book.what_if({"T0000": 1e6}).var()
    return time.perf_counter() - started


def page_seconds(report: Path) -> float:
    """Until Chromium has painted the report's page."""
    if (chromium := shutil.which("chromium")) is None:
        return float("nan")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_context(offline=True).new_page()
        started = time.perf_counter()
        page.goto((report / "index.html").as_uri())
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return time.perf_counter() - started


def dask_cost(home: Path) -> Cost:
    """Without the cluster's memory, and without the time to start it."""
    with LocalCluster(
        n_workers=os.cpu_count(), threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        return command("refresh", "--home", home, "--dask", cluster.scheduler_address)


def main(folder: Path, count: int, parts: list[str], repeats: int) -> None:
    write_prices(folder)
    print("| Run | Seconds | arch, seconds | Ratio | Peak memory, MB |\n|---|---:|---:|---:|---:|")

    def shown(label: str, run: Callable[[], Cost], repeats: int = 1) -> float:
        """A shared machine's speed drifts, so each run has its own measure of arch."""
        rounds = [(*run(), arch_seconds(folder, count)) for _ in range(repeats)]
        seconds, megabytes, arch = sorted(rounds, key=lambda r: r[0] / r[2])[repeats // 2]
        row = f"{seconds:.1f} | {arch:.1f} | {seconds / arch:.2f} | {megabytes:,.0f}"
        print(f"| {label} | {row} |", flush=True)
        return seconds

    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        home, eve = Path(scratch, "home"), Path(scratch, "eve")
        refresh = partial(command, "refresh", "--home", home)

        def new_day(held: int, run: Callable[[], Cost] = refresh) -> Cost:
            shutil.rmtree(home)
            copy_home(eve, home)
            if not held:
                shutil.rmtree(home / "ledger")
            configure(home, held)
            return run()

        drop(folder, "bars", home, count)
        configure(home, count)
        shown("First run, from 1,000 days of 5-minute bars", refresh)
        drop(folder, "new", home, count)
        copy_home(home, eve)
        night = shown("One new day", partial(new_day, count), repeats)
        report = max((home / "reports").iterdir())
        tables = checksums(report)
        megabytes = sum(file.stat().st_size for file in report.iterdir()) / 1e6
        print(f"A report takes {megabytes:.0f} MB; its page opens in {page_seconds(report):.1f} s.")
        if "idle" in parts:
            shown("Nothing new", refresh)
        if "book" in parts:
            seconds = what_if_seconds(home)
            print(f"A what-if takes {seconds:.3f} s, {seconds / night:.4f} of a night.")
            shown("One new day, without the book", partial(new_day, 0), repeats)
        if "dask" in parts:
            shown("One new day, through Dask", partial(new_day, count, partial(dask_cost, home)))
            same = checksums(report) == tables
            print(f"Dask's tables are {'identical' if same else 'DIFFERENT'}.")


def copy_home(source: Path, target: Path) -> None:
    """By hard links, since volar writes no file in place."""
    shutil.copytree(source, target, copy_function=os.link)
    for manifest in target.glob("store/*/manifest.json"):
        manifest.touch()  # a link changes a file's ctime, and the store would check it for damage


def checksums(report: Path) -> dict[str, str]:
    files = json.loads((report / "manifest.json").read_text())["files"]
    return {name: checksum for name, checksum in files.items() if name.endswith(".parquet")}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tickers", type=int, default=DISTINCT)
    parser.add_argument("--also", nargs="*", default=_EXTRAS, choices=_EXTRAS)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    main(arguments.folder, arguments.tickers, arguments.also, arguments.repeats)
