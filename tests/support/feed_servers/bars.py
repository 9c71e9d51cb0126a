"""Made-up prices for the servers to hold."""

from datetime import timedelta

import numpy as np
import pandas as pd

from volar.data.calendars import get_calendar

PRICES = ["open", "high", "low", "close"]


def random_bars(calendar, first, last, *, minutes=5, seed=0):
    """Bars of every session from date `first` to `last`, with volatility that varies by day.

    Prices are exact in 32 bits, so that they come back unchanged from Yahoo too.
    """
    sessions = get_calendar(calendar).sessions(
        pd.Timestamp(first).date(), pd.Timestamp(last).date()
    )
    step = timedelta(minutes=minutes)
    days = [
        pd.date_range(s.open + step, s.close, freq=step, unit="ns") for s in sessions.itertuples()
    ]
    random = np.random.default_rng(seed)
    level = pd.Series(random.normal(size=len(days))).ewm(alpha=0.1).mean().to_numpy()
    volatility = 0.01 * np.exp(level.clip(-1, 1) + 0.2 * random.normal(size=len(days)))
    counts = np.array([len(day) for day in days])
    returns = np.repeat(volatility / np.sqrt(counts), counts) * random.normal(size=counts.sum())
    path = (100 * np.exp(np.r_[0, returns.cumsum()])).astype("float32").astype("float64")
    opens, closes = path[:-1], path[1:]
    return pd.DataFrame(
        {
            "time": days[0].append(days[1:]),
            "open": opens,
            "high": np.maximum(opens, closes),
            "low": np.minimum(opens, closes),
            "close": closes,
        }
    )


def daily_bars(bars, zone="America/New_York"):
    """`date`, open, high, low and close of each local day of intraday bars."""
    opened = (bars["time"] - timedelta(seconds=1)).dt.tz_convert(zone)
    return merged(bars, opened.dt.tz_localize(None).dt.normalize().rename("date"))


def merged(bars, key):
    how = {"open": "first", "high": "max", "low": "min", "close": "last"}
    return bars.groupby(key).agg(how).reset_index()
