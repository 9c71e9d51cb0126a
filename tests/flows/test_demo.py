import io

import numpy as np
import pandas as pd
import pytest

from volar.flows.demo import TRUTH, demo_files, demo_prices


@pytest.fixture(scope="module")
def returns():
    bars = {prices.ticker: prices.frame.set_index("time") for prices in demo_prices(0)}
    closes = pd.DataFrame({ticker: frame["close"] for ticker, frame in bars.items()})
    return np.log(closes.groupby(closes.index.tz_localize(None).normalize()).last()).diff()


def test_the_tickers_move_together(returns):
    assert list(returns) == list(TRUTH)
    assert returns.corr("spearman").to_numpy().min() > 0.15
    assert returns["SIM-HESTON"].corr(returns["SIM-FSV"], "spearman") > 0.7


def test_the_listed_earnings_days_move_the_price_and_more_are_to_come(returns):
    events = pd.read_csv(io.StringIO(demo_files()["events.csv"]), parse_dates=["date"])
    for ticker, days in events.groupby("ticker")["date"]:
        reporting = returns.index.isin(days)
        assert returns.loc[reporting, ticker].std() > 1.5 * returns.loc[~reporting, ticker].std()
        assert days.max() > returns.index[-1]
