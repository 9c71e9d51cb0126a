"""What all feeds promise, checked on each real client against its loopback server."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from itertools import pairwise

import pandas as pd
import pytest
from feed_cases import NOW, assert_bars, by_length, fetch, joined, utc
from feed_servers import HANG_UP, STALL, daily_bars, random_bars
from hypothesis import given
from hypothesis import strategies as st

from volar.data.errors import FeedError
from volar.data.feeds import begin_refresh, pauses
from volar.data.feeds.request import BATCH_SPAN, windows

MONDAY = utc("2025-03-10")


def test_backfill_gives_every_bar_stamped_at_its_end(server, bars):
    batches = list(fetch(server))
    assert_bars(batches, bars)
    first = batches[0]
    assert first.frame["time"].iloc[0] == pd.Timestamp("2025-02-03 09:35", tz="America/New_York")
    assert (first.ticker, first.kind, first.calendar) == ("TICKER", "bars", "XNYS")
    assert (first.bar_seconds, first.interval_seconds) == (300, 300)
    assert (first.source, first.findings) == (f"{server.feed}:ABC", ())


def test_daily_bars_come_first_and_reach_further_back(server, bars):
    older = daily_bars(random_bars("XNYS", "2016-01-04", "2016-02-29", minutes=30))
    server.add_daily("ABC", older)
    expected = pd.concat([older, daily_bars(bars)], ignore_index=True)
    if server.feed == "binance":  # Its day has not ended.
        expected = expected[:-1]
    asked = {"calendar": None, "with_daily_bars": True, "start": MONDAY}
    daily, intraday = fetch(server, **asked)
    assert (daily.kind, intraday.kind) == ("daily_bars", "bars")
    assert daily.calendar == intraday.calendar == ("24/7" if server.feed == "binance" else "XNYS")
    assert_bars([daily], expected)

    server.now = utc("2025-03-12 17:00")
    update = by_length(fetch(server, **asked, daily_until=date(2025, 3, 10)))[0]
    recent = expected[expected["date"].between("2025-03-05", "2025-03-11")]
    assert update.frame[-5:].to_numpy().tolist() == recent.to_numpy().tolist()
    assert len(update.frame) <= 6


@pytest.mark.parametrize("offset", [timedelta(0), timedelta(minutes=2, seconds=1)])
def test_only_bars_that_end_in_the_range_come(server, bars, offset):
    start, end = utc("2025-03-06 15:00") + offset, utc("2025-03-10 17:00") + offset
    batches = fetch(server, "abc", start=start.tz_convert("Asia/Tokyo"), end=end)
    assert_bars(batches, bars[(bars["time"] > start) & (bars["time"] <= end)])


def test_a_session_in_progress_is_held_back(server, bars):
    server.now = utc("2025-03-12 17:02:30")
    assert_bars(fetch(server, end=NOW), bars[bars["time"] < utc("2025-03-12")])


def test_a_session_is_not_cut_short_by_the_vendors_delay(server, bars):
    server.now = utc("2025-03-12 20:00:30")
    assert_bars(fetch(server, end=server.now), bars[bars["time"] < utc("2025-03-12")])
    server.now = utc("2025-03-12 20:20")
    assert_bars(fetch(server, end=server.now), bars)


def test_a_second_fetch_takes_a_correction(server):
    time, end = utc("2025-03-10 15:00"), utc("2025-03-11")
    assert joined(fetch(server, start=MONDAY, end=end)).set_index("time")["close"][time] != 123.5
    server.correct("ABC", time, close=123.5)
    assert joined(fetch(server, start=MONDAY, end=end)).set_index("time")["close"][time] == 123.5


@pytest.mark.parametrize(
    ("start", "end"),
    [("2025-03-08", "2025-03-09"), ("2025-03-12 21:00", NOW.date()), ("2025-03-12 21:00", "2026")],
)
def test_an_empty_range_is_no_error(server, start, end):
    assert list(fetch(server, start=utc(start), end=utc(end))) == []


@pytest.mark.parametrize("start", [None, MONDAY])
def test_an_unknown_symbol_is_named_and_not_retried(server, waits, start):
    with pytest.raises(FeedError, match=r"NOPE.*Check that `symbol`"):
        list(fetch(server, "NOPE", start=start))
    assert waits == []


def test_a_coarser_grid_is_served_by_five_minute_bars(server):
    (batch,) = fetch(server, start=MONDAY, interval="15min")
    assert (batch.bar_seconds, batch.interval_seconds) == (300, 900)


@pytest.mark.parametrize("server", ["alpaca", "binance"], indirect=True)
def test_a_finer_grid_is_served_by_minute_bars(server):
    minutes = random_bars("XNYS", "2025-03-10", "2025-03-12", minutes=1)
    server.add("ABC", minutes, minutes=1)
    (batch,) = fetch(server, start=MONDAY, interval="2min")
    assert (batch.bar_seconds, batch.interval_seconds) == (60, 120)
    assert_bars([batch], minutes)


@pytest.mark.parametrize("interval", ["30s", "0min", "-5min", "often", "nan"])
def test_an_interval_that_bars_cannot_serve_is_refused(server, interval):
    with pytest.raises(FeedError, match="whole minutes"):
        list(fetch(server, interval=interval))


@pytest.mark.parametrize(
    ("status", "body"),
    [(500, "oops"), (HANG_UP, ""), (200, "<p>Will be right back"), (200, {"odd": [1]})],
)
def test_a_passing_failure_is_retried_with_growing_pauses(server, bars, waits, status, body):
    server.fail(status, times=3, body=body, headers={})
    assert_bars(fetch(server, start=MONDAY), bars[bars["time"] > MONDAY])
    assert len(waits) == 3
    assert all(2**step <= wait <= 1.25 * 2**step for step, wait in enumerate(waits))


def test_a_lasting_failure_is_an_error_and_not_an_empty_range(server, bars):
    server.fail(503)
    with pytest.raises(FeedError, match=r"ABC \(HTTP 503: unavailable\).*after 5 attempts"):
        list(fetch(server, start=MONDAY))
    assert len(server.price_calls) == 5
    server.recover()
    assert_bars(fetch(server, start=MONDAY), bars[bars["time"] > MONDAY])


def test_a_silent_server_times_out(server, monkeypatch):
    module = "yahoo.client" if server.feed == "yahoo" else "transport"
    monkeypatch.setattr(f"volar.data.feeds.{module}.TIMEOUT_SECONDS", 0.2)
    monkeypatch.setattr("volar.data.feeds.transport.ATTEMPTS", 1)
    server.fail(STALL)
    with pytest.raises(FeedError, match="Timeout"):
        list(fetch(server, start=MONDAY))


def test_retry_after_is_obeyed(server, waits):
    server.fail(429, times=1, headers={"Retry-After": "42"})
    assert len(joined(fetch(server, start=MONDAY))) == 3 * 78
    assert waits == [42]


def test_a_bare_rate_limit_is_waited_out_for_over_a_minute(server, waits):
    server.fail(429, headers={})
    with pytest.raises(FeedError, match="Still rate-limited"):
        list(fetch(server, start=MONDAY))
    assert 60 < sum(waits) < 100


def test_a_standing_rate_limit_is_met_by_one_ticker_only(server, tmp_path):
    server.fail(429, headers={})
    with pytest.raises(FeedError, match="Still rate-limited"):
        list(fetch(server, start=MONDAY, state_folder=tmp_path))
    sent = len(server.calls)
    assert sent <= 14
    assert not pauses._in_memory, "other workers know only the folder"
    with pytest.raises(FeedError, match=r"not asked for OTHER.*HTTP 429"):
        list(fetch(server, "OTHER", start=MONDAY, state_folder=tmp_path))
    assert len(server.calls) == sent
    server.recover()
    begin_refresh(tmp_path)
    assert list(fetch(server, start=MONDAY, state_folder=tmp_path))


def test_a_vendor_that_fails_three_tickers_in_a_row_is_left_alone(server, tmp_path):
    def attempt():
        try:
            return bool(list(fetch(server, start=MONDAY, state_folder=tmp_path)))
        except FeedError as error:
            return "not asked" if "not asked" in str(error) else "failed"

    server.fail(403, times=2)
    assert [attempt() for _ in range(3)] == ["failed", "failed", True]
    server.fail(403)
    assert [attempt() for _ in range(4)] == ["failed", "failed", "failed", "not asked"]


def test_a_redirect_is_not_followed(server):
    server.fail(302, headers={"Location": f"{server.url}/elsewhere"})
    with pytest.raises(FeedError, match="HTTP 302"):
        list(fetch(server, start=MONDAY))
    assert "/elsewhere" not in [call.path for call in server.calls]


@pytest.mark.parametrize("server", ["alpaca", "binance"], indirect=True)
def test_a_backfill_that_fails_midway_resumes_without_a_gap(server):
    year = random_bars("XNYS", "2024-03-12", "2025-03-12")
    server.add("ABC", year)
    server.fail(after=8)
    batches = []
    with pytest.raises(FeedError):
        batches.extend(fetch(server, start=utc("2024-03-12")))
    assert 0 < len(joined(batches)) < len(year)
    server.recover()
    batches.extend(fetch(server, start=joined(batches)["time"].max()))
    assert_bars(batches, year)
    assert all(batch.frame["time"].diff().sum() <= BATCH_SPAN for batch in batches)


@pytest.mark.parametrize("server", ["alpaca", "binance"], indirect=True)
def test_a_backfill_begins_on_a_fixed_date_six_years_back(server):
    server.add("ABC", random_bars("XNYS", "2018-12-20", "2019-01-10"))
    for end in (NOW, utc("2025-01-20")):
        assert next(fetch(server, end=end)).frame["time"].min() == utc("2019-01-02 14:35")


def test_tickers_can_be_fetched_from_several_threads(server):
    listed = {f"T{n}": random_bars("XNYS", "2025-03-10", "2025-03-12", seed=n) for n in range(6)}
    for symbol, bars in listed.items():
        server.add(symbol, bars)
    with ThreadPoolExecutor(3) as pool:
        fetched = pool.map(lambda symbol: list(fetch(server, symbol, start=MONDAY)), listed)
    for batches, bars in zip(fetched, listed.values(), strict=True):
        assert_bars(batches, bars)


def test_a_malformed_address_is_refused_without_being_repeated(server, monkeypatch):
    monkeypatch.setenv(f"VOLAR_{server.feed.upper()}_URL", "desk:hunter2@127.0.0.1")
    with pytest.raises(FeedError, match="_URL is not an address") as caught:
        list(fetch(server))
    assert "hunter2" not in str(caught.value)


def test_a_missing_library_gives_the_install_command(server, monkeypatch):
    clients = ("yfinance", "alpaca.data.enums", "binance_common.configuration")
    for name in clients:
        monkeypatch.setitem(sys.modules, name, None)
    for name in [n for n in sys.modules if n.startswith(f"volar.data.feeds.{server.feed}")]:
        monkeypatch.delitem(sys.modules, name)
    with pytest.raises(FeedError, match=rf'pip install ".\[{server.feed}\]"'):
        list(fetch(server))


def test_another_process_needs_only_the_environment_and_loads_only_its_client(server):
    server.now = None
    today = server.clock().floor("D")
    server.add("NEW", random_bars("24/7", today - timedelta(days=9), today - timedelta(days=2)))
    script = f"""
import sys, pandas as pd
from volar.data.feeds import FEEDS, FeedRequest
clients = {{"yfinance", "alpaca", "binance_sdk_spot"}}
assert not clients & set(sys.modules)
request = FeedRequest("T", "NEW", "24/7", None, pd.Timestamp.now("UTC"))
print(sum(len(b.frame) for b in FEEDS["{server.feed}"](request)), len(clients & set(sys.modules)))
"""
    environment = os.environ | server.environment
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert output.split() == [str(8 * 288), "1"]


@given(st.integers(1, 4_000_000))
def test_windows_tile_any_span(minutes):
    end = NOW + timedelta(minutes=minutes)
    parts = list(windows(NOW, end))
    assert (parts[0][0], parts[-1][1]) == (NOW, end)
    assert all(left[1] == right[0] for left, right in pairwise(parts))
    assert all(timedelta(0) < stop - start <= BATCH_SPAN for start, stop in parts)
