"""Daily bars and closes: their variance and returns, and bars that cannot be right."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from price_cases import PRICES, actions, bars, scaled
from thinned_prices import closes_alone, daily, joined, series

from volar.data import read_history

BARS = daily(bars("2021-01-04", "2023-06-30", minutes=1))
CLEAN = joined(series(BARS)).days
ROW = 300
DAY = str(BARS["date"][ROW].date())


def with_bar(**factors):
    """The history in which the prices of DAY are these multiples of its close."""
    frame = BARS.copy()
    for name, factor in factors.items():
        frame.loc[ROW, name] = factor * BARS["close"][ROW]
    return joined(series(frame))


def found_on_day(result):
    return {(check, action) for day, check, action in actions(result) if day == DAY}


def test_the_range_gives_the_simulated_variance_with_the_stated_noise():
    assert set(CLEAN["basis"]) == {"range"}
    assert CLEAN["rv"].isna().all()
    assert CLEAN["variance"].mean() == pytest.approx(1e-4, rel=0.1)
    assert np.log(CLEAN["variance"]).var() == pytest.approx(CLEAN["variance_noise"].mean(), rel=0.2)


def test_gap_low_and_high_are_over_the_previous_close():
    for name, price in {"gap": "open", "low_return": "low", "high_return": "high"}.items():
        assert_allclose(CLEAN[name], np.log(BARS[price] / BARS["close"].shift()), atol=1e-14)


def test_closes_alone_give_the_variance_from_close_to_close():
    days = joined(series(closes_alone(BARS))).days
    assert set(days["basis"]) == {"returns"}
    assert (days["variance"][1:] > 0).all()
    assert days["variance"].mean() == pytest.approx((days["ret"] ** 2).mean(), rel=0.01)
    assert days[["gap", "low_return"]].isna().all(axis=None)


def test_a_high_and_low_filled_with_the_close_count_as_missing():
    frame = BARS.copy()
    for name in PRICES[:3]:
        frame.loc[:99, name] = frame["close"]
    days = joined(series(frame)).days
    assert list(days["basis"]) == ["returns"] * 100 + ["range"] * (len(days) - 100)
    assert days["low_return"][:100].isna().all()
    assert days[100:].drop(columns="flags").equals(CLEAN[100:].drop(columns="flags"))


@pytest.mark.parametrize("copy", [BARS["close"].shift(), BARS["close"], 0.0])
def test_an_open_that_is_made_up_gives_no_gap_and_leaves_the_level(copy):
    result = joined(series(BARS.assign(open=copy)))
    assert result.days["gap"][3:].isna().all()
    assert result.days["variance"].mean() == pytest.approx(1e-4, rel=0.1)
    assert_allclose(result.days["low_return"], CLEAN["low_return"])
    assert len(result.quality.query("action == 'removed'")) == 1


def test_a_market_that_never_closes_opens_at_its_last_close():
    frame = daily(bars(calendar="24/7", minutes=30))
    frame["open"] = frame["close"].shift()
    frame = frame.assign(high=frame[PRICES].max(axis=1), low=frame[PRICES].min(axis=1))
    assert (joined(series(frame, calendar="24/7")).days["gap"][1:] == 0).all()


@pytest.mark.parametrize(
    ("factors", "check"),
    [
        ({"high": 0.98, "low": 1.02}, "bad_bar"),
        ({"open": 2, "high": 2.02, "low": 1.98}, "bad_bar"),
        ({"low": 0.1}, "bad_range"),
        ({"high": 10}, "bad_range"),
        ({"low": 0}, "no_range"),
        ({"high": np.nan}, "no_range"),
    ],
)
def test_a_bad_range_is_set_aside_and_the_close_is_kept(factors, check):
    result = with_bar(**factors)
    assert [found for found, _ in found_on_day(result)] == [check]
    assert result.days.loc[DAY, "basis"] == "returns"
    assert np.isnan(result.days.loc[DAY, "low_return"])
    assert result.days["ret"].equals(CLEAN["ret"])
    assert result.days["variance"].drop(DAY).equals(CLEAN["variance"].drop(DAY))


def test_a_flash_crash_keeps_its_low():
    assert with_bar(low=0.62).days.loc[DAY, "low_return"] < -0.45


def test_the_next_return_spans_a_day_without_a_close():
    result = with_bar(close=0)
    assert found_on_day(result) == {("invalid_price", "left_out")}
    assert result.days["ret"].sum() == pytest.approx(CLEAN["ret"].sum())


def test_a_bar_at_another_scale_is_no_crash():
    result = joined(series(scaled(BARS, [ROW], 0.01)))
    assert found_on_day(result) == {("wrong_level", "excluded")}
    assert result.days["ret"].abs().max() < 0.05


@pytest.mark.parametrize("shape", [lambda frame: frame, closes_alone])
def test_constant_prices_are_unusable_and_older_ones_are_not_asked_for(shape):
    frame = BARS.copy()
    frame.loc[len(frame) - 40 :, PRICES] = frame["close"].iloc[-41]
    result = joined(series(shape(frame)))
    assert result.days["variance"][-39:].isna().all()
    assert "older prices would not help" in result.notices["detail"].item()


def test_a_price_stuck_for_a_year_never_becomes_the_usual():
    frame = BARS.copy()
    frame.loc[ROW:, PRICES] = frame["close"][ROW - 1] * (BARS[PRICES][ROW:] / 100) ** 0.01
    assert joined(series(frame)).days["variance"][ROW:].isna().all()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    faults=st.lists(
        st.tuples(
            st.integers(0, 59),
            st.sampled_from(PRICES[:3]),
            st.sampled_from([np.nan, np.inf, 0, -1, 0.01, 0.99, 1.01, 50]),
        ),
        max_size=15,
    ),
    length=st.integers(1, 60),
)
def test_faulty_bars_give_sound_days_that_later_bars_do_not_change(faults, length):
    frame = BARS[:60].copy()
    for row, name, factor in faults:
        frame.loc[row, name] *= factor
    days = joined(series(frame)).days
    assert not (days["variance"] <= 0).any()
    assert not np.isinf(days.select_dtypes(float)).any(axis=None)
    assert not (days["low_return"] > days[["ret", "gap"]].min(axis=1)).any()
    early = joined(series(frame[:length])).days
    pd.testing.assert_frame_equal(early.drop(columns="flags"), days[:length].drop(columns="flags"))


@pytest.mark.parametrize("ticker", ["AAPL", "KO"])
def test_real_bars_agree_with_realized_variance_and_adjusted_closes(market, ticker):
    path = market / "stocks_ohlc" / f"{ticker}.csv.gz"
    result, raw = read_history(path), pd.read_csv(path)
    assert_allclose(result.days["ret"], np.log(raw["Adj Close"]).diff(), atol=5e-5)
    assert result.notices.empty
    rv = pd.read_csv(market / "stocks" / path.name, index_col="date", parse_dates=True)["rv"]
    assert (result.days["variance"] / rv).mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("columns", [["close"], PRICES])
def test_closed_days_filled_with_the_last_close_are_left_out(columns):
    bars = BARS[["date", *columns]]
    padded = read_history(bars.set_index("date").asfreq("D").ffill().reset_index())
    assert padded.calendar == "XNYS"
    assert ("", "padded_days", "left_out") in actions(padded)
    pd.testing.assert_frame_equal(padded.days, read_history(bars).days)


def test_a_range_made_of_the_open_and_close_is_not_used():
    ends = BARS[["open", "close"]]
    days = joined(series(BARS.assign(high=ends.max(axis=1), low=ends.min(axis=1)))).days[1:]
    assert (days["basis"] == "returns").all()
    assert days["low_return"].isna().all()
    assert days["variance"].mean() == pytest.approx((CLEAN["ret"] ** 2).mean(), rel=0.02)
