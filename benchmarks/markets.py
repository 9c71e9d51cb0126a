"""The real markets of the forecasting benchmarks, and the part that the method was designed on.

The design set is half of the stocks and indices up to 2015, and two of the currencies to 2016.
"""

import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import History, daily_histories

DESIGN_TICKERS = {
    *("AAPL", "BA", "CVX", "HD", "JNJ", "MMM", "UNH", "V"),
    *("aord", "dax", "hsi", "mxx", "nasdaq", "sp500"),
    *("EURUSD", "XAGUSD"),
}
DESIGN_END = {"currencies": "2016-12-31"}
_LAST_DESIGN_DAY = "2015-12-31"
_FX_HOURS = "17:00-17:00 America/New_York"


class Market(NamedTuple):
    group: str
    ticker: str
    days: pd.DataFrame
    events: pd.DataFrame | None = None

    @property
    def last_design_day(self) -> pd.Timestamp:
        return pd.Timestamp(DESIGN_END.get(self.group, _LAST_DESIGN_DAY))

    @property
    def in_design(self) -> bool:
        return self.ticker in DESIGN_TICKERS


def market_folder() -> Path:
    if not (folder := os.environ.get("VOLAR_MARKET_DATA")):
        sys.exit("Set VOLAR_MARKET_DATA to the folder that holds daily/, stocks/ and the rest.")
    return Path(folder)


def daily_rv(path: Path) -> pd.DataFrame:
    days = pd.read_csv(path, index_col="date", parse_dates=True)
    return days.assign(variance=days["rv"].where(days["rv"] > 0))


def index_days(name: str) -> pd.DataFrame:
    return daily_rv(market_folder() / "daily" / f"{name}.csv")


def events_for(ticker: str) -> pd.DataFrame:
    """Its earnings dates, and the FOMC's decisions."""
    return _events().query("ticker in (@ticker, '*')")


def indices() -> Iterator[Market]:
    for ticker, path in _files("daily", "*.csv"):
        yield Market("indices", ticker, daily_rv(path))


def stocks(with_events: bool = True) -> Iterator[Market]:
    group = "stocks with events" if with_events else "stocks"
    for ticker, path in _files("stocks", "*.csv.gz"):
        yield Market(group, ticker, daily_rv(path), events_for(ticker) if with_events else None)


def currencies() -> Iterator[Market]:
    for ticker, path in _files("fx", "*.parquet"):
        yield Market("currencies", ticker, _history(path, calendar=_FX_HOURS, tz="UTC").days)


def daily_bars() -> Iterator[Market]:
    for ticker, path in _files("stocks_ohlc", "*.csv.gz"):
        yield Market("daily bars", ticker, _history(path, calendar="XNYS").days)


def _history(path: Path, **options: str) -> History:
    (history,) = daily_histories(read_prices(path, ReadOptions(**options)))
    return history


def _files(folder: str, pattern: str) -> list[tuple[str, Path]]:
    paths = sorted((market_folder() / folder).glob(pattern))
    return [(path.name.partition(".")[0], path) for path in paths]


@cache
def _events() -> pd.DataFrame:
    return pd.read_csv(market_folder() / "events.csv", parse_dates=["date"])
