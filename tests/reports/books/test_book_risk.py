"""A book's figures against a ticker's, the normal law and the truth of made-up markets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from book_markets import VOLATILITY, correlated, daily, sessions
from hypothesis import given, settings
from hypothesis import strategies as st

from volar.estimation.risk.calibration import calibrated
from volar.reports.analysis import AnalysisSettings, outlook
from volar.reports.books import Holding, book
from volar.reports.risk import Position, RiskSettings
from volar.reports.tables.positions import position_table
from volar.reports.tables.schemas import frame_of

MILLION = 1e6
SIZES = {"A": 2e6, "B": -1e6, "C": 5e5}


def relative(sizes, prices, days=1, measure="var", **options):
    """The book's figure over the sum of its positions' own."""
    whole = book(sizes, prices, **options)
    parts = [book({name: size}, whole.market.legs, **options) for name, size in sizes.items()]
    return getattr(whole, measure)(days) / sum(getattr(part, measure)(days) for part in parts)


@pytest.mark.parametrize("size", [MILLION, -MILLION])
def test_a_book_of_one_position_equals_the_positions_table(five_minutes, size):
    risk, history = RiskSettings(), five_minutes[0]["X"]
    events = pd.DataFrame({"ticker": ["X"], "date": ["2024-11-25"], "kind": ["earnings"]})
    one = book({"X": size}, {"X": history}, events=events)
    own = outlook(history, AnalysisSettings(risk, ()), one.market.legs.events("X"))
    volatility, returns = calibrated(own, risk.horizons, risk.seed)
    for row in frame_of(position_table(returns, [Position("X", size)], risk)).itertuples():
        question = row.horizon_days, row.tail_probability
        assert one.var(*question) == pytest.approx(row.var_money, rel=1e-5)
        assert one.spr(*question) == pytest.approx(row.spr_money, rel=1e-5)
        volar = volatility.risk(question[:1], np.array(question[1:])).realized.item()
        assert one.volar(*question) == pytest.approx(MILLION * volar, rel=0.01)
    assert any("scheduled events of X raise" in note for note in one.notes)


@pytest.mark.parametrize("size", [MILLION, -MILLION])
def test_a_tiny_second_position_changes_nothing(five_minutes, size):
    one = book({"X": size}, five_minutes[3])
    two = one.what_if({"Y": 1.0})
    for measure in ("var", "es", "spr", "volar"):
        for days in (1, 10):
            assert getattr(two, measure)(days) == pytest.approx(getattr(one, measure)(days), 2e-3)


def test_a_flat_book_has_no_risk(legs):
    lots = book([Holding("A", 2e6), Holding("A", -2e6)], legs)
    twins = book({"A": 2e6, "TWIN": -2e6}, {**legs, "TWIN": legs["A"]})
    for flat in (lots, twins):
        figures = flat.tables["book_risk"][["var", "es", "spr", "volar", "stressed_es"]]
        assert (figures == 0).all(axis=None)
        assert flat.touch_probability(loss=1, days=10) == 0
        assert (flat.contributions()["var"] == 0).all()


@pytest.mark.parametrize("days", [1, 10])
@pytest.mark.parametrize("signs", [(1, 1, 1, 1), (1, -1, 1, -1)])
def test_diversification_is_that_of_the_normal_law(legs, signs, days):
    expected = np.sqrt(0.5 * sum(signs) ** 2 + 0.5 * 4) / 4
    sizes = dict(zip("ABCD", np.multiply(signs, MILLION), strict=True))
    assert relative(sizes, legs, days) == pytest.approx(expected, rel=0.12)


def test_the_figures_follow_a_change_in_correlation(dates):
    correlation = np.where(np.arange(len(dates)) < len(dates) - 60, 0.9, 0.0)
    moves = correlated(len(dates), 2, correlation)
    prices = {name: daily(name, moves[:, i], dates) for i, name in enumerate("AB")}
    # The window's correlation alone would give 0.27, and the latest 0.71.
    assert 0.5 < relative({"A": MILLION, "B": -MILLION}, prices) < 0.8


def test_spr_and_volar_come_from_the_books_own_path(five_minutes):
    histories, paths, _, legs = five_minutes
    sizes = {"X": MILLION, "Y": -MILLION, "Z": MILLION}
    neutral, gains = book(sizes, legs), np.expm1(paths) @ np.array(list(sizes.values()))
    dips = np.quantile(-gains.min(axis=1), 0.95) / np.quantile(-gains[:, -1], 0.95)
    assert neutral.spr(tail=0.05) / neutral.var(tail=0.05) == pytest.approx(dips, rel=0.07)
    realized = np.sqrt((np.diff(gains) ** 2).sum(axis=1))
    assert neutral.volar(tail=0.05) == pytest.approx(np.quantile(realized, 0.95), rel=0.15)
    assert not any("Brownian" in note for note in neutral.notes)

    assumed = book(sizes, {name: replace(each, path=None) for name, each in histories.items()})
    assert assumed.spr(tail=0.05) == pytest.approx(neutral.spr(tail=0.05), rel=0.06)
    assert any("no intraday prices for X, Y and Z" in note for note in assumed.notes)


def test_touching_the_spr_has_its_tail_probability(legs):
    held = book(SIZES, legs)
    for days in (1, 5, 10):
        assert held.touch_probability(loss=held.spr(days), days=days) == pytest.approx(0.01, 1e-3)
    assert book({"A": MILLION}, legs).touch_probability(loss=2 * MILLION) == 0


def test_earnings_are_each_tickers_own_and_a_market_event_is_everyones(histories):
    def added_variance(tickers, kind, sizes):
        dates = ["2024-11-21"] * len(tickers)
        events = pd.DataFrame(
            {"ticker": list(tickers), "date": dates, "kind": kind, "when": "before_open"}
        )
        return book(sizes, histories, events=events).var() ** 2 - book(sizes, histories).var() ** 2

    hedged = {"A": MILLION, "B": -MILLION}
    for tickers, kind, ratio in (("AB", "earnings", 2), ("*", "fomc", 1)):
        alone = added_variance(tickers, kind, {"A": MILLION})
        assert alone > 0
        assert added_variance(tickers, kind, hedged) / alone == pytest.approx(ratio, rel=0.3)


@pytest.mark.parametrize("calendar", ["XTKS", "XNYS"], ids=["declared", "found in the returns"])
def test_an_earlier_close_does_not_pass_for_diversification(calendar):
    """One asset, whose Tokyo close sees only the first three eighths of New York's day."""
    dates = sessions(1300).index.intersection(sessions(1300, "XTKS").index)
    early, late = (correlated(len(dates), 2, 0.0) * np.sqrt([3 / 8, 5 / 8])).T
    prices = {
        "NY": daily("NY", early + late, dates),
        "TOKYO": daily("TOKYO", early + np.roll(late, 1), dates, calendar),
    }
    long, hedged = ({"NY": MILLION, "TOKYO": sign * MILLION} for sign in (1, -1))
    for days in (1, 10):  # same-day correlation alone would give 0.83
        assert relative(long, prices, days) == pytest.approx(1, abs=0.08)
    assert relative(hedged, prices) == pytest.approx(np.sqrt(5 / 16), rel=0.15)
    assert relative(hedged, prices, 22) < 0.25
    assert "close at different times" in " ".join(book(long, prices).notes)


def test_missing_days_do_not_part_two_copies_of_a_ticker(dates, returns, legs):
    kept = np.arange(len(dates)) % 40 != 7
    spanning = np.diff(np.cumsum(returns[:, 0])[kept], prepend=0)
    for moves in (returns[kept, 0], spanning):
        prices = {"A": legs["A"], "COPY": daily("COPY", moves, dates[kept])}
        assert relative({"A": MILLION, "COPY": MILLION}, prices) == pytest.approx(1, abs=0.03)
        assert relative({"A": MILLION, "COPY": -MILLION}, prices) < 0.15


def test_young_tickers_keep_their_correlation_with_all_the_others(dates):
    moves = correlated(len(dates), 4, 0.8, seed=1)
    ages = {"A": len(dates), "B": 150, "C": 120, "D": 90}
    prices = {
        name: daily(name, moves[-age:, i], dates[-age:])
        for i, (name, age) in enumerate(ages.items())
    }
    sizes = dict.fromkeys(ages, MILLION)
    assert relative(sizes, prices) == pytest.approx(np.sqrt(0.85), abs=0.09)  # 0.5 if independent
    assert "missing for D (9" in book(sizes, prices).notes[0]


def test_a_young_ticker_is_no_riskier_in_a_book_than_alone(dates):
    """Its first month is a quiet one for the market, so its slope on the market is steep."""
    moves = correlated(len(dates), 2, 0.8)
    moves[-25:, 0] *= 0.25
    prices = {"A": daily("A", moves[:, 0], dates), "N": daily("N", moves[-25:, 1], dates[-25:])}
    row = book({"A": 1e3, "N": MILLION}, prices).contributions().loc["N"]
    assert row["var"] == pytest.approx(row["standalone_var"], rel=0.2)


def test_a_proxy_completes_the_book_and_is_no_perfect_hedge(dates, returns, histories):
    prices = {**histories, "NEW": daily("NEW", returns[-5:, 1], dates[-5:])}
    sizes = {"A": -MILLION, "NEW": MILLION}
    with pytest.warns(UserWarning, match="NEW"):
        assert not book(sizes, prices).complete
    hedged = book(sizes, prices, proxies={"NEW": "A"})
    assert hedged.complete
    assert hedged.var() > 0.5 * 2.33 * VOLATILITY * MILLION
    assert hedged.replay()["date"].nunique() == 250
    assert "A stands in for the missing past of NEW" in hedged.notes[0]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.lists(st.integers(-9, 9).filter(bool), min_size=4, max_size=4), st.floats(1e-3, 1e9))
def test_any_book_is_coherent(legs, sizes, factor):
    held = book(dict(zip("ABCD", sizes, strict=True)), legs)
    scaled = book(dict(zip("DCBA", factor * np.array(sizes[::-1]), strict=True)), legs)
    for days in (1, 10):
        assert scaled.var(days) == pytest.approx(factor * held.var(days), rel=1e-3)
        assert 0 < held.var(days, 0.05) < held.var(days) < held.es(days)
        assert held.var(days) <= held.spr(days)
    assert held.var(1) < held.var(10)
