"""The record and the limits of a book whose positions, prices or markets change."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from command_line import call, table
from desk_homes import (
    DAYS,
    configure,
    daily_bars,
    night,
    position,
    report,
    simple_return,
    store_until,
)

import volar
from volar.data.calendars import get_calendar
from volar.data.reader import ReadOptions, read_prices
from volar.flows.home import Home
from volar.flows.stages import Stages

ONE_DAY = "horizon_days == 1 and tail_probability == 0.01"
SHORT = '[[positions]]\nticker = "AAA"\nquantity = -10_000\n'
HEDGE = position("BBB", 200_000)
LOSS_LIMIT = '[[limits]]\nmeasure = "loss"\nlimit = 10_000\n'
LOSS = 1e4 * daily_bars("AAA")["close"].diff().iloc[-2] - 2e5 * simple_return("BBB", -3, -2)


@pytest.fixture(scope="module")
def eve(tmp_path_factory):
    """The night before the short loses 6%."""
    home = tmp_path_factory.mktemp("eve")
    configure(home, SHORT + HEDGE)
    store_until(home, -3, ["AAA", "BBB"])
    report(home)
    return home


@pytest.fixture
def home(eve, tmp_path):
    return shutil.copytree(eve, tmp_path / "home")


def published(home, book="main"):
    rows = table(home, "track_record").query(f"book == @book and measure == 'var' and {ONE_DAY}")
    return dict(rows.query("published")[["date", "outcome"]].to_numpy())


def store(home, ticker, closes, calendar="XNYS"):
    frame = closes.rename("close").rename_axis("date").reset_index()
    options = ReadOptions(ticker=ticker, calendar=calendar)
    (result,) = Home(home).store().ingest(read_prices(frame, options))
    assert result.error is None


def walk(ticker, calendar):
    days = get_calendar(calendar).next_sessions(date(2023, 6, 1), 400).astype("M8[D]")
    steps = np.random.default_rng([*ticker.encode()]).normal(0, 0.01, len(days))
    return pd.Series(100 * np.exp(steps.cumsum()), pd.DatetimeIndex(days))


def test_a_breach_outlasts_a_ticker_that_goes_stale_and_is_then_removed(home):
    configure(home, "[schedule]\nstale_after_days = 0\n" + SHORT + HEDGE)
    store_until(home, -2, ["AAA", "BBB"])
    report(home)
    store_until(home, -1, ["BBB"])
    assert list(report(home).failures) == ["AAA"]
    assert published(home) == {DAYS[-2].date(): pytest.approx(LOSS, rel=1e-5)}
    (change,) = table(home, "book_changes").query(ONE_DAY).itertuples()
    assert np.isnan([change.markets, change.trades]).all()  # a lost price is no market move

    configure(home, HEDGE)
    assert call("remove", "AAA", "--home", home).status == 0
    assert report(home).exit_status == 0
    assert published(home) == {DAYS[-2].date(): pytest.approx(LOSS, rel=1e-5)}


def test_a_book_that_is_closed_after_a_loss_still_breaks_its_limit(home):
    configure(home, LOSS_LIMIT + '[[limits]]\nmeasure = "var"\nlimit = 5\n')
    store_until(home, -2, ["AAA", "BBB"])
    outcome = report(home)
    loss, var = table(home, "limits").itertuples()
    assert (loss.value, loss.status) == (pytest.approx(LOSS, rel=1e-5), "breached")
    assert (var.value, var.status, outcome.exit_status) == (0, "ok", 0)
    assert [key.split()[:2] for key, _ in outcome.alerts] == [["limit", "main"], ["var", "book"]]

    configure(home, 'positions_file = "gone.csv"\n[[limits]]\nmeasure = "var"\nlimit = 5\n')
    assert list(report(home).failures) == ["books"]
    assert table(home, "limits")["status"].tolist() == ["incomplete"]


def test_a_limit_or_a_stress_that_cannot_be_checked_fails_alone(home):
    limits = "".join(
        f'[[limits]]\nbook = "total"\nmeasure = "es"\nlimit = 1e6\nhorizon_days = {days}\n'
        for days in (2, 5)
    )
    configure(home, SHORT + limits + '[[stress]]\nname = "fall"\nshocks = { BBBB = -0.1 }\n')
    failures = report(home).failures
    assert sorted(failures) == ["limits", "stress"]
    assert "Add 5 to `horizons`" in failures["limits"]
    assert "Did you mean BBB?" in failures["stress"]
    within, beyond = table(home, "limits").itertuples()
    assert (within.book, within.value) == ("main", volar.book(None, home).es(days=2))
    assert beyond.status == "incomplete"


def test_a_mistyped_future_date_neither_stops_the_ledger_nor_thins_the_reports(home):
    configure(home, SHORT + HEDGE + "[reports]\nkeep_days = 5\n")
    store_until(home, -2, ["AAA", "BBB"])
    report(home, as_of=date(2026, 4, 24))
    assert (home / "reports" / str(DAYS[-3].date())).exists()
    shutil.rmtree(home / "reports" / "2026-04-24")
    night(home, -1)
    assert max((home / "ledger").iterdir()).name == f"{DAYS[-1].date()}-001"


@pytest.mark.parametrize("quantity", [-40_000, -10_000])
def test_a_split_is_no_trade_and_an_unchanged_quantity_is_doubted(home, quantity):
    day = DAYS[-2].date()
    bars = daily_bars("AAA").loc[[DAYS[-2]]] / 4
    options = ReadOptions(ticker="AAA")
    Home(home).store().ingest(read_prices(bars.rename_axis("date").reset_index(), options))
    store_until(home, -2, ["BBB"])
    split = f"[tickers.AAA]\nsplits = {{ {day} = 4 }}\n"
    configure(home, SHORT.replace("-10_000", str(quantity)) + HEDGE + split)
    report(home)
    assert published(home) == {day: pytest.approx(LOSS, rel=1e-5)}
    (change,) = table(home, "book_changes").query(ONE_DAY).itertuples()
    doubted = table(home, "book_notes")["note"].str.contains("AAA has split").any()
    assert abs(change.markets) < 0.2 * change.previous_var  # not the split's 75%
    assert (change.trades == 0, doubted) == (quantity == -40_000, quantity == -10_000)


def test_a_size_far_below_the_value_of_its_quantity_is_an_error(home):
    configure(home, 'positions_file = "held.csv"\n')
    price = daily_bars("AAA")["close"].iloc[-3]
    (home / "held.csv").write_text("symbol,qty,mult,market value\nAAA,-20,50,1250\n")
    assert f"worth {1000 * price:,.0f}" in report(home).failures["positions"]
    (home / "held.csv").write_text(f"symbol,qty,mult,notional\nAAA,-20,50,{990 * price}\n")
    assert not volar.book(None, home).notes[0].startswith("Check")


def test_a_what_if_shows_the_totals_limits_and_names_what_it_cannot_measure(home):
    limit = '[[limits]]\nbook = "total"\nmeasure = "var"\nlimit = 100_000\n'
    lost = position("GONE", 5, book="lost")
    configure(home, SHORT + position("BBB", 2e5, book="hedges") + lost + limit)
    done = call("what-if", "BBB=9M", "--book", "hedges", "--home", home)
    (line,) = (line for line in done.out.splitlines() if "total: 1% VaR" in line)
    assert line.split()[-1] == "breached"
    assert call("what-if", "BBB=1", "--book", "lost", "--home", home).status == 1

    store_until(home, -9, ["CCC"])
    after = volar.book("main", home).what_if({"CCC": 1e6})
    assert "stale" in after.unmeasured["reason"].item()


def test_a_closed_foreign_position_is_judged_with_its_currencys_move(tmp_path):
    stock, rate = walk("SAP", "XNYS"), walk("USDEUR", "XNYS") / 110
    held = '[[positions]]\nticker = "SAP"\nquantity = 100\ncurrency = "EUR"\n'
    for day, positions in (("2024-01-09", held), ("2024-01-10", "")):
        configure(tmp_path, 'currency = "USD"\n' + positions)
        store(tmp_path, "SAP", stock[:day])
        store(tmp_path, "USDEUR", rate[:day])
        report(tmp_path)
    loss = -100 * (stock / rate).diff()["2024-01-10"]
    assert published(tmp_path) == {date(2024, 1, 10): pytest.approx(loss, rel=1e-4)}


def test_a_forecast_is_judged_on_the_next_day_of_the_markets_then_held(tmp_path):
    """New York is closed on Monday the 15th, and its Friday comes in after Tokyo's Monday."""
    prices = {"NY": (walk("NY", "XNYS"), "XNYS"), "TK": (walk("TK", "XTKS"), "XTKS")}

    def run(**last_days):
        for ticker, day in last_days.items():
            store(tmp_path, ticker, prices[ticker][0][: f"2024-01-{day}"], prices[ticker][1])
        stages = Stages(Home(tmp_path), Home(tmp_path).settings())
        assert stages.report(list(last_days), {}).exit_status == 0

    configure(tmp_path, position("NY", 1e6) + position("TK", 5e5))
    run(NY=11, TK=11)
    configure(tmp_path, position("NY", 1e6))
    run(TK=15)
    run(NY=12)
    run(NY=16, TK=16)
    new_york, tokyo = (closes.pct_change() for closes, _ in prices.values())
    assert published(tmp_path) == pytest.approx(
        {
            date(2024, 1, 12): -1e6 * new_york["2024-01-12"] - 5e5 * tokyo["2024-01-12"],
            date(2024, 1, 16): -1e6 * new_york["2024-01-16"],
        },
        rel=1e-4,
    )


def test_a_corrected_price_corrects_the_outcome_and_not_the_forecast(home):
    store_until(home, -2, ["AAA", "BBB"])
    report(home)
    question = f"book == 'main' and published and measure == 'var' and {ONE_DAY}"
    forecast = table(home, "track_record").query(question)["forecast"].item()
    bars = daily_bars("AAA").loc[[DAYS[-2]]]
    bars = bars.assign(close=bars["close"] - 1).rename_axis("date").reset_index()
    Home(home).store().ingest(read_prices(bars, ReadOptions(ticker="AAA")))
    report(home)
    (row,) = table(home, "track_record").query(question).itertuples()
    assert (row.forecast, row.outcome) == (forecast, pytest.approx(LOSS - 10_000, rel=1e-5))
