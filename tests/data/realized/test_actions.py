"""Splits, dividends and rolls that the user or the source declares."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from price_cases import PRICES, actions, bars, batch, rows_on, scaled
from thinned_prices import closes_alone, daily, joined, series

from volar.data import read_history
from volar.data.prices import SOME_TIME, Action, splits_are_known

DAY, ON = "2024-02-20", date(2024, 2, 20)  # A Tuesday, after a holiday.
FRAME = bars()
ROWS = rows_on(FRAME, DAY)
RETURNS = ["ret", "gap", "low_return", "high_return"]
CLEAN = joined(series(FRAME, 5)).days


def stepped(factor, row=ROWS[0]):
    return scaled(FRAME, FRAME.index[row:], factor)


def paying(cash):
    frame = stepped(1 - cash / CLEAN.loc[DAY, "close"])
    frame.loc[ROWS, PRICES] = FRAME.loc[ROWS, PRICES] - cash
    return frame


def assert_clean(result, columns=RETURNS):
    assert_allclose(result.days[columns], CLEAN[columns], atol=1e-12)


@pytest.mark.parametrize("cash", [0.05, 0.8, 30])
@pytest.mark.parametrize("who", ["user", "source", "both", "both, a day apart"])
def test_a_dividend_is_part_of_the_return_once(cash, who):
    paid = [Action(ON, "dividend", cash)]
    reported = [paid[0]._replace(date=date(2024, 2, 21))] if "apart" in who else paid
    prices = series(paying(cash), 5, actions=reported * (who != "user"))
    result = joined(prices, actions=paid * (who != "source"))
    assert actions(result) == {(DAY, "dividend", "adjusted")}
    assert_clean(result)


def test_the_users_value_beats_the_sources():
    prices = series(paying(0.8), 5, actions=[Action(ON, "dividend", 80)])
    assert_clean(joined(prices, actions=[Action(ON, "dividend", 0.8)]))
    prices = series(FRAME, 5, actions=[Action(ON, "dividend", 0.8), Action(ON, "split", 1.02)])
    assert_clean(joined(prices, actions=[Action(ON, "dividend", 0)], splits={ON: 1}))


@pytest.mark.parametrize("day", [17, 19])
def test_an_action_dated_on_a_closed_day_counts_on_the_next_session(day):
    declared = [Action(date(2024, 2, day), "split", 1.1)]
    assert_clean(joined(series(stepped(1 / 1.1), 5), actions=declared))


def test_a_dividend_on_the_day_of_a_split_is_per_new_share():
    frame = scaled(paying(0.8), FRAME.index[ROWS[0] :], 1 / 4)
    declared = [Action(ON, "dividend", 0.2), Action(ON, "split", 4)]
    assert_clean(joined(series(frame, 5), actions=declared))


@pytest.mark.parametrize(
    "action", [Action(ON, "split", 1.02), Action(ON, "dividend", 0.3), Action(ON, "roll", 0.4)]
)
def test_what_the_source_has_applied_is_not_applied_again(action):
    prices = series(FRAME, 5, actions=[action._replace(applied=True)])
    assert_clean(joined(prices))
    assert_clean(joined(prices, actions=[action]))


@pytest.mark.parametrize(
    "action", [Action(ON, "split", 1.253), Action(ON, "dividend", 20), Action(ON, "roll", -15)]
)
def test_a_large_action_that_the_prices_do_not_show_is_ignored(action):
    result = joined(series(FRAME, 5), actions=[action])
    assert actions(result) == {(DAY, action.kind, "ignored")}
    assert_clean(result)


def test_prices_adjusted_for_one_split_are_taken_to_be_for_a_small_later_one():
    assert_clean(joined(series(FRAME, 5), splits={"2024-02-06": 2, DAY: 1.005}))


def test_a_spin_off_listed_as_a_split_and_declared_as_a_dividend_counts_once():
    prices = series(stepped(1 / 1.253), 5, actions=[Action(ON, "split", 1.253)])
    assert_clean(joined(prices, actions=[Action(ON, "dividend", 20)]))


def test_a_crash_on_the_day_of_a_declared_split_stays():
    days = joined(series(stepped(0.7 / 2), 5), splits={DAY: 2}).days
    assert days.loc[DAY, "ret"] - CLEAN.loc[DAY, "ret"] == pytest.approx(np.log(0.7))


def test_no_split_is_guessed_in_a_source_that_lists_its_own():
    result = joined(series(stepped(0.5), 5, actions=[splits_are_known(date(2024, 1, 2))]))
    assert actions(result) == {(DAY, "large_gap", "unconfirmed")}
    assert result.days.loc[DAY, "ret"] < -0.6


@pytest.mark.parametrize("offset", [0, 30])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("timed", [True, False])
def test_a_roll_is_no_move_overnight_or_within_the_session(offset, known, timed):
    row = ROWS[offset]
    gap = 0.03 * FRAME["close"][row - 1] if known else np.nan
    time = FRAME["time"][row].value if timed else SOME_TIME if offset else None
    roll = [Action(ON, "roll", gap, time=time)]
    prices = series(stepped(1.03, row), 5, actions=roll * timed)
    result = joined(prices, actions=roll * (not timed))
    assert actions(result) == {(DAY, "roll", "adjusted")}
    if known or offset:
        assert_clean(result, [*RETURNS, "rv", "bipower"])
    else:
        assert result.days.loc[DAY, "gap"] == pytest.approx(0, abs=1e-12)


def test_a_declared_roll_takes_its_time_from_the_source():
    row = ROWS[30]
    seen = [Action(ON, "roll", np.nan, time=FRAME["time"][row].value)]
    declared = [Action(date(2024, 2, 21), "roll", 0.03 * FRAME["close"][row - 1])]
    assert_clean(joined(series(stepped(1.03, row), 5, actions=seen), actions=declared))


def test_a_roll_of_unknown_size_between_two_closes_gives_no_return():
    prices = series(closes_alone(daily(stepped(1.03))))
    result = joined(prices, actions=[Action(ON, "roll", np.nan)])
    assert actions(result) == {(DAY, "roll", "return_removed")}
    assert result.days.loc[DAY, ["ret", "variance"]].isna().all()


def test_daily_rv_says_that_it_cannot_take_a_dividend():
    values = batch(CLEAN[["rv", "ret"]].reset_index())
    result = joined(values, actions=[Action(ON, "dividend", 1)])
    assert actions(result) == {("", "dividend", "ignored")}


def test_read_history_gives_each_ticker_its_own_events():
    rows = {"ticker": ["OTHER", "ABC"], "date": DAY, "kind": "dividend", "value": [5, 0.8]}
    prices = paying(0.8).drop(columns="date")
    assert_clean(read_history(prices, ticker="ABC", events=pd.DataFrame(rows)))
    stray = read_history(prices, ticker="ABD", events=pd.DataFrame(rows))
    assert "OTHER" in stray.notices["detail"].item()


@pytest.mark.parametrize("applied", [False, True])
@pytest.mark.parametrize("source_says", ["split", "dividend"])
def test_a_small_action_that_each_party_calls_by_another_name_counts_once(source_says, applied):
    cash = 0.02 * CLEAN.loc[DAY, "close"] / 1.02
    named = {"split": Action(ON, "split", 1.02), "dividend": Action(ON, "dividend", cash)}
    reported = named.pop(source_says)._replace(applied=applied)
    prices = series(FRAME if applied else stepped(1 / 1.02), 5, actions=[reported])
    assert_clean(joined(prices, actions=[*named.values()]), ["ret"])


def test_a_dividend_declared_as_paid_fits_prices_that_are_adjusted_for_a_later_split():
    prices = series(paying(0.4), 5, actions=[Action(ON, "dividend", 0.4)])
    assert_clean(joined(prices, actions=[Action(ON, "dividend", 1.2)], splits={"2025-06-02": 3}))


@pytest.mark.parametrize(("column", "options"), [("Adj Close", {}), ("Close", {"adjusted": "all"})])
def test_no_dividend_is_added_to_prices_that_say_they_are_adjusted(column, options):
    prices = daily(FRAME)[["date", "close"]].rename(columns={"close": column})
    events = pd.DataFrame({"ticker": ["ABC"], "date": DAY, "kind": "dividend", "value": 0.8})
    result = read_history(prices, ticker="ABC", events=events, **options)
    assert actions(result) == {(DAY, "dividend", "ignored")}
    assert_clean(result, ["ret"])


def test_a_gap_that_adjusted_daily_bars_lack_is_put_to_the_user():
    traded = series(stepped(1 / 1.1), 5)
    result = joined(traded, series(daily(FRAME)))
    assert actions(result) == {(DAY, "lone_gap", "unconfirmed")}
    assert joined(traded, series(daily(FRAME)), splits={DAY: 1}).notices.empty
    assert_clean(joined(traded, series(daily(FRAME)), splits={DAY: 1.1}), ["ret"])


def test_a_split_declared_a_day_early_is_a_warning_that_names_the_day():
    result = joined(series(stepped(1 / 1.2), 5), splits={"2024-02-16": 1.2})
    assert f"moved by it on {DAY}" in result.notices["detail"].item()
