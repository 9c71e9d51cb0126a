"""Contributions, trades, stress, currencies, tables and mistakes."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from book_markets import closes, correlated, daily, daily_table

from volar.models.errors import InputError
from volar.reports.books import (
    BOOK_TABLES,
    BookSettings,
    Holding,
    Stress,
    arrow_tables,
    book,
    make_books,
    tables_of,
    tickers_needed,
)
from volar.reports.books.currencies import pair_of, route

SIZES = {"A": 2e6, "B": -1e6, "C": 5e5}


@pytest.fixture(scope="module")
def held(legs):
    return book(SIZES, legs)


@pytest.fixture(scope="module")
def abroad(dates, legs):
    """A share at 250 pence, and the pound at 1.25 dollars, quoted both ways."""
    share, pound = correlated(len(dates), 2, 0.0, seed=5).T
    prices = {
        "UK": replace(closes("UK", share, dates, 250), currency="GBp"),
        "GBPUSD": closes("GBPUSD", pound, dates, 1.25),
        "GBP=X": closes("GBP=X", -pound, dates, 0.8),
    }
    market = book({"UK": 1}, prices).market
    return {**legs, **{name: market.leg(name) for name in prices}}, share, pound


def without(prices, *names):
    return {name: leg for name, leg in prices.items() if name not in names}


@pytest.mark.parametrize("days", [1, 10])
def test_contributions_add_up_and_are_the_derivatives(held, legs, days):
    table = held.contributions(days)
    assert table["var"].sum() == pytest.approx(held.var(days))
    assert table["es"].sum() == pytest.approx(held.es(days))
    for name, size in SIZES.items():
        up, down = (held.what_if({name: step * size}).var(days) for step in (0.25, -0.25))
        row = table.loc[name]
        assert row["var"] == pytest.approx(2 * (up - down), abs=0.06 * held.var(days))
        assert row["standalone_var"] == pytest.approx(book({name: size}, legs).var(days))
        rest = book(without(SIZES, name), legs)
        assert row["incremental_var"] == pytest.approx(held.var(days) - rest.var(days), rel=1e-4)


def test_approximate_incremental_var_is_close_to_the_simulated(held, legs, monkeypatch):
    simulated = held.contributions()["incremental_var"]
    monkeypatch.setattr("volar.reports.books.contributions._SIMULATED_CLOSINGS", 0)
    approximate = book(SIZES, legs).contributions()["incremental_var"]
    assert (approximate - simulated).abs().max() < 0.08 * held.var()


def test_what_if_gives_the_book_after_the_trades_and_leaves_this_one(held, legs):
    before, after = held.var(10), held.what_if({"B": 2e5, "D": 1e6})
    assert after.var(10) == book({**SIZES, "B": -8e5, "D": 1e6}, legs).var(10)
    assert held.what_if({name: -size for name, size in SIZES.items()}).var() == 0
    assert held.var(10) == before


def test_history_is_replayed_as_it_happened(held, dates, returns):
    def losses(days):
        moves = pd.DataFrame(returns[:, :3], dates).rolling(days).sum()
        return -np.expm1(moves) @ list(SIZES.values())

    stress = held.stress()
    for name, days in (("Worst day 1", 1), ("Worst fortnight 1", 10)):
        assert stress.loc[name, "loss"] == pytest.approx(losses(days).max(), rel=1e-5)
        assert stress.loc[name, "last_day"] == losses(days).idxmax().date()
    named = held.stress(Stress("week", dates[100], dates[104]), Stress("old", "1987-10-19"))
    assert named.loc["week", "loss"] == pytest.approx(losses(5).iloc[104], rel=1e-4)
    assert np.isnan(named.loc["old", "loss"])
    years = losses(1).rolling(250).apply(lambda year: np.sort(year)[-5:].mean(), raw=True)
    assert held.stressed_es(tail=0.02) == pytest.approx(years.max(), rel=1e-5)


def test_the_others_follow_a_set_shock(legs):
    shock = Stress("fall", shocks={"D": -0.1})
    assert book({"D": 1e6}, legs).stress(shock)["loss"].item() == pytest.approx(1e5)
    followed = book(dict.fromkeys("ABC", 1e6), legs).stress(shock)["loss"].item()
    assert followed == pytest.approx(3e6 * (1 - 0.9**0.5), rel=0.15)


def test_two_shocks_both_count_whatever_their_volatility(dates):
    stock, bond = correlated(len(dates), 2, 0.0).T * [[1], [0.02]]
    moves = {"STOCK": stock, "BOND": bond, "BOTH": 0.5 * stock + 10 * bond}
    prices = {name: closes(name, each, dates, 100) for name, each in moves.items()}
    shocks = Stress("both", shocks={"STOCK": -0.1, "BOND": -0.005})
    loss = book({"BOTH": 1e6}, prices).stress(shocks)["loss"].item()
    assert loss == pytest.approx(1e6 * (1 - 0.9**0.5 * 0.995**10), rel=1e-3)


def test_a_young_ticker_is_in_a_crash_before_its_time(dates):
    moves = correlated(len(dates), 2, 0.9)
    moves[50] = -0.1
    prices = {"A": daily("A", moves[:, 0], dates), "N": daily("N", moves[-300:, 1], dates[-300:])}
    worst = book({"A": 1e6, "N": 3e6}, prices).stress().iloc[0]
    assert worst["loss"] == pytest.approx(1e6 * 0.095 + 3e6 * 0.086, rel=0.05)
    assert worst["estimated_share"] == 0.75


@pytest.mark.parametrize("other", ["GBPUSD", "GBP=X"])
def test_a_foreign_share_is_converted_and_its_currency_is_a_risk(abroad, other):
    prices, share, pound = abroad
    lot = Holding("UK", quantity=4000, multiplier=100)
    dollars, pounds = book([lot], without(prices, other), currency="USD"), book([lot], prices)
    assert (pounds.currency, pounds.gross) == ("GBP", pytest.approx(1e6))
    assert dollars.gross == pytest.approx(1.25e6)
    assert dollars.var() / (1.25 * pounds.var()) == pytest.approx(2**0.5, rel=0.2)
    worst = -1.25e6 * np.expm1((share + pound)[1:].min())
    assert dollars.stress()["loss"].iloc[0] == pytest.approx(worst, rel=1e-4)
    future = book([replace(lot, margined=True)], without(prices, other), currency="USD")
    assert future.var() == pytest.approx(1.25 * pounds.var(), rel=0.02)


def test_selling_the_currency_hedges_it(abroad):
    prices = without(abroad[0], "GBP=X")
    hedged = book({"UK": 1e6}, prices, currency="USD").what_if({"GBPUSD": -1.25e6})
    assert hedged.var() == pytest.approx(1.25 * book({"UK": 1e6}, prices).var(), rel=0.04)


def test_a_missing_rate_is_an_error_and_a_failed_one_is_unmeasured(abroad):
    prices, settings = without(abroad[0], "GBPUSD", "GBP=X"), BookSettings(currency="USD")
    holdings = [Holding("UK", 1e6), Holding("A", 1e6)]
    with pytest.raises(InputError, match=r"UK is in GBP and the book in USD.*GBPUSD"):
        make_books(holdings, prices, settings)
    failed = make_books(holdings, prices, settings, {"GBPUSD": "It is stale."})["main"]
    assert failed.unmeasured["reason"].tolist() == [
        "Its FX ticker GBPUSD cannot be used. It is stale. Its size is 1,000,000 GBP."
    ]
    assert tickers_needed(holdings, settings, abroad[0]) == {"UK", "A", "GBPUSD", "GBP=X"}


def test_names_of_currency_pairs_and_crosses():
    for name in ("EURUSD", "eur/usd", "EURUSD=X", "C:EURUSD", "EUR_USD"):
        assert pair_of(name) == ("EUR", "USD")
    assert [pair_of(name) for name in ("GOOGLE", "USD", "SAP.DE")] == [None] * 3
    pairs = {("EUR", "USD"): "EURUSD", pair_of("JPY=X"): "JPY=X"}
    assert route("JPY", "EUR", pairs) == (("JPY=X", -1), ("EURUSD", -1))
    assert route("CHF", "EUR", pairs) is None


def test_tables_of_several_books_name_what_is_unmeasured(legs):
    holdings = [
        Holding("A", 1e6, book="one"),
        Holding("B", 1e6, book="one"),
        Holding("A", -1e6, book="two"),
        Holding("GONE", -7e5, book="three"),
    ]
    books = make_books(holdings, pickle.loads(pickle.dumps(legs)), BookSettings())
    tables = tables_of(books)
    assert {name: each.schema for name, each in arrow_tables(tables).items()} == BOOK_TABLES
    risk = tables["book_risk"].query("horizon_days == 10 and tail_probability == 0.025")
    risk = risk.set_index("book")
    assert risk["complete"].to_dict() == {"one": True, "two": True, "three": False, "total": False}
    assert risk.loc["total", "es"] == pytest.approx(book({"B": 1e6}, legs).es(10, 0.025))
    assert risk.loc["three", ["var", "es", "spr"]].isna().all()
    assert risk.loc["total", "unmeasured_gross"] == 7e5
    one = risk.loc["one"]
    assert one["var_low"] < one["var"] < one["var_high"]
    assert one["var"] < one["undiversified_var"]
    assert 0 < one["es_std_error"] < 0.02 * one["es"]
    assert tables["unmeasured"][["book", "ticker", "size"]].to_numpy().tolist() == [
        ["three", "GONE", -7e5],
        ["total", "GONE", -7e5],
    ]
    law = tables["book_distribution"].query("book == 'one' and horizon_days == 10")
    assert law["pnl"].is_monotonic_increasing
    assert law.set_index("probability")["pnl"][0.025] == pytest.approx(-one["var"])


def test_prices_may_be_one_long_table(dates, returns, held):
    parts = [daily_table(returns[:, i], dates, i).assign(ticker=t) for i, t in enumerate("ABC")]
    assert book(SIZES, pd.concat(parts)).var(10) == held.var(10)


def test_stale_prices_leave_a_position_out_aloud(dates, returns, legs):
    prices = {**legs, "OLD": daily("OLD", returns[:-40, 0], dates[:-40])}
    with pytest.warns(UserWarning, match="OLD: Its prices are stale"):
        partial = book({"A": 1e6, "OLD": 5e5}, prices)
    assert "1 unmeasured" in repr(partial)
    assert "500,000" in partial.summary()


def test_a_book_shows_itself_and_names_stay_text(legs):
    pytest.importorskip("matplotlib").use("agg")
    name = "<b>$\\x$"
    shown = book({name: 1e6, "B": -5e5}, {**legs, name: legs["A"]})
    assert repr(shown) == "Book('main', 2 tickers, gross 1,500,000, as of 2024-11-20)"
    assert f"{shown.var():,.0f}" in shown.summary()
    assert "&lt;b&gt;$" in shown._repr_html_()
    figure = shown.plot()
    figure.canvas.draw()
    assert figure.axes[1].get_yticklabels()[0].get_text() == name


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda held, legs: book({"a": 1}, legs), "no prices for a. Did you mean A"),
        (lambda held, legs: book({}, legs), "needs positions"),
        (lambda held, legs: book(["A"], legs), "sizes by ticker"),
        (lambda held, legs: book({"A": "1m"}, legs), "size of A must be a number"),
        (lambda held, legs: book({"A": np.nan}, legs), "size of A must be a number"),
        (lambda held, legs: book([Holding("A", quantity=5)], legs), "Give a size"),
        (lambda held, legs: held.what_if({"E": 1}), "no prices for E"),
        (lambda held, legs: held.var(days=23), "from 1 to 22"),
        (lambda held, legs: held.es(tail=0.99), "such as 0.01 for 99%"),
        (lambda held, legs: held.touch_probability(loss=-5), "above 0"),
        (lambda held, legs: Stress("s", shocks={"A": -10}), "-0.1 for a fall of 10%"),
        (lambda held, legs: Stress("s", "2020-03-02", "2020-03-01"), "ends before it begins"),
        (lambda held, legs: Holding("A", 1, 1), "a size or a quantity"),
    ],
)
def test_a_mistake_names_its_remedy(held, legs, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(held, legs)
