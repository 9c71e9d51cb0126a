"""One ticker's daily, hourly and 5-minute prices, their actions, and vendors' adjustments."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from price_cases import PRICES, assert_same_history, bars, batch, scaled
from store_cases import daily_bars

from volar.data.prices import Action
from volar.data.realized import daily_histories

TRADED = bars("2024-01-02", "2024-03-28")
SPLIT_DAY = "2024-03-20"
DIVIDEND = Action(date(2024, 2, 1), "dividend", 0.8)


def between(frame, first="2000", last="2100"):
    return frame[frame["date"].between(first, last)]


def adjusted(ratio):
    """The vendor's prices after a split, rounded as it would."""
    return scaled(TRADED, TRADED.index, 1 / ratio).round(dict.fromkeys(PRICES, 4))


def returns(store):
    return store.history("ABC").days["ret"]


def true_returns(store, dividends=()):
    closes = TRADED.groupby("date")["close"].last()
    before = closes.shift()
    for dividend in dividends:
        closes[str(dividend.date)] += dividend.value
    return np.log(closes / before)[returns(store).index.strftime("%Y-%m-%d")]


def test_series_of_each_kind_make_one_history_in_any_order(store):
    half_hourly = between(TRADED, "2024-02-01", "2024-02-29")[5::6]
    batches = [
        daily_bars(TRADED, actions=(DIVIDEND,), currency="USD"),
        batch(half_hourly, minutes=30, interval_seconds=1800),
        batch(between(TRADED, "2024-03-01", "2024-03-27")),
    ]
    for one in reversed(batches):
        store.ingest([one])
        store.history("ABC")
    assert_same_history(store.history("ABC"), daily_histories(batches)[0])
    info = store.info("ABC")
    assert [one.bar_seconds for one in info.series] == [300, 1800, 0]
    assert (info.first_day, info.last_day) == (date(2024, 1, 2), date(2024, 3, 28))
    assert (info.kind, info.currency, store.history("ABC").currency) == ("bars", "USD", "USD")
    assert len(store.intraday_prices("ABC", days=2)) == 2 * 78
    assert len(store.intraday_prices("ABC", days=2, as_of="2024-02-20")) == 2 * 13
    assert not any(result.changed for result in store.ingest(batches))


def test_a_source_withdraws_only_its_own_actions_within_its_days(store):
    later = Action(date(2024, 3, 12), "dividend", 0.5)
    store.ingest([daily_bars(TRADED, actions=(DIVIDEND, later))])
    store.ingest([daily_bars(TRADED, source="no_dividends.csv")])
    assert_allclose(returns(store), true_returns(store, [DIVIDEND, later]), atol=1e-5)
    assert store.ingest([daily_bars(between(TRADED, "2024-03-01"))])[0].changed
    assert_allclose(returns(store), true_returns(store, [DIVIDEND]), atol=1e-5)


@pytest.mark.parametrize("shape", [daily_bars, batch])
@pytest.mark.parametrize(
    ("ratio", "first", "listed"),
    [
        (4, "2024-01-02", False),
        (4, "2024-03-13", False),
        (0.1, "2024-03-19", False),
        (1.05, "2024-03-13", True),
        (2, SPLIT_DAY, True),
    ],
    ids=["whole file", "last days", "one shared day", "small and listed", "no shared day"],
)
def test_a_vendors_adjustment_is_neither_a_crash_nor_a_correction(
    store, shape, ratio, first, listed
):
    store.ingest([shape(between(TRADED, last="2024-03-19"), actions=(DIVIDEND,), source="old")])
    before = store.history("ABC")
    split = (Action(date.fromisoformat(SPLIT_DAY), "split", ratio, applied=True),) * listed
    update = shape(between(adjusted(ratio), first), actions=split, source="new")
    [result] = store.ingest([update], hold_back=True)
    assert (result.corrected_rows, result.held_back) == (0, {})
    assert "Rescaled the stored prices" in result.notices[0]
    assert_allclose(returns(store), true_returns(store, [DIVIDEND]), atol=1e-5)
    [action] = store.history("ABC").quality.query("check == 'correction'")["action"]
    assert action == ("rescaled" if listed else "corrected")
    assert not store.ingest([update], hold_back=True)[0].changed

    store.undo("ABC")
    pd.testing.assert_frame_equal(store.history("ABC").days, before.days)


def test_adjusted_prices_over_traded_ones_do_not_count_the_split_twice(store):
    traded = scaled(TRADED, TRADED["date"] >= SPLIT_DAY, 1 / 4)
    store.ingest([daily_bars(traded, actions=(Action(date.fromisoformat(SPLIT_DAY), "split", 4),))])
    for frame in (between(adjusted(4), "2024-03-01"), traded):
        [result] = store.ingest([daily_bars(frame, source="other.csv")], hold_back=True)
        assert not result.held_back
        assert_allclose(returns(store), true_returns(store), atol=1e-5)


def test_a_file_from_before_the_adjustment_only_adds_its_older_days(store):
    store.ingest([daily_bars(between(adjusted(4), "2024-02-15"))])
    old = daily_bars(between(TRADED, last="2024-03-01"), source="old.csv", actions=(DIVIDEND,))
    [result] = store.ingest([old], hold_back=True)
    assert (result.new_rows, result.corrected_rows, store.corrections("ABC")) == (31, 0, [])
    assert_allclose(returns(store), true_returns(store, [DIVIDEND]), atol=1e-5)


def test_mending_days_that_had_the_wrong_units_rescales_no_other(store):
    wrong = scaled(TRADED, TRADED["date"] >= "2024-03-18", 100)
    store.ingest([daily_bars(between(wrong, last="2024-03-19"))])
    [result] = store.ingest([daily_bars(between(TRADED, "2024-03-18"))])
    assert result.corrected_rows == 2
    assert_allclose(returns(store), true_returns(store))


def test_daily_prices_on_the_default_calendar_follow_a_later_one(store):
    store.ingest([daily_bars(TRADED)])
    london = batch(bars("2024-04-02", "2024-04-05", "XLON"), "XLON")
    assert store.ingest([london])[0].error is None
    assert store.history("ABC").calendar == "XLON"
    assert "on the calendar XLON" in store.ingest([daily_bars(TRADED)])[0].error


def test_a_first_day_without_a_return_keeps_the_stored_one(store):
    days = pd.DataFrame({"date": pd.bdate_range("2024-03-04", periods=4), "ret": 0.01})
    days["rv"] = [1e-4, 2e-4, 3e-4, 4e-4]
    store.ingest([batch(days[:3])])
    [result] = store.ingest([replace(batch(days[2:].assign(ret=[np.nan, 0.01])), source="next")])
    assert (result.corrected_rows, list(returns(store))) == (0, [0.01] * 4)
