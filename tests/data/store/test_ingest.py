"""What goes into the store, and what comes out."""

import tempfile
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from price_cases import PRICES, actions, assert_same_history, bars, batch, history, rows_on, scaled
from store_cases import assert_same_figures

from volar.data.errors import FeedError
from volar.data.prices import Finding
from volar.data.store import Store, day_cache
from volar.models.errors import InputError


def snapshot(store):
    files = (path for path in store.path.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in files}


def test_the_store_gives_the_history_that_the_prices_give(store, frame):
    [result] = store.ingest([batch(frame)])
    assert (result.new_rows, result.corrected_rows, result.changed) == (len(frame), 0, True)
    assert_same_history(store.history("ABC"), history(frame))
    assert_same_history(store.history("ABC"), history(frame))  # now from the cache
    info = store.info("ABC")
    assert (info.first_day, info.last_day) == (date(2023, 10, 2), date(2024, 6, 28))
    assert (info.last_time, info.sources) == (frame["time"].iloc[-1], ("file",))


def test_raw_prices_are_kept_as_plain_parquet(store, frame):
    store.ingest([batch(frame)])
    stored = pd.concat(map(pd.read_parquet, store.path.rglob("*.parquet")))
    pd.testing.assert_frame_equal(
        stored.sort_values("time", ignore_index=True), frame[["time", *PRICES]]
    )


@pytest.mark.parametrize("kind", ["ticks", "daily"])
def test_ticks_and_daily_values_are_stored_too(store, frame, kind):
    prices = frame[["time", "close"]][:390]
    if kind == "daily":
        prices = history(frame).days[["rv", "ret"]].reset_index()
    for part in (prices[100:], prices[:120]):
        store.ingest([batch(part)])
    assert_same_history(store.history("ABC"), history(prices))
    assert len(store.history("ABC", as_of="2023-10-04").days) == 3
    assert store.intraday_prices("ABC").empty == (kind == "daily")


def test_ingesting_twice_touches_no_file(store, frame):
    batches = [batch(frame, findings=(Finding(None, "footer", "set_aside", "1 line"),))]
    store.ingest(batches)
    store.history("ABC")
    before = snapshot(store)
    [again] = store.ingest(batches)
    store.history("ABC")
    assert (again.new_rows, again.corrected_rows, again.changed) == (0, 0, False)
    assert snapshot(store) == before


ROUND_THE_CLOCK = bars("2024-03-14", "2024-03-28", "24/7", minutes=1)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 21_000), st.integers(1, 9000)), max_size=4))
def test_any_series_of_downloads_ends_as_a_rebuild_does(downloads):
    final = scaled(ROUND_THE_CLOCK, range(14_300, 14_700), 0.1)
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as other:
        store, rebuilt = Store(home), Store(other)
        for start, length in downloads:
            store.ingest([batch(ROUND_THE_CLOCK[start : start + length], "24/7", minutes=1)])
            store.history("ABC")
        for target in (store, rebuilt):
            target.ingest([batch(final, "24/7", minutes=1)])
        assert store.info("ABC") == rebuilt.info("ABC")
        assert_same_figures(store.history("ABC"), rebuilt.history("ABC"))


@pytest.mark.parametrize("calendar", ["XNYS", "24/7", "18:00-17:00 America/New_York"])
@pytest.mark.parametrize("columns", [PRICES, ["close"]], ids=["bars", "ticks"])
def test_day_after_day_across_the_edge_of_a_part(store, calendar, columns):
    frame = bars("2024-03-15", "2024-03-25", calendar, minutes=1)[["time", "date", *columns]]
    for _, day in frame.groupby("date"):
        store.ingest([batch(day, calendar, minutes=1)])
        result = store.history("ABC")
    assert len(list(store.path.rglob("*.parquet"))) > 1
    assert_same_history(result, history(frame, calendar, minutes=1))


def test_a_new_day_measures_only_itself_and_the_day_before(store, frame, monkeypatch):
    store.ingest([batch(frame[:-78])])
    store.history("ABC")
    store.ingest([batch(frame[-78:])])
    measure, rows = day_cache.measure, []

    def counted(pieces, *rest, **more):
        rows.extend(pieces)
        return measure(rows, *rest, **more)

    monkeypatch.setattr(day_cache, "measure", counted)
    assert_same_history(store.history("ABC"), history(frame))
    assert 78 <= sum(map(len, rows)) <= 2 * 78


def test_a_correction_replaces_the_bar_and_is_reported(store, frame):
    store.ingest([batch(frame)])
    store.history("ABC")
    revised = scaled(frame, rows_on(frame, "2023-12-05")[:3], 1.002)
    [result] = store.ingest([batch(revised[revised["date"] == "2023-12-05"], source="fix")])
    assert (result.new_rows, result.corrected_rows, result.changed) == (0, 3, True)
    assert result.notices == ("Corrected 3 stored rows on 2023-12-05.",)
    assert_same_figures(store.history("ABC"), history(revised))


def test_a_bar_that_its_source_withdraws_goes_but_another_sources_hole_removes_nothing(
    store, frame
):
    store.ingest([batch(frame)])
    [result] = store.ingest([batch(frame.drop(5000)[4000:6000])])
    assert result.corrected_rows == 1
    [result] = store.ingest([batch(frame[:3000:2], source="sparse")])
    assert not result.changed
    assert_same_figures(store.history("ABC"), history(frame.drop(5000)))


def test_a_download_that_skips_whole_days_removes_none(store, frame):
    store.ingest([batch(frame)])
    [result] = store.ingest([batch(frame[frame["date"] != "2023-12-05"])])
    assert not result.changed


@pytest.mark.parametrize(
    ("calendar", "now", "last_day"),
    [
        ("XNYS", "2024-03-06 20:59", 5),
        ("XNYS", "2024-03-06 21:00", 6),
        ("24/7", "2024-03-06 23:59", 5),
        ("18:00-17:00 America/New_York", "2024-03-06 23:30", 6),
    ],
)
def test_an_unfinished_day_waits_for_its_close(store, calendar, now, last_day):
    frame = bars("2024-03-04", "2024-03-07", calendar)
    so_far = frame[frame["time"] <= pd.Timestamp(now, tz="UTC")]
    [result] = store.ingest([batch(so_far, calendar)], now=pd.Timestamp(now))
    assert store.info("ABC").last_day == date(2024, 3, last_day)
    assert result.unfinished_rows == (so_far["date"] > f"2024-03-0{last_day}").sum()
    assert result.unfinished == ("had not finished" in "".join(result.notices))
    store.ingest([batch(frame, calendar)])
    assert_same_history(store.history("ABC"), history(frame, calendar))


def test_a_last_day_that_breaks_off_waits_for_the_rest_or_for_a_later_day(store, frame):
    until_noon = frame[: rows_on(frame, "2024-06-27")[50]]
    [result] = store.ingest([batch(until_noon)])
    assert "2024-06-27 is unfinished" in result.notices[0]
    waiting = store.history("ABC")
    assert waiting.days.index[-1].date() == store.info("ABC").last_day == date(2024, 6, 26)
    assert ("2024-06-27", "unfinished_day", "left_out") in actions(waiting)
    store.ingest([batch(frame[-78:])])
    assert store.history("ABC").days.loc["2024-06-27", "flags"] == "missing_hours"
    assert_same_history(store.history("ABC", as_of="2024-06-27"), waiting)


def test_a_currencys_early_friday_is_finished(store):
    frame = bars("2024-01-01", "2024-02-23", "24/5")
    start = (frame["time"] - pd.Timedelta("5min")).dt
    [result] = store.ingest([batch(frame[(start.day_of_week < 4) | (start.hour < 21)], "24/5")])
    assert (result.notices, store.info("ABC").last_day) == ((), date(2024, 2, 23))


def test_nothing_but_an_unfinished_day_makes_no_ticker(store, frame):
    [result] = store.ingest([batch(frame[:10])], now=frame["time"][10])
    assert (result.unfinished_rows, result.error, store.tickers()) == (10, None, [])


def test_a_stray_future_stamp_is_left_out_but_future_days_on_end_are_kept(store, frame):
    future = bars("2090-06-05", "2090-06-09")
    stray, scenario = store.ingest(
        [batch(pd.concat([frame, future[:1]])), batch(future, ticker="F")]
    )
    assert (stray.unfinished_rows, scenario.new_rows) == (1, len(future))
    assert "lie in the future" in scenario.notices[0]


@pytest.mark.parametrize("day", ["2023-09-01", "2023-11-24", "2024-03-12", "2024-05-01"])
def test_as_of_gives_what_that_day_would_have_given(store, frame, day):
    store.ingest([batch(frame)])
    past = store.history("ABC", as_of=date.fromisoformat(day))
    pd.testing.assert_frame_equal(past.days, store.history("ABC").days.loc[:day], check_exact=True)
    if (frame["date"] <= day).any():
        assert_same_history(past, history(frame[frame["date"] <= day]))


def test_a_readers_findings_reach_quality_until_the_source_is_mended(store, frame):
    finding = Finding(date(2023, 12, 5), "unreadable", "set_aside", "1 row")
    store.ingest([batch(frame, findings=(finding,))])
    store.ingest([batch(frame[-78:])])
    assert ("2023-12-05", "unreadable", "set_aside") in actions(store.history("ABC"))
    assert "unreadable" not in set(store.history("ABC", as_of="2023-12-04").quality["check"])
    assert store.ingest([batch(frame)])[0].changed
    assert_same_history(store.history("ABC"), history(frame))


def test_intraday_prices_are_the_cleaned_ones_of_the_last_days(store, frame):
    store.ingest([batch(frame)])
    day = frame["date"][5000]
    prices = store.intraday_prices("ABC", days=3, as_of=day)
    expected = frame.drop(5000).query("date <= @day")[-(3 * 78 - 1) :]
    np.testing.assert_array_equal(prices["price"], expected["close"])
    assert list(prices["time"]) == list(expected["time"])
    assert list(prices["date"].dt.strftime("%Y-%m-%d")) == list(expected["date"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"simulated": True}, "has simulated 5-minute bars"),
        ({"calendar": "XLON"}, "Pass --calendar 'XNYS'"),
    ],
)
def test_prices_that_do_not_mix_are_refused_and_other_tickers_go_on(store, frame, change, message):
    store.ingest([batch(frame[:780])])
    refused, other = store.ingest([replace(batch(frame), **change), batch(frame, ticker="XYZ")])
    assert message in refused.error
    assert other.changed
    assert_same_history(store.history("ABC"), history(frame[:780]))


def test_another_interval_measures_all_days_anew_and_says_so(store, frame):
    store.ingest([batch(frame)])
    store.history("ABC")
    [result] = store.ingest([batch(frame[-78:], interval_seconds=900)])
    assert result.notices == ("All days are now measured every 900 seconds.",)
    assert_same_history(store.history("ABC"), history(frame, interval_seconds=900))


def test_a_source_that_fails_midway_stores_nothing(store, frame):
    def failing():
        yield batch(frame)
        raise FeedError("gone")

    with pytest.raises(FeedError):
        store.ingest(failing())
    assert store.tickers() == []


def test_any_name_is_a_ticker_and_none_is_a_path(store, frame, tmp_path):
    names = ["../../up", "/abs", "BRK.B", "brk.b", "CON", "^GSPC", "日経", "x" * 300]
    store.ingest(batch(frame[:78], ticker=name) for name in names)
    assert store.tickers() == sorted(names)
    assert {path.parent.parent for path in tmp_path.rglob("*.parquet")} == {store.path}
    with pytest.raises(InputError, match="has no ticker 'other'"):
        store.history("other")
