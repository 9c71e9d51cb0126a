from datetime import date, timedelta

import numpy as np
import pytest
from feed_cases import NOW, assert_bars, by_length, fetch, joined, utc
from feed_servers import PRICES, Reply, daily_bars, random_bars

from volar.data.errors import FeedError
from volar.data.feeds import FeedRequest, fetch_events
from volar.data.prices import Action, splits_are_known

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
        {"2025-03-10": 1.253},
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
    assert [(str(a.date), *a[1:4]) for a in batch.actions] == [
        (day, "split", ratio, False) for day, ratio in splits.items()
    ]


def test_daily_bars_and_dividends_come_as_traded_and_as_paid(yahoo, bars):
    traded = as_traded(bars, {"2025-03-10": 4})
    yahoo.add("ABC", traded)
    yahoo.split("ABC", "2025-03-10", 4)
    yahoo.dividend("ABC", "2025-02-20", 1.0)
    yahoo.dividend("ABC", "2025-03-11", 0.25)
    daily, intraday = fetch(yahoo, with_daily_bars=True)
    assert_bars([daily], daily_bars(traded))
    assert daily.actions[0] == splits_are_known(date(2000, 1, 1))
    assert (
        daily.actions[1:]
        == intraday.actions
        == (
            Action(date(2025, 2, 20), "dividend", 1.0),
            Action(date(2025, 3, 10), "split", 4.0),
            Action(date(2025, 3, 11), "dividend", 0.25),
        )
    )


def test_a_large_dividend_counts_only_if_the_price_fell(yahoo, bars):
    yahoo.add("ABC", as_traded(bars, {"2025-03-10": 1 / 0.7}))
    yahoo.dividend("ABC", "2025-03-05", 30)
    yahoo.dividend("ABC", "2025-03-10", 30)
    (batch,) = fetch(yahoo)
    assert batch.actions == (Action(date(2025, 3, 10), "dividend", 30),)
    assert [f[:3] for f in batch.findings] == [(date(2025, 3, 5), "feed_dividend", "warning")]


@pytest.mark.parametrize(
    ("symbol", "listing", "calendar"),
    [
        ("SAP.DE", ("GER", "Europe/Berlin", "EUR"), "XETR"),
        ("BP.L", ("LSE", "Europe/London", "GBp"), "XLON"),
        ("BHP.AX", ("ASX", "Australia/Sydney", "AUD"), "XASX"),
        ("^GSPC", ("SNP", "America/New_York", "USD", "INDEX"), "XNYS"),
        ("GC=F", ("CMX", "America/New_York", "USD", "FUTURE"), "CMES"),
        ("BTC-USD", ("CCC", "UTC", "USD", "CRYPTOCURRENCY"), "24/7"),
    ],
)
def test_the_reply_names_the_calendar_and_the_currency(yahoo, symbol, listing, calendar):
    bars = random_bars(calendar, "2025-03-10", "2025-03-11")
    yahoo.add(symbol, bars)
    yahoo.describe(symbol, *listing)
    batches = by_length(fetch(yahoo, symbol, calendar=None, with_daily_bars=True))
    assert {(b.calendar, b.currency) for b in batches.values()} == {(calendar, listing[2])}
    assert_bars([batches[300]], bars)
    assert list(batches[0].frame["date"].dt.day)[-2:] == [10, 11]
    assert (3600 in batches) == (calendar in ("CMES", "24/7"))


@pytest.mark.parametrize("with_daily_bars", [False, True])
def test_a_frankfurt_stock_is_never_read_in_new_york_hours(yahoo, with_daily_bars):
    yahoo.add("SAP.DE", random_bars("XETR", "2025-03-10", "2025-03-12"))
    yahoo.describe("SAP.DE", "GER", "Europe/Berlin", "EUR")
    with pytest.raises(FeedError, match='Set calendar = "XETR"'):
        next(fetch(yahoo, "SAP.DE", calendar="XNYS", with_daily_bars=with_daily_bars))
    own_hours = "08:00-22:00 Europe/Berlin"
    assert next(fetch(yahoo, "SAP.DE", calendar=own_hours)).calendar == own_hours


def test_a_market_without_a_known_calendar_asks_for_its_hours(yahoo, bars):
    yahoo.add("X.QA", bars)
    yahoo.describe("X.QA", "DOH", "Asia/Qatar", "QAR")
    with pytest.raises(FeedError, match='calendar = "09:00-15:00 Asia/Qatar"'):
        list(fetch(yahoo, "X.QA", calendar=None))


def test_every_calendar_of_a_listing_exists():
    from exchange_calendars import get_calendar_names

    from volar.data.feeds.yahoo import listing

    named = {*listing._BY_CITY.values(), *listing._BY_EXCHANGE.values()}
    assert named <= set(get_calendar_names())


def test_a_currency_gets_its_true_daily_close_and_hourly_bars_beyond_sixty_days(yahoo):
    bars = random_bars("24/5", "2025-01-02", "2025-03-12")
    yahoo.add("EURUSD=X", bars)
    yahoo.describe("EURUSD=X", "CCY", "Europe/London", "USD", "CURRENCY")
    daily, hourly, _ = fetch(yahoo, "EURUSD=X", calendar=None, with_daily_bars=True)
    assert_bars([daily], daily_bars(bars, "UTC")[:-1])
    on_the_hour = bars[(bars["time"].dt.minute == 0) & (bars["time"] <= utc("2025-03-12"))]
    assert hourly.frame[["time", "close"]].equals(
        on_the_hour[["time", "close"]].reset_index(drop=True)
    )
    later = fetch(yahoo, "EURUSD=X", calendar="24/5", with_daily_bars=True, start=MARCH)
    assert list(by_length(later)) == [0, 300]


def test_a_mutual_fund_has_daily_bars_only(yahoo):
    yahoo.describe("ABC", "NAS", "America/New_York", "USD", "MUTUALFUND")
    assert [batch.kind for batch in fetch(yahoo, with_daily_bars=True)] == ["daily_bars"]


def earnings(symbol="ABC"):
    events = fetch_events("yahoo", FeedRequest("TICKER", symbol, None, None, NOW))
    return events if events is None else [(f"{e.date:%m-%d}", e.when) for e in events.itertuples()]


def test_earnings_are_placed_in_the_session_and_a_moved_date_is_seen(yahoo):
    list(fetch(yahoo, start=MARCH))
    yahoo.earnings["ABC"] = [
        "October 29, 2025 at 8 PM EDT",  # Midnight UTC on the 30th: the time is not known.
        "July 31, 2025 at 12 AM EDT",
        "May 01, 2025 at 4 PM EDT",
        "January 30, 2025 at 6 AM EST",
        "January 30, 2025 at 8 AM EST",
        "October 31, 2024 at 11 AM EDT",
    ]
    past = [("10-31", "in_session"), ("01-30", "before_open")]
    assert earnings() == [*past, ("05-01", "after_close"), ("07-31", ""), ("10-30", "")]
    yahoo.earnings["ABC"][:3] = ["May 06, 2025 at 4 PM EDT"]
    assert earnings() == [*past, ("05-06", "after_close")]


def test_earnings_take_the_exchanges_date(yahoo):
    yahoo.add("WBC.AX", random_bars("XASX", "2025-03-10", "2025-03-12"))
    yahoo.describe("WBC.AX", "ASX", "Australia/Sydney", "AUD")
    yahoo.earnings["WBC.AX"] = ["May 04, 2025 at 6 PM EDT"]
    assert earnings("WBC.AX") == [("05-05", "before_open")]


def test_only_stocks_are_asked_for_earnings(yahoo):
    assert earnings() is None
    yahoo.describe("ABC", "PCX", "America/New_York", "USD", "ETF")
    list(fetch(yahoo, start=MARCH))
    yahoo.calls.clear()
    assert (earnings(), yahoo.calls) == (None, [])


def test_a_refusing_earnings_calendar_does_not_hold_up_the_prices(yahoo, bars):
    list(fetch(yahoo, start=MARCH))
    yahoo.earnings["ABC"] = Reply(429, "Too Many Requests", {"Retry-After": "3600"})
    with pytest.raises(FeedError, match="earnings calendar did not deliver ABC"):
        earnings()
    assert_bars(fetch(yahoo), bars)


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


def test_it_continues_a_history_of_minute_bars(yahoo, bars):
    stored = {"start": MARCH, "interval": "60s", "stored_bar": timedelta(minutes=1)}
    assert_bars(fetch(yahoo, **stored), bars)


def test_a_grid_finer_than_its_bars_is_refused(yahoo):
    with pytest.raises(FeedError, match="multiple of 5min"):
        list(fetch(yahoo, interval="1min"))
