"""Whose prices a dropped file holds, and what keeps a wrong one out of the store."""

import csv
import io
import os
from itertools import count

import pandas as pd
import pytest
from command_line import call, save
from feed_servers import AlpacaServer
from price_cases import PRICES, bars, scaled

from volar.flows.home import Home
from volar.flows.ingest.pull import pull
from volar.flows.runtime.jobs import in_process

DAX, NASDAQ = (bars(seed=seed).set_index("date")[["time", *PRICES]] for seed in (0, 1))
_clock = count(1_700_000_000)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


class Desk:
    def __init__(self, path):
        self.path, self.store = path, Home(path).store()

    def drop(self, name, frame):
        path = save(self.path / "drop" / name, frame)
        os.utime(path, (next(_clock),) * 2)
        return path

    def pull(self, settings=None):
        home = Home(self.path)
        if settings is not None:
            home.settings_file.write_text(settings)
        return pull(home, home.settings(), in_process)

    def call(self, *arguments, status=0):
        done = call(*arguments, "--home", self.path)
        assert done.status == status, done.err
        return done.out + done.err

    def holds(self, ticker, frame):
        closes = self.store.intraday_prices(ticker, days=1000)["price"]
        return list(closes) == pytest.approx(list(frame["close"]))

    def quality(self, ticker, action):
        return list(self.store.history(ticker).quality.query("action == @action")["detail"])


def test_a_ticker_without_its_file_takes_no_other(desk):
    own = desk.drop("DAX.csv", DAX)
    desk.drop("NASDAQ.csv", NASDAQ)
    desk.pull("[tickers.DAX]\nfiles = 'drop'\n[tickers.FTSE]\nfiles = 'drop/*.csv'")
    own.unlink()
    intake = desk.pull()
    assert "NASDAQ.csv: left out" in "".join(intake.lines)
    assert list(intake.failures) == ["FTSE"]
    assert "FTSE in its name" in intake.failures["FTSE"]
    assert desk.store.tickers() == ["DAX"]
    assert desk.holds("DAX", DAX)


@pytest.mark.parametrize("crowded", [False, True])
@pytest.mark.parametrize(
    ("pattern", "name", "taken"),
    [
        ("drop", "dax_5min_20240229.csv", True),
        ("drop", "export 2024-02-29.csv", True),
        ("drop", "DAX/GDAXI.csv", True),
        ("drop/DAX", "DAX/GDAXI.csv", True),
        ("drop/GER40*.csv", "GER40_2024.csv", True),
        ("drop/germany.csv", "germany.csv", True),
        ("drop", "MDAX.csv", False),
        ("drop", "7203.csv", False),
        ("drop", "V_2024-02-29.csv", False),
        ("drop", "NASDAQ/2024-02-29.csv", False),
        ("drop/DAX*", "DAXEX.csv", False),
        ("drop/prices_*.csv", "prices_NASDAQ.csv", False),
    ],
)
def test_a_files_owner_is_the_same_whatever_lies_beside_it(desk, pattern, name, taken, crowded):
    desk.drop(name, DAX[78:390])
    if crowded:
        desk.drop("DAX.csv", DAX[:78])
    desk.pull(f"[tickers.DAX]\nfiles = '{pattern}'")
    sources = desk.store.info("DAX").sources if desk.store.tickers() else ()
    assert (str(desk.path / "drop" / name) in sources) == taken


def test_in_a_shared_folder_a_file_without_a_name_goes_by_its_ticker_column(desk):
    desk.drop("2024-02-29.csv", DAX[:390])
    desk.drop("vendor.csv", pd.concat([DAX.assign(symbol="GDAXI"), NASDAQ.assign(symbol="NDX")]))
    entries = "[tickers.DAX]\nsymbol = 'GDAXI'", "[tickers.NDX]", "[tickers.FTSE]"
    intake = desk.pull("".join(f"{entry}\nfiles = 'drop'\n" for entry in entries))
    assert (list(intake.failures), desk.store.tickers()) == (["FTSE"], ["DAX", "NDX"])
    assert "2024-02-29.csv: left out" in "".join(intake.lines)
    assert desk.holds("DAX", DAX)
    assert desk.holds("NDX", NASDAQ)


def test_dated_files_add_to_one_ticker_and_each_is_read_once(desk):
    desk.drop("SPY.csv", DAX.loc[:"2024-02-27"])
    desk.drop("SPY_2024-02-28.csv", DAX.loc["2024-02-28"])
    desk.pull("files = 'drop'")
    desk.drop("SPY/20240229.csv", DAX.loc["2024-02-29"])
    assert [line for line in desk.pull().lines if "rows" in line][-1:] == ["SPY: 78 new rows"]
    assert (desk.pull().lines, desk.store.tickers()) == ([], ["SPY"])
    assert desk.holds("SPY", DAX)
    desk.drop("2024-03-01.csv", DAX[:78])
    assert "its name is a date" in "".join(desk.pull().failures.values())


def test_a_wrong_file_waits_for_confirmation_and_what_it_replaced_can_be_restored(desk):
    desk.drop("DAX.csv", DAX)
    desk.pull("files = 'drop'")
    wrong = desk.drop("DAX.csv", NASDAQ)
    for _ in range(2):
        assert "volar confirm DAX" in desk.pull().failures[str(wrong)]
    assert desk.holds("DAX", DAX)
    assert len(desk.quality("DAX", "held_back")) == 1
    assert "held back" in desk.call("corrections")

    desk.call("confirm", "DAX")
    assert (desk.pull().failures, desk.quality("DAX", "held_back")) == ({}, [])
    assert desk.holds("DAX", NASDAQ)
    assert "volar restore DAX --correction 1" in desk.quality("DAX", "corrected")[0]
    desk.call("restore", "DAX", "--correction", 1)
    assert desk.pull().failures == {}
    assert desk.holds("DAX", DAX)
    assert "correction 1 (undone)" in desk.call("corrections", "DAX")


def test_taking_the_wrong_file_away_ends_its_warning(desk):
    desk.drop("DAX.csv", DAX)
    wrong = desk.drop("DAX_2024-02-29.csv", NASDAQ)
    assert list(desk.pull("files = 'drop'").failures) == [str(wrong)]
    wrong.unlink()
    assert (desk.pull().failures, desk.quality("DAX", "held_back")) == ({}, [])
    assert "nothing to confirm" in desk.call("confirm", "DAX", status=2)


def test_older_files_that_are_read_again_do_not_undo_a_vendors_adjustment(desk):
    adjusted = scaled(DAX, slice(None), 0.25)
    desk.drop("DAX_2024-02-16.csv", DAX.loc[:"2024-02-16"])
    desk.drop("DAX_2024-02-20.csv", DAX.loc["2024-02-20"])
    desk.drop("DAX_2024-02-29.csv", adjusted.loc["2024-02-15":])
    for settings in ("files = 'drop'", "files = 'drop'\n[tickers.DAX]\nstamp = 'end'"):
        assert desk.pull(settings).failures == {}
        assert desk.holds("DAX", adjusted)
        assert len(desk.store.corrections("DAX")) == 1


@pytest.mark.parametrize("settings", ["files = 'drop'", "[tickers.DAX]\nfiles = 'drop'"])
def test_a_removed_ticker_stays_away_and_catches_up_when_restored(desk, settings):
    desk.drop("DAX.csv", DAX.loc[:"2024-02-27"])
    desk.pull(settings)
    assert "Did you mean DAX?" in desk.call("remove", "DAX", "dax", status=2)
    assert desk.store.tickers() == ["DAX"]
    desk.call("remove", "DAX")
    desk.drop("DAX_2024-02-28.csv", DAX.loc["2024-02-28"])
    last = [
        frame.loc["2024-02-29"] for frame in (DAX.assign(ticker="DAX"), NASDAQ.assign(ticker="N"))
    ]
    desk.drop("all_2024-02-29.csv", pd.concat(last))
    for _ in range(2):
        intake = desk.pull()
        assert (intake.failures, "DAX" in {*intake.tickers, *desk.store.tickers()}) == ({}, False)
    desk.call("restore", "DAX")
    desk.pull()
    assert desk.holds("DAX", DAX)

    desk.call("remove", "DAX")
    desk.call("restore", "DAX", "--afresh")
    assert "DAX" not in desk.store.tickers()
    desk.pull()
    assert desk.holds("DAX", DAX)


def test_a_feed_that_turns_to_another_symbol_waits_and_a_removed_one_is_not_asked(
    desk, monkeypatch
):
    pytest.importorskip("alpaca")
    other = scaled(NASDAQ, slice(None), 3)
    with AlpacaServer() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        server.add("AAA", DAX.reset_index(drop=True))
        server.add("BBB", other.reset_index(drop=True))
        desk.pull("[tickers.AAA]\nfeed = 'alpaca'")
        intake = desk.pull("[tickers.AAA]\nfeed = 'alpaca'\nsymbol = 'BBB'")
        assert "alpaca:BBB" in intake.failures
        assert desk.holds("AAA", DAX)
        desk.call("confirm", "AAA")
        assert desk.store.history("AAA").days["close"].iloc[-1] == other["close"].iloc[-1]
        desk.call("remove", "AAA")
        server.price_calls.clear()
        assert (desk.pull().failures, server.price_calls) == ({}, [])


def test_realized_takes_events_and_dated_files_and_writes_no_formula(desk):
    split = scaled(DAX, DAX.index >= "2024-02-01", 1 / 1.1)
    desk.drop("=1+1_2024-01-31.csv", split.loc[:"2024-01-31"])
    desk.drop("=1+1_2024-02-29.csv", split.loc["2024-02-01":])
    desk.drop("DAX.csv", DAX)
    (events := desk.path / "events.csv").write_text(
        "ticker,date,kind,value\n=1+1,2024-02-01,split,1.1"
    )
    done = call("realized", desk.path / "drop", "--events", events)
    returns = {}
    for row in csv.DictReader(io.StringIO(done.out)):
        returns.setdefault(row["ticker"], []).append(float(row["ret"] or 0))
    assert list(returns) == ["'=1+1", "DAX"]
    assert returns["'=1+1"] == pytest.approx(returns["DAX"])
