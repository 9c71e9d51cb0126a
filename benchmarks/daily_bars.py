"""How well hourly bars, daily bars and closes stand in for 5-minute RV, and what a join does.

Needs VOLAR_MARKET_DATA. Stocks have real daily bars. Intraday files are thinned to coarser ones.
"""

import os
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import volar
from volar.data import History, read_history
from volar.data.calendars import get_calendar
from volar.data.prices import Prices
from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import daily_histories

CURRENCIES = ReadOptions(calendar="17:00-17:00 America/New_York", tz="UTC")
FILES = {
    "intraday/NIFTY.csv.gz": ReadOptions(calendar="XBOM"),
    "intraday/SPY.parquet": ReadOptions(),
    "intraday/SPXL.parquet": ReadOptions(),
    "fx/EURUSD.parquet": CURRENCIES,
    "fx/XAGUSD.parquet": CURRENCIES,
    "brazil/bars.parquet": ReadOptions(calendar="BVMF", tz="UTC", ticker="PETR4"),
}
OHLC = {"open": "first", "high": "max", "low": "min", "close": "last"}
HOUR = pd.Timedelta(hours=1)
JOINS, DAYS_AFTER = 3, (1, 40)


def thinned(fine: Prices) -> dict[str, Prices]:
    """The same market as hourly bars, daily bars and closes."""
    bars = fine.frame.sort_values("time")
    first, last = (stamp.date() for stamp in bars["time"].iloc[[0, -1]])
    hours = get_calendar(fine.calendar).sessions(first, last).reset_index()
    hours = hours.rename(columns={"open": "opening", "close": "closing"})
    bars = pd.merge_asof(bars, hours, left_on="time", right_on="opening", allow_exact_matches=False)
    bars = bars[bars["time"] <= bars["closing"]]
    ends = bars["opening"] + (bars["time"] - bars["opening"]).dt.ceil(HOUR)
    hourly = bars.groupby(ends.rename("time")).agg(OHLC).reset_index()
    daily = bars.groupby("date").agg(OHLC).reset_index()
    closes = daily.assign(open=np.nan, high=np.nan, low=np.nan)
    return {
        "hourly": replace(fine, frame=hourly, bar_seconds=3600, interval_seconds=3600),
        "daily": replace(fine, frame=daily, kind="daily_bars", bar_seconds=0),
        "closes": replace(fine, frame=closes, kind="daily_bars", bar_seconds=0),
    }


def cut(prices: Prices, first: pd.Timestamp, last: pd.Timestamp) -> Prices:
    """The rows of the dates from `first` to `last`."""
    if "date" in prices.frame:
        return replace(prices, frame=prices.frame[prices.frame["date"].between(first, last)])
    hours = get_calendar(prices.calendar).sessions(first.date(), last.date())
    inside = prices.frame["time"].between(hours["open"].iloc[0], hours["close"].iloc[-1] + HOUR / 2)
    return replace(prices, frame=prices.frame[inside])


def agreement(coarse: History, rv: pd.Series) -> tuple[float, float, float]:
    """The mean ratio to RV, the variance of its log, and the noise that the days state."""
    ratio = (coarse.days["variance"] / rv).dropna()
    return ratio.mean(), np.log(ratio).var(), coarse.days["variance_noise"].median()


def join_effects(fine: Prices, kinds: Iterable[Prices], dates: pd.DatetimeIndex) -> np.ndarray:
    """By join, day after it and kind: VaR with that kind before the join, over `fine`'s alone."""

    def var(*parts: Prices) -> float:
        return volar.risk(daily_histories(parts)[0]).var()

    ratios = []
    for join in np.linspace(400, len(dates) - max(DAYS_AFTER) - 1, JOINS).astype(int):
        first = dates[max(0, join - 1300)]
        for last in dates[join + np.array(DAYS_AFTER) - 1]:
            recent, alone = cut(fine, dates[join], last), var(cut(fine, first, last))
            ratios.append([var(cut(coarse, first, last), recent) / alone for coarse in kinds])
    return np.reshape(ratios, (JOINS, len(DAYS_AFTER), -1))


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """Milliseconds of CPU, and the peak of Python's and NumPy's memory in MB."""
    seconds = []
    for _ in range(5):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1e3 * min(seconds), peak / 1e6


def line(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |")


def print_costs(market: Path) -> None:
    line("KO, the same days", "History, ms", "MB", "With the report's tables, ms", "MB")
    rv = pd.read_csv(market / "stocks/KO.csv.gz")
    bars = pd.read_csv(market / "stocks_ohlc/KO.csv.gz")
    with TemporaryDirectory() as folder:
        for name, frame in (("Daily RV", rv), ("Daily bars", bars[-len(rv) :])):
            frame.to_csv(path := Path(folder, f"{name}.csv"), index=False)
            reading = cost(lambda path=path: read_history(path))
            whole = cost(lambda path=path: volar.risk(path).tables)
            line(name, *(f"{figure:.1f}" for figure in (*reading, *whole)))


def main() -> None:
    if not (folder := os.environ.get("VOLAR_MARKET_DATA")):
        sys.exit("Set VOLAR_MARKET_DATA to the folder of real market data.")
    market, cell = Path(folder), "{:.2f}, {:.2f} ({:.2f})".format
    stocks = []
    for path in sorted((market / "stocks").glob("*.gz")):
        rv, bars = read_history(path).days["rv"], market / "stocks_ohlc" / path.name
        closes = pd.read_csv(bars, usecols=["Date", "Close", "Adj Close"])
        stocks.append([agreement(read_history(source), rv) for source in (bars, closes)])
    line("Level, noise (stated)", "Hourly bars", "Daily bars", "Closes")
    for name, pick in (("lowest", np.min), ("median", np.median), ("highest", np.max)):
        line(f"{len(stocks)} stocks, {name}", "", *(cell(*row) for row in pick(stocks, axis=0)))

    effects = []
    for name, options in FILES.items():
        batches = list(read_prices(market / name, options))
        fine = replace(batches[0], frame=pd.concat([batch.frame for batch in batches]))
        rv, kinds = daily_histories([fine])[0].days["variance"], thinned(fine)
        line(fine.ticker, *(cell(*agreement(daily_histories([k])[0], rv)) for k in kinds.values()))
        effects.append(join_effects(fine, kinds.values(), pd.DatetimeIndex(rv.dropna().index)))
    line("VaR over that of 5-minute bars alone", "Hourly bars", "Daily bars", "Closes")
    spans = np.quantile(np.concatenate(effects), (0.5, 0.1, 0.9), axis=0).transpose(1, 2, 0)
    for day, row in zip(DAYS_AFTER, spans, strict=True):
        line(f"Day {day}", *("{:.2f} ({:.2f} to {:.2f})".format(*span) for span in row))
    print_costs(market)


if __name__ == "__main__":
    main()
