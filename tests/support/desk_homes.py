"""Small homes of correlated daily bars, advanced night by night without Prefect."""

import functools
from datetime import date

import numpy as np
import pandas as pd

from volar.data.calendars import get_calendar
from volar.data.reader import ReadOptions, read_prices
from volar.flows.home import Home
from volar.flows.stages import Stages

TICKERS = ("AAA", "BBB", "CCC")
DAYS = pd.DatetimeIndex(get_calendar("XNYS").next_sessions(date(2023, 1, 1), 330).astype("M8[D]"))
QUICK = "[run]\nhorizons = [1, 3]\ntail = [0.01]\nmodels = []\n"


@functools.cache
def daily_bars(ticker):
    """The last day but one rises by 6%, far beyond any 1% figure."""
    market = np.random.default_rng(0).normal(size=(len(DAYS), 26))
    own = np.random.default_rng([1, *ticker.encode()]).normal(size=market.shape)
    steps = 0.002 * (0.8 * market + 0.6 * own)
    steps[-2] = 0.06 / 26 + steps[-2] - steps[-2].mean()
    prices = 100 * np.exp(steps.cumsum()).reshape(steps.shape)
    columns = prices[:, 0], prices.max(axis=1), prices.min(axis=1), prices[:, -1]
    return pd.DataFrame(dict(zip(("open", "high", "low", "close"), columns, strict=True)), DAYS)


def simple_return(ticker, first, last):
    """From the close of day number `first` to that of `last`."""
    closes = daily_bars(ticker)["close"]
    return closes.iloc[last] / closes.iloc[first] - 1


def position(ticker, size, **keys):
    lines = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
    return f"[[positions]]\nticker = {ticker!r}\nsize = {size}\n{lines}"


def configure(home, text=""):
    home.mkdir(exist_ok=True)
    (home / "volar.toml").write_text(text + QUICK)


def store_until(home, day, tickers=TICKERS):
    """Prices up to day number `day`."""
    for ticker in tickers:
        frame = daily_bars(ticker).loc[: DAYS[day]].rename_axis("date").reset_index()
        (result,) = Home(home).store().ingest(read_prices(frame, ReadOptions(ticker=ticker)))
        assert result.error is None


def report(home, **options):
    stages = Stages(Home(home), Home(home).settings(), **options)
    return stages.report(Home(home).store().tickers(), {})


def night(home, day):
    store_until(home, day)
    return report(home)
