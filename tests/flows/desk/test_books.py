"""A home's positions, in its reports, in what-ifs and in Python."""

import shutil

import pandas as pd
import pytest
from command_line import call, snapshot, table
from desk_homes import DAYS, TICKERS, configure, daily_bars, position, report, store_until

import volar
from volar.flows.home import Home
from volar.flows.stages import Stages
from volar.flows.ticker_jobs import TickerJobs
from volar.reports import analysis

PAIR = position("AAA", 1_000_000) + position("BBB", -600_000)
ONE_DAY = "horizon_days == 1 and tail_probability == 0.01"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    home = tmp_path_factory.mktemp("pair")
    configure(home, PAIR + '[[limits]]\nmeasure = "var"\nlimit = 50_000\n')
    store_until(home, -3)
    assert report(home).exit_status == 0
    return home


@pytest.fixture
def home(pair, tmp_path):
    return shutil.copytree(pair, tmp_path / "home")


def risk_of(home, book="main"):
    (row,) = table(home, "book_risk").query(f"book == @book and {ONE_DAY}").itertuples()
    return row


def test_python_gives_the_reports_figures_from_a_home_or_from_prices(pair):
    prices = {ticker: daily_bars(ticker).loc[: DAYS[-3]] for ticker in TICKERS}
    sizes, reported = {"AAA": 1e6, "BBB": -6e5}, risk_of(pair)
    for book in (volar.book(None, pair), volar.book(sizes, str(pair)), volar.book(sizes, prices)):
        assert (book.var(), book.es()) == pytest.approx((reported.var, reported.es))
    rows = table(pair, "return_risk").query("recommended and ticker == 'AAA'")
    risk = volar.risk(prices["AAA"], horizons=(1, 3))
    for row in rows.itertuples():
        figures = [each(row.horizon_days, 0.01) for each in (risk.var, risk.es, risk.spr)]
        assert figures == pytest.approx([row.var, row.es, row.spr])


def test_a_book_of_one_equals_the_positions_table_and_a_flat_one_has_no_risk(home):
    flat = position("BBB", 2e6, book="flat") + position("BBB", -2e6, book="flat")
    configure(home, position("AAA", -1e6, book="one") + flat)
    report(home)
    (alone,) = table(home, "positions").query(f"ticker == 'AAA' and {ONE_DAY}").itertuples()
    for name in ("one", "total"):
        assert risk_of(home, name).var == pytest.approx(alone.var_money, rel=1e-5)
        assert risk_of(home, name).spr == pytest.approx(alone.spr_money, rel=1e-5)
    assert (risk_of(home, "flat").var, risk_of(home, "flat").es) == (0, 0)


def test_a_positions_file_is_read_anew_and_quantities_are_valued_at_the_close(pair, home):
    configure(home, 'positions_file = "held.csv"\n')
    price = daily_bars("BBB")["close"].iloc[-3]
    rows = f"AAA,1000000,,\nBBB,,{-6e4 / price},10\n"
    (home / "held.csv").write_text(f"ticker,size,quantity,multiplier\n{rows}")
    report(home)
    assert risk_of(home).var == pytest.approx(risk_of(pair).var)
    assert table(home, "positions")["size"].min() == pytest.approx(-6e5)
    (home / "held.csv").write_text("ticker,size\nAAA,2000000\nBBB,-1200000\n")
    report(home)
    assert risk_of(home).var == pytest.approx(2 * risk_of(pair).var)


def test_without_its_positions_file_a_report_has_tickers_but_no_part_of_a_book(home):
    configure(home, 'positions_file = "gone.csv"\n' + PAIR)
    outcome = report(home)
    assert outcome.exit_status == 1
    assert "gone.csv" in outcome.failures["books"]
    assert table(home, "book_risk").empty
    assert set(table(home, "volar")["ticker"]) == set(TICKERS)


@pytest.mark.parametrize("typed", ["CCCC", "ccc"])
def test_a_mistyped_ticker_is_an_error_that_suggests_the_near_name(pair, home, typed):
    configure(home, PAIR + position(typed, 250_000) + '[[limits]]\nmeasure = "es"\nlimit = 1e9\n')
    done = call("report", "--home", home)
    assert done.status == 1
    assert "Did you mean CCC?" in done.err
    assert table(home, "unmeasured")[["ticker", "size"]].to_numpy().tolist() == [[typed, 250_000]]
    assert (risk_of(home).complete, risk_of(home).var) == (False, risk_of(pair).var)
    assert table(home, "limits")["status"].tolist() == ["incomplete"]


def test_a_stale_position_is_named_beside_the_total(home):
    store_until(home, -1, ["AAA"])
    outcome = report(home)
    assert (outcome.exit_status, list(outcome.failures)) == (1, ["BBB"])
    (left_out,) = table(home, "unmeasured").itertuples()
    assert (left_out.size, "stale" in left_out.reason) == (-600_000, True)
    assert not risk_of(home).complete


def test_mixed_currencies_without_a_rate_are_an_error(home):
    configure(home, position("AAA", 1e6, currency="USD") + position("BBB", 1e6, currency="EUR"))
    outcome = report(home)
    assert outcome.exit_status == 1
    assert "EUR" in outcome.failures["books"]


def test_a_limit_on_a_mistyped_book_is_an_error(home):
    configure(home, PAIR + '[[limits]]\nbook = "mian"\nmeasure = "var"\nlimit = 5\n')
    assert "Did you mean main?" in report(home).failures["limits"]


def test_a_report_on_one_ticker_still_measures_the_whole_book(pair, home):
    shutil.rmtree(home / "reports")
    Stages(Home(home), Home(home).settings()).report(["CCC"], {})
    assert risk_of(home) == risk_of(pair)


def test_what_if_prints_the_book_that_the_trades_would_give_and_writes_nothing(home):
    before = snapshot(home)
    done = call("what-if", "BBB=-0.4M", "CCC=200,000", "--home", home)
    assert (done.status, snapshot(home)) == (0, before)
    old = risk_of(home).var
    configure(home, position("AAA", 1e6) + position("BBB", -1e6) + position("CCC", 2e5))
    report(home)
    line = next(line for line in done.out.splitlines() if "1% VaR, 1 day" in line)
    assert line.split()[-3:-1] == [f"{old:,.0f}", f"{risk_of(home).var:,.0f}"]
    assert "Limits" in done.out


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["AAA"], "not a trade"),
        (["AAA=lots"], "not a trade"),
        (["AAA=1,5"], "not a trade"),
        (["aaa=5"], "Did you mean AAA?"),
        (["AAA=5", "--book", "other"], "The books are main"),
    ],
)
def test_a_wrong_what_if_gets_one_message(pair, arguments, named):
    done = call("what-if", *arguments, "--home", pair)
    assert (done.status, done.err.count("Error:")) == (2, 1)
    assert named in done.err


def test_a_book_loads_what_the_night_left_and_survives_its_damage(pair, home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(analysis, "outlook", None)
        assert TickerJobs(Home(home), Home(home).settings())["AAA"].leg().blocks
    for path in (home / "state" / "cache").iterdir():
        path.write_bytes(path.read_bytes()[:-9])
    assert volar.book("main", home).var() == risk_of(pair).var


def test_the_backtest_of_a_book_gives_the_reports_figures(home):
    assert call("backtest", "--only", "recommended", "--home", home).status == 0
    walked = pd.read_parquet(home / "backtests" / "book_forecasts.parquet")
    shutil.rmtree(home / "reports")
    report(home, as_of=DAYS[-20].date())
    rows = walked[walked["date"] == DAYS[-19].date()].query(ONE_DAY).set_index("measure")
    assert rows.loc["var", "forecast"] == pytest.approx(risk_of(home).var, rel=1e-5)
    assert rows.loc["spr", "forecast"] == pytest.approx(risk_of(home).spr, rel=1e-5)
    assert "main" in (home / "backtests" / "index.html").read_text().lower()
    assert not list(home.rglob("*.walk"))
