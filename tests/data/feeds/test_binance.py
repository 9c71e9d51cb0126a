import pytest
from feed_cases import assert_bars, fetch, utc
from feed_servers import random_bars

from volar.data.errors import FeedError
from volar.data.feeds import begin_refresh

MARCH = utc("2025-03-01")


def test_pages_join_across_a_maintenance_gap_and_today_is_left_out(binance):
    bars = random_bars("24/7", "2025-03-01", "2025-03-12").drop(range(990, 1100))
    binance.add("BTCUSDT", bars)
    batches = fetch(binance, "BTCUSDT", start=MARCH, calendar="24/7")
    assert_bars(batches, bars[bars["time"] <= utc("2025-03-12")])
    assert [call.query["limit"] for call in binance.price_calls] == ["1000"] * 4


def test_a_ban_is_not_prolonged_by_the_next_ticker(binance, waits):
    binance.fail(418, times=1, body={"code": -1003}, headers={"Retry-After": "7200"})
    for _ticker in range(2):
        with pytest.raises(FeedError, match="refresh again in 120 min"):
            list(fetch(binance, start=MARCH))
    assert (len(binance.calls), waits) == (1, [])
    waits.append(7200)
    assert list(fetch(binance, start=MARCH))


def test_a_short_ban_is_waited_out_by_the_next_refresh_too(binance, waits, tmp_path):
    binance.fail(418, times=5, body={"code": -1003}, headers={"Retry-After": "120"})
    with pytest.raises(FeedError, match="Still rate-limited"):
        list(fetch(binance, start=MARCH, state_folder=tmp_path))
    begin_refresh(tmp_path)
    assert list(fetch(binance, start=MARCH, state_folder=tmp_path))
    assert waits == [120] * 5


def test_a_coin_measured_in_exchange_hours_takes_no_whole_days(binance, bars):
    binance.add("ETHBTC", bars)
    batches = fetch(binance, "ETHBTC", start=MARCH, calendar="XNYS", with_daily_bars=True)
    assert [(batch.kind, batch.currency) for batch in batches] == [("bars", "BTC")]


def test_a_restricted_location_is_explained_and_not_retried(binance):
    binance.fail(451, body={"code": 0, "msg": "Service unavailable from a restricted location"})
    with pytest.raises(FeedError, match="does not serve this location"):
        list(fetch(binance))
    assert len(binance.calls) == 1
