"""The CPU time of one ticker's night, and of its backtest.

python benchmarks/backtest_speed.py
"""

import statistics
import time
from collections.abc import Callable
from dataclasses import replace

import pandas as pd
from backtest_common import market_folder, print_table

from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import daily_histories
from volar.reports.analysis import AnalysisSettings, analyse, backtest_tables, outlook
from volar.reports.risk import RiskSettings


def seconds(function: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def main() -> None:
    (history,) = daily_histories(
        read_prices(market_folder() / "daily" / "sp500.csv", ReadOptions())
    )
    settings, times = AnalysisSettings(RiskSettings()), {}
    prices = pd.DataFrame(columns=["date", "time", "price"])
    for year in range(2010, 2020):
        eve, day = (
            replace(history, days=history.days.loc[: f"{year}-{end}"]) for end in ("05-10", "05-20")
        )
        memo = analyse(eve, prices, settings).memo
        for task, spent in {
            "A night, without a memo": seconds(analyse, day, prices, settings),
            "An ordinary night": seconds(analyse, day, prices, settings, memo=memo),
            "The recommended outlook alone": seconds(outlook, day, settings),
        }.items():
            times.setdefault(task, []).append(spent)
    medians = {task: statistics.median(spent) for task, spent in times.items()}
    for task, only in (("Backtest, every method", False), ("Backtest, --only recommended", True)):
        medians[task] = seconds(backtest_tables, lambda _: history, settings, only_recommended=only)
    rows = [[task, f"{1e3 * spent:,.0f}"] for task, spent in medians.items()]
    print_table("CPU time for the S&P 500", ["Task", "ms"], rows)


if __name__ == "__main__":
    main()
