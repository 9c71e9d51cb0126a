"""What a book adds to a night, in CPU time and memory: python benchmarks/books_speed.py [SIZE...]

The tickers have the largest usual legs: eleven years of 15-minute prices. One in ten lacks some
days, and one in twenty is a year old. Each size runs in a process of its own.
"""

import copy
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from backtest_common import print_table

from volar.data import read_history
from volar.data.calendars import get_calendar
from volar.data.realized import History
from volar.reports.analysis import AnalysisSettings, outlook
from volar.reports.books import BookSettings, Holding, Leg, book_leg, make_books, tables_of

SETTINGS = BookSettings()


def history(first: date, missing: float, seed: int) -> History:
    rng = np.random.default_rng(seed)
    sessions = get_calendar("XNYS").sessions(first, date(2024, 11, 20))
    sessions = sessions[~sessions["half_day"] & (rng.random(len(sessions)) >= missing)]
    opens = sessions["open"].dt.tz_localize(None).to_numpy()
    times = (opens[:, None] + np.arange(27) * np.timedelta64(15, "m")).ravel()
    prices = 100 * np.exp(0.002 * rng.standard_normal(len(times)).cumsum())
    table = pd.DataFrame({"time": pd.DatetimeIndex(times, tz="UTC"), "price": prices})
    return read_history(table, ticker="T")


def varied(leg: Leg, rng: np.random.Generator) -> Leg:
    """A copy with shocks of its own, half of whose variance it shares with the other copies."""
    leg = copy.deepcopy(leg)
    block = leg.blocks[0]
    close = (block.close + rng.permutation(block.close)) / np.float32(2**0.5)
    low, high = (values + close - block.close for values in (block.low, block.high))
    return replace(leg, blocks=(replace(block, close=close, low=low, high=high),))


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(size: int) -> list[str]:
    risk, rng = SETTINGS.risk, np.random.default_rng(0)
    old = date(2013, 11, 20)
    histories = [history(old, 0, 0), history(old, 0.01, 1), history(date(2023, 11, 20), 0, 2)]
    outlooks = [outlook(each, AnalysisSettings(risk, ())) for each in histories]
    models = [book_leg(*pair, risk) for pair in zip(histories, outlooks, strict=True)]
    making = min(seconds(lambda: book_leg(histories[0], outlooks[0], risk)) for _ in range(5))
    warm = {"A": models[0], "B": models[1]}
    tables_of(make_books([Holding("A", 1.0), Holding("B", 1.0)], warm, SETTINGS))

    before = peak_mb()
    kinds = [2 if i % 20 == 19 else 1 if i % 10 == 8 else 0 for i in range(size + 1)]
    legs = {f"T{i}": varied(models[kind], rng) for i, kind in enumerate(kinds)}
    holdings = [Holding(f"T{i}", 1e6 * rng.normal(0.3)) for i in range(size)]
    book = make_books(holdings, legs, SETTINGS)["main"]
    joining = seconds(lambda: (book.tables, book.replay()))
    memory = peak_mb() - before

    def what_if(ticker: str) -> None:
        after = book.what_if({ticker: 5e5})
        after.var(1), after.var(10)

    trades = (seconds(lambda name=name: what_if(name)) for name in ("T1", f"T{size}"))
    return [
        f"{size:,}",
        f"{1000 * making:.1f}",
        f"{1000 * joining / size:.1f}",
        f"{making * size + joining:.1f}",
        f"{memory:,.0f}",
        *(f"{each:.2f}" for each in trades),
    ]


def in_own_process(size: int) -> list[str]:
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(measure, size).result()


if __name__ == "__main__":
    header = ["Tickers", "Leg, ms a ticker", "Tables, ms a ticker", "In all, s", "Memory, MB"]
    print_table(
        "Cost of a book",
        [*header, "What-if, s", "With a new ticker, s"],
        map(in_own_process, map(int, sys.argv[1:] or [50, 500, 5000])),
    )
