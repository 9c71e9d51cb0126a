"""From two lines of volar.toml for each symbol to a report, with Yahoo imitated on loopback."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from command_line import call, table
from feed_servers import PRICES, Reply, YahooServer, daily_bars, random_bars

from volar.flows.config.settings import Settings
from volar.flows.home import Home

LISTINGS = {
    "SPIN": ("XNYS", "NYQ", "America/New_York", "USD"),
    "BP.L": ("XLON", "LSE", "Europe/London", "GBp"),
    "EURUSD=X": ("24/5", "CCY", "Europe/London", "USD", "CURRENCY"),
}


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    pytest.importorskip("yfinance").set_tz_cache_location(str(tmp_path / "yfinance"))
    with YahooServer() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


def test_any_symbol_has_a_report_on_its_first_night(yahoo, home):
    today = pd.Timestamp.now("UTC").normalize()
    truth = {}
    for seed, (symbol, (calendar, *listing)) in enumerate(LISTINGS.items()):
        truth[symbol] = random_bars(calendar, today - timedelta(days=420), today, seed=seed)
        yahoo.add(symbol, truth[symbol])
        yahoo.describe(symbol, *listing)
    days = daily_bars(truth["SPIN"])["date"]
    spin_offs, paid = [days.iloc[-100], days.iloc[-10]], days.iloc[-5]
    traded = yahoo.bars["SPIN"]
    for day in spin_offs:
        traded.loc[traded["time"] > day.tz_localize("UTC"), PRICES] /= 1.253
        yahoo.split("SPIN", day.date(), 1.253)
    before = traded["time"] < paid.tz_localize("UTC")
    close = daily_bars(traded).set_index("date")["close"][paid]
    yahoo.dividend("SPIN", paid.date(), 0.04 * close)
    traded.loc[~before, PRICES] *= 0.96
    coming = today + timedelta(days=7)
    yahoo.earnings = {"SPIN": [f"{coming:%B %d, %Y} at 4 PM EST"], "BP.L": Reply(404)}

    home.mkdir()
    entries = [f'[tickers."{symbol}"]\nfeed = "yahoo"\n' for symbol in LISTINGS]
    (home / "volar.toml").write_text("".join(entries))
    done = call("refresh", "--home", home)
    assert done.status == 0, done.err
    assert "earnings calendar did not deliver BP.L" in done.err
    assert call("status", "--home", home).status == 0

    store, realized = Home(home).store(), table(home, "realized")
    assert set(table(home, "return_risk")["ticker"]) == set(LISTINGS)
    for symbol, (calendar, _, _, currency, *_) in LISTINGS.items():
        assert (store.info(symbol).calendar, store.info(symbol).currency) == (calendar, currency)
        found = realized[realized["ticker"] == symbol]
        returns = found.set_index(pd.to_datetime(found["date"]))["ret"].dropna()
        zone = "America/New_York" if symbol == "SPIN" else "UTC"
        true = np.log(daily_bars(truth[symbol], zone).set_index("date")["close"]).diff()
        assert len(returns) > 280
        np.testing.assert_allclose(returns, true[returns.index], atol=1e-6)
    events = Home(home).events(Settings(), "SPIN").query("kind == 'earnings'")
    assert list(events["date"]) == [coming.tz_localize(None)]
