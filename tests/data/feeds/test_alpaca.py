import logging
import traceback
from datetime import date

import pytest
from feed_cases import NOW, assert_bars, fetch, utc
from feed_servers import HANG_UP

from volar.data.errors import FeedError
from volar.data.prices import Action, splits_are_known

FEBRUARY = utc("2025-02-01")


def test_pages_of_the_raw_consolidated_tape_are_followed(alpaca, bars):
    alpaca.page_bars = 500
    assert_bars(fetch(alpaca, start=FEBRUARY), bars)
    queries = [call.query for call in alpaca.price_calls]
    assert [query.get("page_token") for query in queries] == [None, "500", "1000", "1500", "2000"]
    assert {(query["feed"], query["adjustment"]) for query in queries} == {("sip", "raw")}


def test_splits_dividends_and_spin_offs_are_declared(alpaca, bars):
    def row(day, **values):
        return {"symbol": "ABC", "ex_date": f"2025-03-{day:02}"} | values

    def spin_off(day, source, new):
        names = {"source_symbol": source, "new_symbol": new}
        return {"ex_date": f"2025-03-{day:02}", "source_rate": 4, "new_rate": 1} | names

    child = bars[bars["time"] > utc("2025-03-07")]
    alpaca.add("CHILD", child)
    alpaca.actions = {
        "forward_splits": [row(3, new_rate=4, old_rate=1), row(20, new_rate=2, old_rate=1)],
        "reverse_splits": [row(4, new_rate=1, old_rate=8)],
        "stock_dividends": [row(5, rate=1.05)],
        "cash_dividends": [row(6, rate=0.5, process_date="2025-04-01"), row(6, rate=2)],
        "spin_offs": [
            spin_off(7, "ABC", "CHILD"),
            spin_off(10, "ABC", "UNLISTED"),
            spin_off(11, "PARENT", "ABC"),
        ],
    }
    (batch,) = fetch(alpaca, start=FEBRUARY)
    assert batch.actions == (
        splits_are_known(date(2021, 1, 1)),
        Action(date(2025, 3, 3), "split", 4),
        Action(date(2025, 3, 4), "split", 1 / 8),
        Action(date(2025, 3, 5), "split", 1.05),
        Action(date(2025, 3, 6), "dividend", 2.5),
        Action(date(2025, 3, 7), "dividend", child["open"].iloc[0] / 4),
    )
    assert [f[:3] for f in batch.findings] == [(date(2025, 3, 10), "feed_actions", "warning")]


def test_prices_come_with_a_warning_when_the_actions_do_not(alpaca, bars):
    alpaca.actions = None
    (batch,) = fetch(alpaca, start=FEBRUARY)
    assert_bars([batch], bars)
    assert "splits and dividends may be missing" in batch.findings[0].detail


def test_a_rate_limit_between_pages_waits_for_its_reset(alpaca, bars, waits):
    reset = str(int(NOW.timestamp()) + 20)
    alpaca.fail(429, after=1, times=1, headers={"X-RateLimit-Reset": reset})
    assert_bars(fetch(alpaca, start=FEBRUARY), bars)
    assert waits == [21]


@pytest.mark.parametrize("variable", ["APCA_API_KEY_ID", "APCA_API_SECRET_KEY"])
def test_a_missing_key_is_named(alpaca, monkeypatch, variable):
    monkeypatch.delenv(variable)
    with pytest.raises(FeedError, match=f"{variable} is not set"):
        list(fetch(alpaca))
    assert alpaca.calls == []


@pytest.mark.parametrize(
    ("secret", "message"),
    [("wrong-secret", "HTTP 403.*Check APCA_API_KEY_ID"), ("wrong\nsecret", "line break")],
)
def test_a_bad_key_is_explained_and_not_shown(alpaca, monkeypatch, waits, secret, message):
    monkeypatch.setenv("APCA_API_SECRET_KEY", secret)
    with pytest.raises(FeedError, match=message) as caught:
        list(fetch(alpaca))
    assert "wrong" not in str(caught.value)
    assert waits == []


@pytest.mark.parametrize("status", [200, 401, 429, 500, HANG_UP])
def test_keys_reach_no_error_or_log_even_when_the_server_echoes_them(alpaca, caplog, status):
    caplog.set_level(logging.DEBUG)
    alpaca.fail(status, body=f"cannot serve {alpaca.key}:{alpaca.secret}")
    with pytest.raises(FeedError) as caught:
        list(fetch(alpaca))
    error = caught.value
    assert (error.__cause__, error.__context__) == (None, None)
    frames = error.__traceback__.tb_next
    report = traceback.TracebackException(FeedError, error, frames, capture_locals=True)
    shown = "".join(report.format()) + caplog.text
    assert "did not deliver ABC" in shown
    assert alpaca.key not in shown
    assert alpaca.secret not in shown


def test_keys_reach_no_batch_or_address(alpaca):
    shown = repr(list(fetch(alpaca, start=FEBRUARY))) + repr([c.query for c in alpaca.calls])
    assert alpaca.key not in shown
    assert alpaca.secret not in shown
