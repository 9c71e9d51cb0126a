"""Made-up markets for books, whose true correlations and volatilities are known."""

import numpy as np
import pandas as pd

from volar.data import read_history
from volar.data.calendars import get_calendar

VOLATILITY = 0.01


def sessions(count, calendar="XNYS", end="2024-11-20"):
    last = pd.Timestamp(end).date()
    return get_calendar(calendar).sessions(last.replace(year=last.year - 9), last).iloc[-count:]


def correlated(days, tickers, correlation, seed=0):
    """(days, tickers) normal returns; `correlation` may differ by day."""
    rng, correlation = np.random.default_rng(seed), np.reshape(correlation, (-1, 1))
    common, own = rng.standard_normal((days, 1)), rng.standard_normal((days, tickers))
    return VOLATILITY * (np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own)


def daily_table(returns, dates, seed=0):
    noise = 0.3 * np.random.default_rng(seed).standard_normal(len(dates))
    return pd.DataFrame({"date": dates, "rv": VOLATILITY**2 * np.exp(noise), "ret": returns})


def daily(name, returns, dates, calendar="XNYS", seed=0):
    return read_history(daily_table(returns, dates, seed), ticker=name, calendar=calendar)


def closes(name, returns, dates, last, calendar="XNYS"):
    """A history of closing prices that ends at `last`."""
    prices = last * np.exp(np.cumsum(returns) - np.sum(returns))
    table = pd.DataFrame({"date": dates, "close": prices})
    return read_history(table, ticker=name, calendar=calendar)


def intraday(names, correlation, days=420, seed=0):
    """Histories of 5-minute prices with no overnight gap, and their log paths (days, 79, names)."""
    hours = sessions(days + 12)
    hours = hours[~hours["half_day"]].iloc[-days:]
    steps = correlated(days * 78, len(names), correlation, seed).reshape(days, 78, -1) / 78**0.5
    paths = np.concatenate([np.zeros((days, 1, len(names))), steps.cumsum(axis=1)], axis=1)
    levels = paths + (paths[:, -1].cumsum(axis=0) - paths[:, -1])[:, None]
    opens = hours["open"].dt.tz_localize(None).to_numpy()
    times = pd.DatetimeIndex((opens[:, None] + np.arange(79) * np.timedelta64(5, "m")).ravel())
    tables = (
        pd.DataFrame({"time": times.tz_localize("UTC"), "price": 100 * np.exp(level.ravel())})
        for level in np.moveaxis(levels, 2, 0)
    )
    histories = {n: read_history(t, ticker=n) for n, t in zip(names, tables, strict=True)}
    return histories, paths, hours.index
