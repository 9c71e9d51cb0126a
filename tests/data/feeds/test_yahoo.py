from datetime import date

import numpy as np
import pytest
from feed_cases import assert_bars, fetch, joined, utc
from feed_servers import PRICES, random_bars

from volar.data.errors import FeedError

MARCH = utc("2025-03-03")


@pytest.fixture
def long_history(yahoo):
    bars = random_bars("XNYS", "2024-12-02", "2025-03-12")
    yahoo.add("ABC", bars)
    return bars


def as_traded(bars, splits):
    """The bars as they would have traded, had the stock split on the given days."""
    bars = bars.copy()
    for day, ratio in splits.items():
        bars.loc[bars["time"] > utc(day), PRICES] /= ratio
    return bars


def assert_prices_close(batches, expected):
    """Yahoo's prices have 32 bits, so a rescaled one comes back within their rounding."""
    frame = joined(batches)
    assert list(frame["time"]) == list(expected["time"])
    np.testing.assert_allclose(frame[PRICES], expected[PRICES], rtol=2**-23)


def test_a_backfill_begins_with_the_first_whole_session_that_yahoo_keeps(yahoo, long_history):
    yahoo.now = utc("2025-03-13 17:00")  # 59 days after the middle of 13 January's session.
    (batch,) = fetch(yahoo)
    assert_bars([batch], long_history[long_history["time"] > utc("2025-01-14")])
    assert batch.findings == ()


def test_a_long_pause_is_reported_with_the_sessions_it_lost(yahoo, long_history):
    (batch,) = fetch(yahoo, start=utc("2024-12-29"), stored_until=utc("2025-01-03 21:00"))
    (finding,) = batch.findings
    assert finding[:3] == (date(2025, 1, 6), "feed_gap", "warning")
    assert "4 sessions from 2025-01-06 to 2025-01-10" in finding.detail  # Closed on the 9th.
    assert batch.frame["time"].min() == utc("2025-01-13 14:35")


def test_losing_only_the_overlap_is_no_gap(yahoo, long_history):
    (batch,) = fetch(yahoo, start=utc("2025-01-05"), stored_until=utc("2025-01-10 21:00"))
    assert batch.findings == ()


@pytest.mark.parametrize(
    "splits",
    [
        {"2025-03-10": 10},
        {"2025-03-10": 1 / 8},
        {"2025-03-10": 1.05},
        {"2025-03-05": 2, "2025-03-11": 3},
    ],
)
def test_splits_are_undone(yahoo, bars, splits):
    traded = as_traded(bars, splits)
    yahoo.add("ABC", traded)
    for day, ratio in splits.items():
        yahoo.split("ABC", day, ratio)
    (batch,) = fetch(yahoo, start=MARCH)
    assert_prices_close([batch], traded)
    assert [(str(f.date), f.check) for f in batch.findings] == [(d, "feed_split") for d in splits]


def test_a_split_after_the_end_of_the_range_is_undone_too(yahoo, bars):
    yahoo.add("ABC", as_traded(bars, {"2025-03-12": 4}))
    yahoo.split("ABC", "2025-03-12", 4)
    assert_bars(fetch(yahoo, end=MARCH), bars[bars["time"] <= MARCH])


def test_a_split_that_yahoo_has_not_applied_is_not_undone(yahoo, bars):
    traded = as_traded(bars, {"2025-03-10": 4})
    yahoo.add("ABC", traded)
    yahoo.split("ABC", "2025-03-10", 4, adjusted=False)
    assert_bars(fetch(yahoo), traded)


def test_bars_rescaled_before_the_split_was_listed_are_put_right_later(yahoo, bars):
    traded = as_traded(bars, {"2025-03-11": 4})
    yahoo.add("ABC", traded)
    yahoo.split("ABC", "2025-03-11", 4, listed=False)
    early = joined(fetch(yahoo, start=MARCH))
    yahoo.split("ABC", "2025-03-11", 4)
    later = joined(fetch(yahoo, start=utc("2025-03-07")))
    assert set(early["time"]) <= set(later["time"])
    assert later.equals(traded)


def test_bars_without_trades_are_left_out_even_where_one_carries_a_split(yahoo, bars):
    traded = as_traded(bars, {"2025-03-10": 4})
    silent = traded["time"].isin([utc("2025-03-10 13:35"), utc("2025-03-11 15:00")])
    traded.loc[silent, PRICES] = np.nan
    yahoo.add("ABC", traded)
    yahoo.split("ABC", "2025-03-10", 4)
    assert_bars(fetch(yahoo), traded[~silent])


def test_a_stale_cookie_is_renewed_through_the_mirror(yahoo, bars, waits):
    yahoo.fail(401, times=1, headers={})
    assert_bars(fetch(yahoo), bars)
    assert "/v1/test/getcrumb" in [call.path for call in yahoo.calls]
    assert yahoo.price_calls[-1].query["crumb"] == "made-up-crumb"
    assert waits == []


def test_a_lasting_refusal_is_not_taken_for_an_empty_range(yahoo):
    yahoo.fail(401, body={"finance": {"error": {"description": "Invalid Crumb"}}}, headers={})
    with pytest.raises(FeedError, match=r"Invalid Crumb.*upgrade yfinance"):
        list(fetch(yahoo))


def test_a_failed_time_zone_lookup_is_not_remembered(yahoo, bars):
    with pytest.raises(FeedError, match="may be delisted"):
        list(fetch(yahoo, "LATE"))
    yahoo.add("LATE", bars)
    assert_bars(fetch(yahoo, "LATE"), bars)


def test_yfinance_is_left_as_it_was_configured(yahoo):
    import yfinance

    assert list(fetch(yahoo, start=MARCH))
    assert yfinance.config.debug.hide_exceptions


def test_a_grid_finer_than_its_bars_is_refused(yahoo):
    with pytest.raises(FeedError, match="multiple of 5min"):
        list(fetch(yahoo, interval="1min"))
