"""From a CSV of 1-minute bars to daily realized measures, beside pyarrow.csv.read_csv.

Usage: python benchmarks/reading.py [ROWS]. Each measurement runs in a process of its own.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from volar.data.calendars import get_calendar
from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import daily_histories

REPEATS = 3
ROWS_A_TICKER = 1_000_000
WARM_UP_ROWS = 5_000


class Layout(NamedTuple):
    title: str
    calendar: str
    time_columns: Callable[[pd.DatetimeIndex], dict[str, Any]]
    many_tickers: bool = False


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def iso(times: pd.DatetimeIndex) -> dict[str, Any]:
    return {"time": times.as_unit("s")}


def epoch(times: pd.DatetimeIndex) -> dict[str, Any]:
    return {"time": times.to_numpy("M8[ms]").view(np.int64)}


def date_and_time(times: pd.DatetimeIndex) -> dict[str, Any]:
    day, days = pd.factorize(times.normalize())
    minute, minutes = pd.factorize(times - times.normalize())
    clocks = pd.DatetimeIndex(minutes + pd.Timestamp(0)).strftime("%H:%M")
    return {"date": pd.DatetimeIndex(days).strftime("%m/%d/%Y")[day], "time": clocks[minute]}


LAYOUTS = (
    Layout("One ticker, 24/7, ISO stamps", "24/7", iso),
    Layout("One ticker, 24/7, epochs", "24/7", epoch),
    Layout("Ten years a ticker, XNYS, local ISO stamps", "XNYS", iso, many_tickers=True),
    Layout("The same, month-first date and time", "XNYS", date_and_time, many_tickers=True),
)


def bar_starts(layout: Layout, rows: int) -> pd.DatetimeIndex:
    if layout.calendar == "24/7":
        return pd.date_range("2005-01-03", periods=rows, freq="min")
    dates = pd.to_datetime(["2012-01-03", "2024-12-31"]).date
    days = get_calendar(layout.calendar).sessions(*dates).index.to_numpy()
    minutes = np.arange(570, 960).astype("m8[m]")
    return pd.DatetimeIndex((days[:, None] + minutes).ravel()[:rows])


def tables(layout: Layout, rows: int) -> Iterator[pa.Table]:
    rng = np.random.default_rng(0)
    starts = bar_starts(layout, min(rows, ROWS_A_TICKER) if layout.many_tickers else rows)
    level = np.log(500)
    for first in range(0, rows, ROWS_A_TICKER):
        times = starts if layout.many_tickers else starts[first : first + ROWS_A_TICKER]
        path = level + rng.normal(0, 2e-4, 4 * len(times)).cumsum()
        level = path[-1]
        prices = np.exp(path).round(2).reshape(-1, 4)
        ticker = {"symbol": pa.repeat(f"T{first // ROWS_A_TICKER}", len(times))}
        bars = {
            "open": prices[:, 0],
            "high": prices.max(axis=1),
            "low": prices.min(axis=1),
            "close": prices[:, 3],
            "volume": rng.integers(100, 50_000, len(times)),
        }
        yield pa.table((ticker if layout.many_tickers else {}) | layout.time_columns(times) | bars)


def write_file(path: Path, layout: Layout, rows: int) -> None:
    with path.open("wb") as file:
        for table in tables(layout, rows):
            options = pyarrow.csv.WriteOptions(include_header=not file.tell(), quoting_style="none")
            pyarrow.csv.write_csv(table, file, options)


def arrow_alone(path: Path, calendar: str) -> None:
    pyarrow.csv.read_csv(path)


def to_daily_measures(path: Path, calendar: str) -> None:
    daily_histories(read_prices(path, ReadOptions(calendar=calendar)))


def measure(work: Callable[[Path, str], None], path: Path, warm_up: Path, calendar: str) -> Cost:
    """A small file comes first, so that imports and the calendar are not timed."""
    work(warm_up, calendar)
    wall, cpu = time.perf_counter(), time.process_time()
    work(path, calendar)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Cost(wall, cpu, peak / (2**20 if sys.platform == "darwin" else 2**10))


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(folder: Path, layout: Layout, rows: int) -> tuple[Cost, Cost]:
    """The least cost of each side over some alternating runs."""
    path, warm_up = folder / "prices.csv", folder / "warm-up.csv"
    in_new_process(write_file, path, layout, rows)
    write_file(warm_up, layout, WARM_UP_ROWS)
    sides = (arrow_alone, to_daily_measures)
    runs = [
        [in_new_process(measure, work, path, warm_up, layout.calendar) for work in sides]
        for _ in range(REPEATS)
    ]
    arrow, ours = np.min(runs, axis=0)
    return Cost(*arrow), Cost(*ours)


def small_tables() -> dict[str, pd.DataFrame]:
    """Files on which the cost of finding the layout counts."""
    dates = get_calendar("XNYS").sessions(date(2000, 1, 1), date(2024, 12, 31)).index
    rng = np.random.default_rng(0)
    path = (50 * np.exp(rng.normal(0, 0.005, 4 * len(dates)).cumsum())).reshape(-1, 4).round(2)
    bars = pd.DataFrame(
        {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, 3]}
    )
    adjusted = (bars["close"] * 0.995 ** (bars.index[::-1] // 63)).round(6)
    times = pd.date_range("2024-03-05 09:30", periods=78, freq="5min")
    variances = {"rv": rng.lognormal(-9.2, 0.5, len(dates)), "ret": np.log(bars["close"]).diff()}
    return {
        "One day of 5-minute bars": bars[:78].assign(time=times),
        "25 years of daily bars, with Adj Close": bars.assign(date=dates, adj_close=adjusted),
        "25 years of daily RV": pd.DataFrame({"date": dates, **variances}),
    }


def main(rows: int) -> None:
    print("| File | Rows | pyarrow, s | volar, s | Ratio | CPU ratio | pyarrow, MB | volar, MB |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    cases = [(LAYOUTS[0], rows // 10), *((layout, rows) for layout in LAYOUTS)]
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for layout, count in cases:
            arrow, ours = compare(Path(folder), layout, count)
            costs.append(ours)
            print(
                f"| {layout.title} | {count:,} | {arrow.wall:.2f} | {ours.wall:.2f} "
                f"| {ours.wall / arrow.wall:.1f} | {ours.cpu / arrow.cpu:.1f} "
                f"| {arrow.megabytes:.0f} | {ours.megabytes:.0f} |",
                flush=True,
            )
    tenth, whole = costs[:2]
    print(
        f"\nTen times the rows take {whole.wall / tenth.wall:.1f} times the time "
        f"({whole.cpu / tenth.cpu:.1f} times the CPU time) and "
        f"{whole.megabytes / tenth.megabytes:.1f} times the memory."
    )
    print("\n| Small file | Rows | CPU, ms |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for title, table in small_tables().items():
            table.to_csv(path := Path(folder, "prices.csv"), index=False)
            cpu = min(
                timeit.repeat(
                    partial(to_daily_measures, path, "XNYS"),
                    timer=time.process_time,
                    number=1,
                    repeat=15,
                )
            )
            print(f"| {title} | {len(table):,} | {1000 * cpu:.0f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
