"""Small reports for the tests of the page and the workbook."""

import functools
from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
from command_line import LAST_DAY, bars
from scipy import stats

from volar.data import read_history
from volar.flows.config.settings import RunSettings
from volar.reports.analysis import analyse
from volar.reports.risk import Position

MARKUP = '</script><img src=x onerror="window.ran=1">../../a&b'
EVE = LAST_DAY - timedelta(1)
QUESTION = {"horizon_days": 1, "tail_probability": 0.01}
NO_PRICES = pd.DataFrame({"date": [], "time": [], "price": []})


@functools.cache
def analysed(days=500, **settings):
    """The tables and card of one simulated ticker."""
    history = read_history(bars(days=days), ticker="AAA")
    positions = (Position(MARKUP, 1e6, stop_loss=0.05),)
    tables, card = analyse(history, NO_PRICES, RunSettings(**settings).analysis(positions))
    return tables, card


def copies(*names, analysis=None):
    """The cards and tables of that ticker under each name. Later names have a higher VaR."""
    tables, card = analysis or analysed()
    cards = {
        name: card | {"headline": card["headline"] | {"var": card["headline"]["var"] + rank * 1e-7}}
        for rank, name in enumerate(names)
    }
    copied = {}
    for kind, table in tables.items():
        if kind != "realized":
            repeated = table.take(np.tile(np.arange(len(table)), len(names)))
            tickers = pa.array(np.repeat(names, len(table)), pa.string())
            copied[kind] = repeated.set_column(0, "ticker", tickers)
    return cards, copied


def rows(*records):
    return pa.Table.from_pylist(list(records))


def finding(action, detail, check="split", date=None, ticker="AAA"):
    return {"ticker": ticker, "date": date, "check": check, "action": action, "detail": detail}


def track(forecast, outcomes, published=0, measure="var", ticker=None, book=None):
    """One-day forecasts up to the last day, of which the last `published` are in the ledger."""
    days = pd.bdate_range(end=LAST_DAY, periods=len(outcomes)).date
    frame = pd.DataFrame({"date": days, "forecast": forecast, "outcome": outcomes, **QUESTION})
    frame["published"] = np.arange(len(days)) >= len(days) - published
    table = pa.Table.from_pandas(frame.assign(measure=measure)).replace_schema_metadata()
    for name, value in (("ticker", ticker), ("book", book)):
        table = table.append_column(name, pa.array([value] * len(days), pa.string()))
    return table


def book_tables(name="main", tickers=("AAA", "BBB")):
    """A book with a VaR of 50,000, of which each ticker but the first hedges 1,000."""
    book = {"book": name}
    totals = {"currency": "USD", "gross": 3e6, "net": 1e6, "undiversified_var": 9e4}
    risk = {"var": 5e4, "es": 6e4, "spr": 5.5e4, "stressed_es": 1e5, "volar": 3e4, "complete": True}
    shares = [5e4 + 1e3 * (len(tickers) - 1)] + [-1e3] * (len(tickers) - 1)
    losses = 1e4 * np.sin(np.arange(250.0))
    losses[[100, -1]] = 70_000, 61_234
    limit = {"measure": "var", "limit": 4e4, "value": 5e4, "usage": 1.25, "status": "breached"}
    change = {"previous_var": 42e3, "trades": 11e3, "markets": -3e3, "var": 5e4}
    crash = {"scenario": "Crash", "first_day": EVE, "last_day": LAST_DAY, "loss": 321_000.0}
    return {
        "book_risk": rows(
            book | QUESTION | totals | risk,
            book | QUESTION | totals | risk | {"tail_probability": 0.025, "var": 4e4, "es": 51e3},
        ),
        "contributions": rows(
            *(
                book | QUESTION | {"ticker": ticker, "size": 1e6, "var": var, "es": 1.2 * var}
                for ticker, var in zip(tickers, shares, strict=True)
            )
        ),
        "book_distribution": rows(
            *(
                book | {"horizon_days": 1, "probability": p, "pnl": 21_493 * stats.norm.ppf(p)}
                for p in (0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999)
            )
        ),
        "limits": rows(book | QUESTION | limit | {"touch_probability": None}),
        "book_changes": rows(book | QUESTION | change | {"previous_day": EVE}),
        "stress": rows(book | crash),
        "book_notes": rows(book | {"note": "Lows were inferred."}),
        "track_record": track(48_000.0, losses, published=5, book=name),
    }
