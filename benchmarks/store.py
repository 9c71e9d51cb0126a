"""What measuring and storing cost, beside plain parquet in the same run.

Times are CPU seconds of this process, the least of several runs.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from volar.data.calendars import get_calendar
from volar.data.prices import Prices
from volar.data.reader import read_prices
from volar.data.realized import daily_histories
from volar.data.store import Store
from volar.flows.config.settings import Settings
from volar.flows.home import Home
from volar.flows.ingest.pull import pull
from volar.flows.runtime.jobs import in_process

TICKERS, DAYS, BARS_A_DAY = 10, 1000, 78
NIGHTS = 5
BATCH_ROWS = 250_000


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def random_bars(times: NDArray[np.datetime64], seed: int) -> pd.DataFrame:
    levels = np.random.default_rng(seed).normal(0, 5e-4, len(times) + 1).cumsum()
    prices = np.round(100 * np.exp(levels), 2)
    opens, closes = prices[:-1], prices[1:]
    high, low = np.maximum(opens, closes), np.minimum(opens, closes)
    stamps = pd.DatetimeIndex(times, tz="UTC")
    return pd.DataFrame({"time": stamps, "open": opens, "high": high, "low": low, "close": closes})


def store_steps(home: Path, ticker: str, bars: pd.DataFrame) -> dict[str, Callable[[], object]]:
    store, plain = Store(home), home / f"{ticker}.parquet"

    def ingest(frame: pd.DataFrame) -> None:
        store.ingest([Prices(ticker, "bars", frame, "XNYS", "benchmark", 300)])

    return {
        "`DataFrame.to_parquet` and `read_parquet`": lambda: (
            bars.to_parquet(plain),
            pd.read_parquet(plain),
        ),
        "First `ingest`": partial(ingest, bars[:-BARS_A_DAY]),
        "First `history`": partial(store.history, ticker),
        "`ingest` of one new day and five known ones": partial(ingest, bars[-6 * BARS_A_DAY :]),
        "`history` after it": partial(store.history, ticker),
        "`history` with nothing new": partial(store.history, ticker),
        "`intraday_prices` of 60 days": partial(store.intraday_prices, ticker),
        "`info`": partial(store.info, ticker),
    }


def session_times() -> NDArray[np.datetime64]:
    sessions = get_calendar("XNYS").sessions(date(2019, 1, 1), date(2024, 12, 31)).tail(DAYS)
    steps = np.arange(1, BARS_A_DAY + 1) * np.timedelta64(5, "m")
    return (sessions["open"].to_numpy("M8[ns]")[:, None] + steps).ravel()


def one_ticker() -> None:
    times = session_times()
    best: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as home:
        for number in range(TICKERS):
            bars = random_bars(times, number)
            for name, work in store_steps(Path(home), f"T{number}", bars).items():
                best[name] = min(best.get(name, np.inf), seconds(work))
    baseline = next(iter(best.values()))
    print(f"| {DAYS:,} days of 5-minute bars | ms | Ratio |\n|---|---:|---:|")
    for name, cost in best.items():
        print(f"| {name} | {1e3 * cost:.1f} | {cost / baseline:.2f} |")


def night() -> None:
    """One dated CSV file a ticker in a drop folder, through to what the forecasts take."""
    bars = {f"T{number}": random_bars(session_times(), number) for number in range(TICKERS)}
    best: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        home, drop = Home(Path(folder)), Path(folder, "drop")
        store, settings = home.store(), Settings(files="drop")
        drop.mkdir()
        for ticker, frame in bars.items():
            earlier = frame[: -NIGHTS * BARS_A_DAY]
            store.ingest([Prices(ticker, "bars", earlier, "XNYS", "benchmark", 300)])
            store.history(ticker)
        for nights_left in range(NIGHTS, 0, -1):
            files = []
            for ticker, frame in bars.items():
                day = frame[-nights_left * BARS_A_DAY :][:BARS_A_DAY]
                files.append(drop / f"{ticker}_{day['time'].iloc[0]:%Y-%m-%d}.csv")
                day.to_csv(files[-1], index=False)
            steps = {
                "`pandas.read_csv` of the file": partial(each, pd.read_csv, files),
                "volar's reader on the file": partial(each, lambda f: [*read_prices(f)], files),
                "Listing, reading and storing": partial(pull, home, settings, in_process),
                "`history`": partial(each, store.history, bars),
                "`intraday_prices`": partial(each, store.intraday_prices, bars),
            }
            for name, work in steps.items():
                best[name] = min(best.get(name, np.inf), seconds(work) / TICKERS)
    print("| A night's new day, for each ticker | ms |\n|---|---:|")
    for name, cost in best.items():
        print(f"| {name} | {1e3 * cost:.1f} |")


def each(work: Callable[[Any], object], items: Iterable[Any]) -> list[object]:
    return [work(item) for item in items]


def long_history(rows: int) -> Iterator[Prices]:
    """1-minute bars around the clock. Batches are copies of one, to be cheap to make."""
    times = np.datetime64("1985-01-01", "ns") + np.arange(1, BATCH_ROWS + 1) * np.timedelta64(
        1, "m"
    )
    bars = random_bars(times, 0)
    for start in range(0, rows, BATCH_ROWS):
        frame = bars.copy().assign(time=bars["time"] + pd.Timedelta(minutes=start))
        yield Prices("LONG", "bars", frame, "24/7", "benchmark", 60)


def growth() -> None:
    print("| 1-minute bars to daily measures | s | ns a row | Peak MB |\n|---|---:|---:|---:|")
    for rows in (2_000_000, 10_000_000, 20_000_000):
        cost = min(seconds(partial(daily_histories, long_history(rows))) for _ in range(3))
        tracemalloc.start()
        daily_histories(long_history(rows))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {rows:,} rows | {cost:.2f} | {1e9 * cost / rows:.0f} | {peak / 2**20:.0f} |")


if __name__ == "__main__":
    one_ticker()
    print()
    night()
    print()
    growth()
