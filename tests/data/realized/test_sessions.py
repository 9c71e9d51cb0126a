"""Realized variance on every kind of calendar, against a plain pandas version of its definition."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from price_cases import (
    actions,
    assert_same_history,
    bars,
    batch,
    history,
    plain_rv,
    rows_on,
    scaled,
    sessions,
)

from volar.data.realized import MeasureOptions, daily_histories
from volar.models.errors import InputError

NEW_YORK = "America/New_York"


@pytest.mark.parametrize("minutes", [1, 5])
@pytest.mark.parametrize(
    ("calendar", "returns"),
    [
        ("XNYS", 78),
        ("XHKG", 66),
        ("24/7", 288),
        ("24/5", 288),
        ("18:00-17:00 America/New_York", 276),
        ("17:00-17:00 America/New_York", 288),
        ("10:00-12:00,13:00-15:00 Asia/Riyadh Sun-Thu", 48),
    ],
)
def test_clean_bars_give_the_defined_rv_and_no_finding(calendar, returns, minutes):
    span = "2024-03-06", "2024-03-13"  # New York's clocks change on the 10th.
    frame, table = bars(*span, calendar, minutes=minutes), sessions(calendar, *span)
    result = history(frame, calendar, minutes=minutes)
    assert list(result.days.index) == list(table.index)
    assert_allclose(result.days["rv"], plain_rv(frame, table), rtol=1e-10)
    assert (result.days["n_returns"] == returns).all()
    assert result.days["variance"].equals(result.days["rv"])
    assert result.quality.empty


def test_returns_are_taken_from_the_previous_close():
    frame = bars()
    daily = frame.groupby("date").agg(
        {"open": "first", "high": "max", "low": "min", "close": "last"}
    )
    days = history(frame).days
    for name, price in [
        ("gap", "open"),
        ("high_return", "high"),
        ("low_return", "low"),
        ("ret", "close"),
    ]:
        assert_allclose(days[name], np.log(daily[price] / daily["close"].shift()), atol=1e-14)
    assert_allclose(days[["high", "low"]], daily[["high", "low"]])


@given(
    seed=st.integers(0, 999),
    calendar=st.sampled_from(["XNYS", "XHKG"]),
    count=st.integers(200, 3000),
)
def test_ticks_at_any_times_give_the_defined_rv(seed, calendar, count):
    rng = np.random.default_rng(seed)
    # Whole minutes, so that many ticks share a stamp or fall on the grid.
    minutes = np.sort(rng.integers(0, 2 * 1440, count))
    time = pd.Timestamp("2024-03-05", tz="UTC") + pd.to_timedelta(minutes, unit="min")
    frame = pd.DataFrame({"time": time, "close": 50 * np.exp(rng.normal(0, 2e-4, count).cumsum())})
    table = sessions(calendar, "2024-03-05", "2024-03-06")
    assert_allclose(history(frame, calendar).days["rv"], plain_rv(frame, table), rtol=1e-9)


@pytest.mark.parametrize("step", [1, 15, 30])
def test_other_intervals_give_their_own_grid(step):
    span = "2024-03-05", "2024-03-07"
    frame = bars(*span, minutes=1)
    days = history(frame, minutes=1, interval_seconds=60 * step).days
    assert_allclose(days["rv"], plain_rv(frame, sessions("XNYS", *span), f"{step}min"), rtol=1e-10)


def test_a_grid_that_does_not_divide_the_day_ends_at_the_close():
    frame = bars("2024-03-05", "2024-03-05", minutes=30)
    prices = [frame["open"][0], *frame["close"][[1, 3, 5, 7, 9, 11, 12]]]
    days = history(frame, minutes=30, interval_seconds=3600).days
    assert_allclose(days["rv"], (np.diff(np.log(prices)) ** 2).sum())


def test_bars_longer_than_the_grid_are_refused():
    with pytest.raises(InputError, match="longer --interval"):
        history(bars(minutes=15), minutes=15)


def test_extended_hours_and_the_bar_after_the_close_change_nothing():
    extended = bars(calendar=f"04:00-20:00 {NEW_YORK}", first="2024-03-04", last="2024-03-15")
    local = extended["time"].dt.tz_convert(NEW_YORK).dt.strftime("%H:%M")
    assert_same_history(history(extended), history(extended[local.between("09:35", "16:00")]))


@pytest.mark.parametrize(("calendar", "day"), [("XNYS", "2024-11-29"), ("XHKG", "2024-12-24")])
def test_a_half_day_keeps_its_rv_and_is_scaled_by_the_time_of_day_pattern(calendar, day):
    frame = bars("2024-06-03", day, calendar)
    result = history(frame, calendar)
    row = result.days.loc[day]
    assert_allclose(row["rv"], plain_rv(frame, sessions(calendar, day, day))[0])
    assert row["flags"] == "half_day"
    # The simulated variance is even over the day.
    share = row["n_returns"] / result.returns_per_day
    assert_allclose(row["rv"] / row["variance"], share, rtol=0.06)


def test_a_full_day_that_the_calendar_lacks_is_measured_and_flagged():
    frame = bars("2024-01-10", "2024-01-18", f"09:30-16:00 {NEW_YORK}")
    result = history(frame)
    assert actions(result) == {("2024-01-15", "unscheduled_day", "kept")}
    assert result.days["variance"].equals(history(frame, f"09:30-16:00 {NEW_YORK}").days["rv"])


def test_sunday_evening_in_currencies_goes_into_mondays_gap():
    frame = bars("2024-01-04", "2024-01-09", "24/7")
    frame = frame[~frame["time"].between("2024-01-06 00:01Z", "2024-01-07 22:00Z")]
    result = history(frame, "24/5")
    assert list(result.days.index.day) == [4, 5, 8, 9]
    assert actions(result) == {("2024-01-07", "unscheduled_day", "left_out")}
    friday, monday = (frame["close"][rows_on(frame, f"2024-01-0{day}")[-1]] for day in (5, 8))
    assert_allclose(result.days.loc["2024-01-08", "ret"], np.log(monday / friday))


def test_weekend_trading_on_a_stock_calendar_is_pointed_out():
    assert ("", "calendar", "warning") in actions(history(bars(calendar="24/7")))


def test_dates_past_the_published_years_are_measured_with_a_notice():
    frame = bars("2090-06-05", "2090-06-09", "09:15-15:30 Asia/Kolkata")
    result = history(frame, "XBOM")
    assert list(result.days["n_returns"]) == [75] * 5
    assert actions(result) == {("", "beyond_calendar", "kept")}


def test_prices_that_all_lie_outside_the_hours_give_no_day_and_say_why():
    result = history(bars("2024-03-05", "2024-03-05", f"04:00-09:00 {NEW_YORK}"))
    assert result.days.empty
    assert actions(result) == {("2024-03-05", "outside_hours", "left_out")}


@pytest.mark.parametrize(
    ("last_missing", "action"), [("2024-02-06", "kept"), ("2024-02-15", "return_removed")]
)
def test_a_return_over_many_missing_days_is_not_a_daily_return(last_missing, action):
    frame = bars()
    result = history(frame[~frame["date"].between("2024-02-06", last_missing)])
    after = result.days.loc[last_missing:].iloc[0]
    assert actions(result) == {
        ("2024-02-06", "missing_day", "left_out"),
        (str(after.name.date()), "after_gap", action),
    }
    assert np.isnan(after["ret"]) == (action == "return_removed")


@pytest.mark.parametrize("trades_on", [False, True])
def test_a_closing_auction_is_the_close_unless_trading_goes_on(trades_on):
    frame = bars("2024-05-13", "2024-05-13", "XETR")
    minutes = [10, 60] if trades_on else [10]
    last = frame.iloc[[-1] * len(minutes)]
    late = scaled(last, last.index[0], 1.001)
    late["time"] += pd.to_timedelta(minutes, unit="min")
    close = history(pd.concat([frame, late]), "XETR").days["close"].item()
    assert close == (last if trades_on else late)["close"].iloc[0]


def test_a_closure_that_the_calendar_cannot_know_is_no_fault():
    frame = bars("2031-01-06", "2031-02-14", "XSHG")
    result = history(frame[~frame["date"].between("2031-01-22", "2031-01-30")], "XSHG")
    assert result.days["ret"][1:].notna().all()
    assert "missing_day" not in set(result.quality["check"])


def test_a_holiday_that_the_user_adds_is_no_missing_day():
    frame = bars()
    prices = batch(frame[frame["date"] != "2024-02-13"])
    [result] = daily_histories([prices], MeasureOptions(holidays=["2024-02-13"]))
    assert result.quality.empty
