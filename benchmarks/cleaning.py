"""How many faults the cleaning finds, and how many real moves it erases, in real prices.

Needs VOLAR_MARKET_DATA. Faults go at random places of every third day, splits on every twelfth,
and made-up crashes and buyouts on every 25th. The last row is the cleaning's speed.
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from volar.data.calendars import get_calendar
from volar.data.prices import Prices
from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import daily_histories

FILES = {
    "NIFTY.csv.gz": ReadOptions(calendar="XBOM"),
    "SPY.parquet": ReadOptions(),
    "AAPL.csv.gz": ReadOptions(tz="UTC"),
    "SPXL.parquet": ReadOptions(),
}
FAULTS = [(1, 1.02), (1, 1.05), (1, 1.1), (1, 0.5), (6, 1.1), (6, 0.7)]  # Bars, and their factor.
SPLITS = [1.5, 2.0, 4.0, 0.1]
PRICES = ["open", "high", "low", "close"]
REMOVED = "bad_tick|wrong_prices|bad_range|wrong_level"


class Move(NamedTuple):
    """A lasting change of price by a factor between `low` and `high`."""

    low: float
    high: float
    turmoil: float
    """The rest of the day's returns are multiplied by this."""
    halt: bool = False
    """Whether it comes after an hour without prices in mid-session, and not overnight."""
    days: int = 1
    """How long the turmoil lasts."""


MOVES = {
    "Fall of 30 to 69% overnight, then twice the day's volatility": Move(0.31, 0.7, 2),
    "The same, for a week": Move(0.31, 0.7, 2, days=5),
    "Fall of exactly 50%, then twice the volatility for a week": Move(0.5, 0.5, 2, days=5),
    "Fall of 30 to 69% overnight, then four times the day's volatility": Move(0.31, 0.7, 4),
    "Fall of 70 to 90% overnight, then four times": Move(0.1, 0.3, 4),
    "Halt, then 30 to 90% lower": Move(0.1, 0.7, 1, halt=True),
    "Halt, then 30 to 300% higher": Move(1.3, 4, 1, halt=True),
    "Buyout 30 to 200% higher, then a fifth of the volatility": Move(1.3, 3, 0.2),
    "The same, then twice the volatility": Move(1.3, 3, 2),
}


class Market:
    """One file's bars, and its days with some bars multiplied."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        batches = list(read_prices(path, options))
        bars = pd.concat([batch.frame for batch in batches], ignore_index=True)
        self.prices: Prices = replace(batches[0], frame=bars)
        self.days = self.days_with(np.ones(len(bars)))
        first, last = pd.DatetimeIndex(self.days.index).date[[0, -1]]
        sessions = get_calendar(options.calendar).sessions(first, last)
        self.rows = pd.DataFrame(
            {
                edge: bars["time"].searchsorted(sessions[edge], "right")
                for edge in ("open", "close")
            },
            index=sessions.index,
        ).query("close - open > 20")

    def days_with(self, factors: NDArray[np.float64]) -> pd.DataFrame:
        bars = self.prices.frame
        return self.days_of(bars.assign(**{name: bars[name] * factors for name in PRICES}))

    def days_of(self, bars: pd.DataFrame) -> pd.DataFrame:
        return daily_histories([replace(self.prices, frame=bars)])[0].days

    def faults_found(self, length: int, factor: float) -> float:
        rows, factors = self.rows[5::3], np.ones(len(self.prices.frame))
        starts = np.random.default_rng(0).integers(rows["open"], rows["close"] - length + 1)
        factors[starts[:, None] + np.arange(length)] = factor
        return self.days_with(factors)["flags"][rows.index].str.contains(REMOVED).mean()

    def splits_found(self, ratio: float) -> float:
        found = []
        for start in (20, 23, 26, 29):
            rows = self.rows[start::12]
            splits = np.searchsorted(rows["open"], self.prices.frame.index, side="right")
            returns = self.days_with(np.asarray(ratio**-splits, np.float64))["ret"]
            found.extend(np.isclose(returns[rows.index], self.days["ret"][rows.index]))
        return float(np.mean(found))

    def moves_erased(self, move: Move) -> float:
        """The share of planted moves that their day's return does not show in full."""
        rng, erased = np.random.default_rng(0), []
        for start in (25, 33, 41):
            rows = self.rows[start:-1:25]
            logs = np.log(self.prices.frame[PRICES].to_numpy())
            kept, shifts = np.ones(len(logs), dtype=bool), np.zeros(len(logs) + 1)
            sizes = np.log(rng.uniform(move.low, move.high, len(rows)))
            for index, (first, stop) in enumerate(rows.to_numpy()):
                at = (first + stop) // 2 if move.halt else first
                kept[at - move.halt * ((stop - first) // 6) : at] = False
                end = self.rows["close"].iloc[start + 25 * index :][: move.days].max()
                extra = (move.turmoil - 1) * (logs[at:end] - logs[at, 0])
                logs[at:end] += extra
                shifts[at] += sizes[index]
                shifts[end] += extra[-1, 3]
                sizes[index] += extra[stop - at - 1, 3]
            prices = np.exp(logs + np.cumsum(shifts)[:-1, None])
            bars = self.prices.frame.assign(**dict(zip(PRICES, prices.T, strict=True)))
            added = (self.days_of(bars[kept])["ret"] - self.days["ret"]).loc[rows.index]
            known = self.days["ret"][rows.index].notna()
            erased.extend(~np.isclose(added, sizes, atol=0.01)[known])
        return float(np.mean(erased))

    def bars_per_second(self) -> float:
        seconds = []
        for _ in range(15):
            start = time.process_time()
            self.days_of(self.prices.frame)
            seconds.append(time.process_time() - start)
        return len(self.prices.frame) / min(seconds)


def main() -> None:
    if not (folder := os.environ.get("VOLAR_MARKET_DATA")):
        sys.exit("Set VOLAR_MARKET_DATA to the folder of real market data.")
    markets = [Market(Path(folder, "intraday", name), options) for name, options in FILES.items()]

    def line(label: str, cells: list[str]) -> None:
        print(f"| {label} | {' | '.join(cells)} |")

    line("Planted", [f"{m.prices.ticker}, {m.prices.bar_seconds // 60} min" for m in markets])
    line("---", ["---:"] * len(markets))
    touched = [f"{m.days['flags'].str.contains(REMOVED).sum()} of {len(m.days):,}" for m in markets]
    line("Nothing: days with a price removed", touched)
    for length, factor in FAULTS:
        label = f"{length} bar{'s' * (length > 1)} off by {factor - 1:+.0%}"
        line(label, [f"{market.faults_found(length, factor):.0%}" for market in markets])
    for ratio in SPLITS:
        label = f"Split {ratio:g}:1" if ratio > 1 else f"Split 1:{1 / ratio:g}"
        line(label, [f"{market.splits_found(ratio):.0%}" for market in markets])
    line("**Real moves erased**", [""] * len(markets))
    for label, move in MOVES.items():
        line(label, [f"{market.moves_erased(move):.0%}" for market in markets])
    line("Million bars a second", [f"{market.bars_per_second() / 1e6:.1f}" for market in markets])


if __name__ == "__main__":
    main()
