"""Real exports, read with only the options that their origin calls for."""

import numpy as np
import pandas as pd
import pytest
from price_files import read

from volar.data import read_history
from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import MeasureOptions, daily_histories
from volar.models.errors import InputError

FILES = {
    "intraday/NIFTY.csv.gz": ("end", {"calendar": "XBOM"}),
    "intraday/SPY.parquet": ("last minute", {}),
    "intraday/AAPL.csv.gz": ("start", {"tz": "UTC"}),
    "vendor/firstrate_1min.txt": ("start", {}),
    "vendor/ib_insync_5min.csv": ("start", {}),
    "vendor/yfinance_flat_5min.csv": ("start", {}),
    "vendor/yfinance_multiindex_5min.csv": ("start", {}),
    "vendor/ninjatrader_1min.csv": ("end", {"tz": "UTC"}),
    "vendor/binance_us_epoch_1min.csv": ("start", {"calendar": "24/7"}),
    "vendor/histdata_m1.csv": ("start", {"calendar": "24/5", "tz": "Etc/GMT+5"}),
    "vendor/mt4_5min.csv": ("start", {"calendar": "24/5", "tz": "Etc/GMT-2"}),
}
PRICE_CHANGES = ("removed", "return_removed")


@pytest.fixture(scope="module")
def expected(market):
    return pd.read_csv(market / "expected_rv.csv", parse_dates=["date"], index_col="date")


def test_every_file_with_expected_values_is_tested(expected):
    assert set(expected["file"]) == set(FILES)


@pytest.mark.parametrize("file", FILES)
def test_rv_matches_on_every_day_that_cleaning_did_not_change(market, expected, file):
    stamp, options = FILES[file]
    batches = list(read_prices(market / file, ReadOptions(**options)))
    (history,) = daily_histories(batches, MeasureOptions())
    wanted = expected.loc[expected["file"] == file, "rv"]
    found = history.days["rv"].reindex(wanted.index)
    differing = wanted.index[~((found - wanted).abs() <= 1e-6 * wanted)]
    cleaned = history.quality.loc[history.quality["action"].isin(PRICE_CHANGES), "date"]
    assert set(differing) <= set(cleaned)
    assert len(differing) <= len(wanted) // 200
    assert f"stamped at their {stamp}" in batches[0].description


@pytest.mark.parametrize(
    ("file", "options", "kind", "bar_seconds", "rows"),
    [
        ("intraday/BANKNIFTY.csv.gz", {"calendar": "XBOM"}, "bars", 60, 360_450),
        ("intraday/SPXL.parquet", {}, "bars", 300, 75_289),
        ("intraday/SPY_trades.parquet", {}, "ticks", 0, 1_887_460),
        ("vendor/alphavantage_5min.csv", {}, "bars", 300, 100),
        ("vendor/histdata_tick.csv", {"calendar": "24/5", "tz": "Etc/GMT+5"}, "ticks", 0, 3000),
        ("vendor/dukascopy_gmt_1h.csv", {"calendar": "24/5", "interval": "1h"}, "bars", 3600, 2999),
        ("vendor/mt5_export_1h.csv", {"calendar": "24/5", "interval": "1h"}, "bars", 3600, 2999),
        ("vendor/barchart_DAILY.csv", {}, "daily_bars", 0, 519),
        ("daily/sp500.csv", {}, "daily", 0, 5299),
    ],
)
def test_other_exports_keep_every_row(market, file, options, kind, bar_seconds, rows):
    batches = read(market / file, **options)
    assert {(batch.kind, batch.bar_seconds) for batch in batches} == {(kind, bar_seconds)}
    assert sum(len(batch.frame) for batch in batches) == rows


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("intraday/AAPL.csv.gz", {}, "They fit --tz UTC"),
        ("intraday/NIFTY.csv.gz", {}, "--calendar"),
        ("intraday/SPXL.parquet", {"calendar": "XBOM"}, "--calendar"),
        ("vendor/ninjatrader_1min.csv", {}, "They fit --tz UTC"),
        ("vendor/firstrate_1min.txt", {"tz": "UTC"}, "They fit --tz America/New_York"),
        ("vendor/binance_us_epoch_1min.csv", {}, "--calendar 24/7"),
        ("brazil/bars.parquet", {}, "--calendar BVMF"),
        ("fx/EURUSD.parquet", {}, "17:00-17:00 America/New_York"),
        ("vendor/mt4_5min.csv", {}, "--calendar 24/5"),
    ],
)
def test_a_missing_or_wrong_option_stops_the_reading(market, file, options, message):
    with pytest.raises(InputError, match=message):
        read(market / file, **options)


@pytest.mark.parametrize("ticker", ["AAPL", "GS", "VZ"])
def test_yahoos_adjusted_close_gives_the_listed_dividends_and_total_returns(market, ticker):
    file = market / f"stocks_ohlc/{ticker}.csv.gz"
    table, listed = pd.read_csv(file), pd.read_csv(market / "stocks_ohlc/actions.csv")
    listed = listed[(listed["ticker"] == ticker) & (listed["date"] <= table["Date"].max())]
    paid = [str(action.date) for action in read(file)[0].actions if action.kind == "dividend"]
    assert paid == list(listed.loc[listed["kind"] == "dividend", "date"])
    returns = read_history(file).days["ret"]
    np.testing.assert_allclose(returns, np.log(table["Adj Close"]).diff(), atol=2e-5)
