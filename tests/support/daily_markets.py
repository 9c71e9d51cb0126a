"""Daily tables, simulated or real, for tests of forecasts. No model of ours made them."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from volar.estimation import fit

STEPS = 78


def simulated_days(days, seed=0, *, leverage=-0.5, gap_share=0.25, jump_every=None):
    """Two-factor lognormal volatility with five-minute prices and fat-tailed overnight gaps.

    `jump_every` adds a gap of about five daily deviations that often, like a company's earnings.
    """
    rng = np.random.default_rng(seed)
    steps = rng.standard_normal((days, STEPS))
    news = leverage * steps.sum(axis=1) / STEPS**0.5
    news = np.roll(news + (1 - leverage**2) ** 0.5 * rng.standard_normal(days), 1)
    slow = lfilter([0.07], [1, -0.98], news)
    fast = lfilter([0.18], [1, -0.5], rng.standard_normal(days))
    volatility = 0.008 * np.exp(slow + fast)
    steps *= volatility[:, None] / STEPS**0.5
    gap = volatility * (gap_share / (1 - gap_share) * 3 / 5) ** 0.5 * rng.standard_t(5, days)
    if jump_every:
        gap[::jump_every] += 0.05 * rng.standard_normal(len(gap[::jump_every]))
    prices = np.column_stack([gap, steps]).cumsum(axis=1)
    columns = {
        "variance": (steps**2).sum(axis=1),
        "ret": prices[:, -1],
        "gap": gap,
        "low_return": prices.min(axis=1),
        "high_return": prices.max(axis=1),
    }
    return pd.DataFrame(columns, index=pd.bdate_range("2001-01-01", periods=days, name="date"))


def with_quiet_weekends(days):
    """The same days on a market that never closes, with half the volatility at weekends."""
    days = days.set_axis(pd.date_range("2001-01-01", periods=len(days), name="date"))
    factor = np.where(days.index.day_of_week < 5, 1.0, 0.5)
    return days.mul(factor, axis=0).assign(variance=days["variance"] * factor**2)


def index_days(market, name):
    days = pd.read_csv(market / "daily" / f"{name}.csv", index_col="date", parse_dates=True)
    return days.assign(variance=days["rv"].where(days["rv"] > 0))


def fit_models(window, models=("fsv", "rfsv", "heston")):
    return {model: fit(window["variance"], model, returns=window.get("ret")) for model in models}


def no_models(window):
    """Leaves HAR alone, which is quick."""
    return {}


@cache
def fitted_market():
    """1,250 days, and every model fitted to the last 1,000. Do not modify."""
    days = simulated_days(1250, seed=3)
    return days, fit_models(days.iloc[-1000:], ("fsv", "rfsv", "heston", "fou"))


def with_events(days, rows, move=4.0, variance=3.0):
    """The same days, with the moves and the variance of `rows` multiplied."""
    days = days.copy()
    days.iloc[rows, 1:] *= move
    days.iloc[rows, 0] *= variance
    return days


def events_on(dates, kind="earnings", when="before_open", ticker="SIM"):
    columns = {"ticker": ticker, "date": pd.DatetimeIndex(dates), "kind": kind, "when": when}
    return pd.DataFrame(columns)


def history_of(days, ticker="SIM", calendar="24/5", basis="rv"):
    """A `History` of a simulated table."""
    from volar.data.realized import History

    quality = pd.DataFrame({"date": pd.DatetimeIndex([]), "check": "", "action": "", "detail": ""})
    days = days.assign(rv=days["variance"], basis=basis)
    return History(ticker, calendar, 252, "bars", STEPS, None, True, quality, days)
