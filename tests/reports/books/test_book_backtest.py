"""The walk against the reports, against changes to the future, and against the true outcomes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from book_markets import correlated, daily, sessions

from volar.data import read_history
from volar.reports.analysis import AnalysisSettings, outlooks
from volar.reports.books import (
    BookSettings,
    Holding,
    arrow_tables,
    book,
    book_backtest,
    realized_losses,
    walk_leg,
)
from volar.reports.risk import RiskSettings

RISK = RiskSettings(horizons=(1, 3), tails=(0.01,))
SIZES = {"NY": 2e6, "TOKYO": 1e6, "YOUNG": -1e6}
HOLDINGS = [Holding(name, size) for name, size in SIZES.items()]
END, CUT = "2024-10-18", pd.Timestamp("2024-10-09")


def made_up(change=1.0):
    """Other holidays, another closing time, missing days, and a refit within the walk."""
    dates = pd.bdate_range(end=END, periods=420)
    moves = pd.DataFrame(correlated(len(dates), 3, 0.5), dates, list(SIZES))
    moves[dates > CUT] *= change
    days = {
        "NY": sessions(400, end=END).index,
        "TOKYO": sessions(400, "XTKS", END).index,
        "YOUNG": sessions(130, end=END).index.delete([60, -9]),
    }
    calendars = {"TOKYO": "XTKS"}
    tables = {name: moves[name].reindex(own).dropna() for name, own in days.items()}
    return {
        name: daily(name, each.to_numpy(), each.index, calendars.get(name, "XNYS"))
        for name, each in tables.items()
    }


def walk(histories, holdings=HOLDINGS):
    first, settings = pd.Timestamp("2024-09-20").date(), AnalysisSettings(RISK, ())
    legs = {
        name: walk_leg(each, outlooks(each, settings, first=first), RISK)
        for name, each in histories.items()
    }
    return book_backtest(holdings, legs, BookSettings(RISK))


@pytest.fixture(scope="module")
def walked():
    histories = made_up()
    return histories, walk(histories)


@pytest.mark.parametrize("day", ["2024-09-23", "2024-10-01", "2024-10-08", "2024-10-14"])
def test_the_walk_gives_each_days_report(walked, day):
    histories, tables = walked
    then = {name: replace(each, days=each.days[:day]) for name, each in histories.items()}
    report = book(SIZES, then, settings=RISK)
    rows = tables["book_forecasts"].query("date > @day and tail_probability == 0.01")
    for row in rows[rows["date"] == rows["date"].min()].itertuples():
        expected = getattr(report, row.measure)(row.horizon_days)
        assert row.forecast == pytest.approx(expected, rel=1e-4)


def test_no_forecast_moves_when_the_future_is_changed(walked):
    before, after = (each["book_forecasts"] for each in (walked[1], walk(made_up(change=-4.0))))
    made_by_then = before["date"] <= CUT + pd.Timedelta(days=1)
    columns = ["date", "forecast", "es"]
    pd.testing.assert_frame_equal(
        before.loc[made_by_then, columns], after.loc[made_by_then, columns], check_exact=True
    )
    assert (before["forecast"] != after["forecast"])[~made_by_then].all()


def test_outcomes_are_sizes_times_simple_returns(walked):
    histories, tables = walked
    moves = pd.DataFrame({name: each.days["ret"] for name, each in histories.items()}).fillna(0)
    rows = tables["book_forecasts"].query("measure == 'var' and tail_probability == 0.01")
    for days, series in rows.groupby("horizon_days"):
        on_book_days = moves.cumsum().loc[rows["date"].unique()]
        losses = -np.expm1(on_book_days.diff(days).shift(1 - days)) @ pd.Series(SIZES)
        outcomes = series.set_index("date")["outcome"].iloc[1:]
        np.testing.assert_allclose(outcomes, losses[outcomes.index], rtol=1e-4, atol=0.05)
    assert tables["book_scores"]["complete"].all()
    assert arrow_tables(tables)["book_forecasts"].num_rows == len(tables["book_forecasts"])


def test_a_flat_book_is_never_breached(walked):
    tables = walk({"NY": walked[0]["NY"]}, [Holding("NY", 1e6), Holding("NY", -1e6)])
    assert (tables["book_forecasts"][["forecast", "outcome"]] == 0).all(axis=None)
    assert tables["book_scores"]["breaches"].tolist() == [0] * 8


def test_a_book_with_nothing_to_measure_has_no_rows():
    tables = book_backtest(HOLDINGS, {}, BookSettings(RISK))
    assert tables["book_forecasts"].empty
    assert tables["book_scores"].empty


def test_the_worst_loss_is_that_of_the_books_own_path(five_minutes):
    _, paths, dates, legs = five_minutes
    sizes = pd.DataFrame({"X": 1e6, "Y": -2e6, "Z": 0.0, "GONE": 0.0}, dates[-30:])
    sizes.iloc[0, -1] = 5.0
    table = realized_losses(sizes, legs, BookSettings(), horizon=2)
    for row in range(1, 28):
        first, second = paths[row - 29], paths[row - 28]
        gains = np.expm1(np.vstack([first, first[-1] + second])) @ [1e6, -2e6, 0]
        assert table["date"].iloc[row] == dates[row - 29]
        assert table["loss"].iloc[row] == pytest.approx(-gains[-1], abs=1)
        assert table["worst_loss"].iloc[row] == pytest.approx(-gains.min(), abs=40)
    assert table["loss"].isna().tolist() == [True] + [False] * 27 + [True] * 2


def test_the_replay_ends_near_todays_figure(legs, returns):
    held = book({"A": 1e6, "B": -1e6}, legs)
    replay = held.replay().query("tail_probability == 0.05")
    np.testing.assert_allclose(
        replay["outcome"], -np.expm1(returns[-250:, :2]) @ [1e6, -1e6], atol=0.05
    )
    assert replay["forecast"].iloc[-1] == pytest.approx(held.var(tail=0.05), rel=0.15)
    assert 0.02 < (replay["outcome"] > replay["forecast"]).mean() < 0.09


def test_a_real_pair_is_covered_and_beats_its_own_past_quantile(market):
    risk, first = RiskSettings(horizons=(1,), tails=(0.05,)), pd.Timestamp("2019-07-01").date()
    tables = {name: pd.read_csv(market / "stocks" / f"{name}.csv.gz") for name in ("CVX", "GS")}
    histories = {n: read_history(t.query("'2016' < date < '2021-07'")) for n, t in tables.items()}
    legs = {
        name: walk_leg(each, outlooks(each, AnalysisSettings(risk, ()), first=first), risk)
        for name, each in histories.items()
    }
    walked = book_backtest([Holding("CVX", 1e6), Holding("GS", -1e6)], legs, BookSettings(risk))
    score = walked["book_scores"].query("measure == 'var' and tail_probability == 0.05").squeeze()
    assert 0.03 < score["breach_rate"] < 0.08
    losses = 1e6 * (np.expm1(histories["GS"].days["ret"]) - np.expm1(histories["CVX"].days["ret"]))
    errors = (losses - losses.rolling(500).quantile(0.95).shift()).iloc[-score["n_days"] :]
    assert score["pinball_loss"] < 0.95 * (errors * ((errors > 0) - 0.05)).mean()
