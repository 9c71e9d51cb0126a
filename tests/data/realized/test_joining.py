"""One history from daily, hourly and 5-minute bars, and the path of each day."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from price_cases import PRICES, actions, bars, batch, scaled
from thinned_prices import closes_alone, coarser, daily, joined, series

from volar.data.prices import Action

MINUTES = bars("2022-01-03", "2023-10-31", minutes=1)
# A continuous path goes 0.58 of a step's deviation beyond the extremes of its steps.
MINUTES = MINUTES.assign(high=MINUTES["high"] * 1.0002, low=MINUTES["low"] / 1.0002)
FINE, HOURLY, DAILY = coarser(MINUTES, 5), coarser(MINUTES, 60), daily(MINUTES)
HOURLY_FROM, FINE_FROM, DAY = "2022-09-01", "2023-05-01", "2023-06-14"
RECENT = FINE[FINE["date"] >= FINE_FROM]
PURE = joined(series(FINE, 5))
RETURNS = ["ret", "gap", "low_return", "high_return"]


def mixed(last="2030"):
    return joined(
        series(RECENT[RECENT["date"] <= last], 5),
        series(DAILY[DAILY["date"] <= last]),
        series(HOURLY[HOURLY["date"].between(HOURLY_FROM, last)], 60),
    )


MIXED = mixed()


def test_each_day_uses_the_best_prices_that_it_has():
    days = MIXED.days
    firsts = days.reset_index().groupby("basis")["date"].first().astype(str).to_dict()
    assert firsts == {"range": "2022-01-03", "hourly": HOURLY_FROM, "rv": FINE_FROM}
    assert days["rv"][FINE_FROM:].equals(PURE.days["rv"][FINE_FROM:])
    assert_allclose(days[RETURNS], PURE.days[RETURNS], atol=1e-12)
    assert (MIXED.kind, MIXED.returns_per_day) == ("bars", 78)


def test_the_kinds_share_a_level_and_rank_by_their_noise():
    by_basis = MIXED.days.groupby("basis")
    assert_allclose(by_basis["variance"].mean(), 1e-4, rtol=0.12)
    stated = by_basis["variance_noise"].mean().sort_values()
    assert list(stated.index) == ["rv", "hourly", "range"]
    seen = by_basis["variance"].agg(lambda variance: np.log(variance).var())
    assert (seen / stated).between(0.4, 1.3).all()


@pytest.mark.parametrize("last", ["2022-06-01", HOURLY_FROM, "2023-05-10"])
def test_later_and_finer_prices_change_no_earlier_day(last):
    early = mixed(last)
    pd.testing.assert_frame_equal(early.days, MIXED.days[:last])
    size, pattern = MIXED.grid_on(date.fromisoformat(last))
    assert size == early.returns_per_day
    np.testing.assert_array_equal(pattern, early.pattern)


@pytest.mark.parametrize("overlap", [True, False])
def test_closes_are_brought_to_the_level_of_the_finer_prices(overlap):
    nights = np.exp(np.random.default_rng(1).normal(0, 0.012, len(DAILY)).cumsum())
    factors = pd.Series(nights, DAILY["date"].dt.strftime("%Y-%m-%d"))
    fine = FINE.assign(**FINE[PRICES].mul(factors[FINE["date"]].to_numpy(), axis=0))
    closes = closes_alone(daily(fine if overlap else fine[fine["date"] < HOURLY_FROM]))
    result = joined(series(closes), series(fine[fine["date"] >= HOURLY_FROM], 5))
    assert_allclose(result.days.groupby("basis")["variance"].mean(), 1e-4, rtol=0.3)
    assert ("", "level", "scaled") in actions(result)
    assert result.days["ret"][1:].notna().all()


def test_ranges_of_other_hours_are_brought_to_that_level_too():
    wide = DAILY.assign(high=DAILY["high"] * 1.003, low=DAILY["low"] / 1.003)
    assert joined(series(wide)).days["variance"].mean() > 1.8e-4
    days = joined(series(wide), series(RECENT, 5)).days
    assert_allclose(days.groupby("basis")["variance"].mean(), 1e-4, rtol=0.12)


def test_a_daily_bar_stands_in_for_a_missing_or_unusable_day():
    fine = RECENT[RECENT["date"] != DAY]
    fine = fine.drop(fine.index[fine["date"] == "2023-07-12"][10:])
    result = joined(series(fine, 5), series(DAILY))
    assert list(result.days.loc[[DAY, "2023-07-12"], "basis"]) == ["range", "range"]
    assert ("2023-07-12", "missing_hours", "replaced") in actions(result)
    assert "missing_day" not in set(result.quality["check"])
    assert_allclose(result.days["ret"], PURE.days["ret"], atol=1e-12)


def test_a_step_between_series_that_do_not_overlap_is_put_to_the_user():
    lower = scaled(DAILY, DAILY.index, 0.9)
    result = joined(series(lower[lower["date"] < FINE_FROM]), series(RECENT, 5))
    assert (FINE_FROM, "seam", "unconfirmed") in actions(result)
    result = joined(series(lower[lower["date"] <= FINE_FROM]), series(RECENT, 5))
    assert result.notices.empty
    assert_allclose(result.days["ret"], PURE.days["ret"], atol=1e-12)


def test_daily_rv_joins_the_prices_of_daily_bars():
    values = PURE.days["rv"][FINE_FROM:].reset_index().assign(ret=np.nan)
    days = joined(batch(values), series(DAILY)).days
    assert days["variance"][FINE_FROM:].equals(PURE.days["rv"][FINE_FROM:].rename("variance"))
    assert_allclose(days[RETURNS], PURE.days[RETURNS], atol=1e-12)


@pytest.mark.parametrize("reported", [True, False])
def test_adjusted_daily_bars_join_intraday_prices_as_traded(reported):
    traded = scaled(RECENT, RECENT.index[RECENT["date"] < DAY], 3)
    split = [Action(date.fromisoformat(DAY), "split", 3, applied=True)] * reported
    result = joined(series(DAILY, actions=split), series(traded, 5))
    assert_allclose(result.days["ret"], PURE.days["ret"], atol=1e-12)
    assert result.notices.empty


@pytest.mark.parametrize("fine_is_adjusted", [True, False])
def test_a_dividend_of_the_daily_bars_counts_once_in_the_finer_prices(fine_is_adjusted):
    bars_paying = scaled(DAILY, DAILY.index[DAILY["date"] >= DAY], 1 / 1.006)
    cash = 0.006 * bars_paying.set_index("date")["close"][DAY]
    fine = scaled(RECENT, RECENT.index[RECENT["date"] >= DAY], 1 if fine_is_adjusted else 1 / 1.006)
    paid = [Action(date.fromisoformat(DAY), "dividend", cash)]
    days = joined(series(bars_paying, actions=paid), series(fine, 5)).days
    assert_allclose(days["ret"], PURE.days["ret"], atol=1e-12)


def test_the_path_is_each_days_prices_over_the_previous_close():
    path = pickle.loads(pickle.dumps(MIXED)).path
    assert list(path.dates) == list(MIXED.days[HOURLY_FROM:].index)
    assert_allclose(path.values()[:, -1], MIXED.days["ret"][HOURLY_FROM:], atol=1e-7)
    assert_allclose(path.values()[:, 0], MIXED.days["gap"][HOURLY_FROM:], atol=1e-7)
    for frame, day in ((FINE, DAY), (HOURLY, "2022-12-06")):
        rows, previous = frame[frame["date"] == day], frame[frame["date"] < day]["close"].iloc[-1]
        times = rows["time"].to_numpy("M8[ns]").view(np.int64)
        found = path.at(np.append(0, times)[None], np.flatnonzero(path.dates == day))
        assert_allclose(found[0], [0, *np.log(rows["close"] / previous)], atol=1e-7)
    assert joined(series(DAILY)).path is None


def test_the_path_stands_still_through_a_lunch_break():
    frame = bars("2024-01-09", "2024-01-12", "XHKG")
    values = joined(series(frame, 5, calendar="XHKG")).path.values()
    assert values.shape == (3, 79)
    assert (values[:, 30:43] == values[:, [30]]).all()
    assert (values[:, 43] != values[:, 42]).all()
