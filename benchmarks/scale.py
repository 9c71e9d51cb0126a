"""A night at scale: time and memory of `volar refresh` with a book of all its tickers.

    python benchmarks/scale.py FOLDER [TICKERS]

FOLDER keeps the simulated prices between runs. 500 tickers take about ten minutes and 6 GB of disk.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from arch import arch_model
from playwright.sync_api import sync_playwright
from scale_homes import DISTINCT, Cost, command, configure, drop, write_prices
from threadpoolctl import threadpool_limits

import volar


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


def page_seconds(report: Path) -> float | None:
    """Until Chromium has painted the report's page."""
    if (chromium := shutil.which("chromium")) is None:
        return None
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_context(offline=True).new_page()
        started = time.perf_counter()
        page.goto((report / "index.html").as_uri())
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return time.perf_counter() - started


def main(folder: Path, count: int) -> None:
    write_prices(folder)
    unit = arch_seconds(folder, count)
    print(f"arch takes {unit:.1f} s for {count:,} tickers.\n")
    print("| Run | Seconds | Of arch's time | Peak memory, MB |\n|---|---:|---:|---:|")

    def timed(label: str, home: Path) -> Cost:
        cost = command("refresh", "--home", home)
        row = f"{cost.seconds:.1f} | {cost.seconds / unit:.2f} | {cost.megabytes:,.0f}"
        print(f"| {label} | {row} |", flush=True)
        return cost

    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        home, eve = Path(scratch, "home"), Path(scratch, "eve")
        drop(folder, "bars", home, count)
        configure(home, count)
        timed("First run, from 1,000 days of 5-minute bars", home)
        drop(folder, "new", home, count)
        if count <= DISTINCT:
            shutil.copytree(home, eve, copy_function=os.link)
        night = timed("One new day", home)
        if count <= DISTINCT:
            timed("Nothing new", home)
            seconds = what_if_seconds(home)
            print(f"\nA what-if takes {seconds:.3f} s, {seconds / night.seconds:.4f} of a night.")
        report = max((home / "reports").iterdir())
        print(f"A report takes {sum(f.stat().st_size for f in report.iterdir()) / 1e6:.0f} MB.")
        if seconds := page_seconds(report):
            print(f"Its page opens in {seconds:.1f} s.")
        if count <= DISTINCT:
            shutil.rmtree(home)
            shutil.rmtree(eve.rename(home) / "ledger")
            configure(home, 0)
            without = command("refresh", "--home", home)
            print(
                f"The book adds {night.seconds / without.seconds - 1:.0%} to a night, and "
                f"{night.megabytes - without.megabytes:,.0f} MB."
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else DISTINCT)
