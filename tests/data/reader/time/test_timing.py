"""Bar lengths, stamp conventions, intervals, and stamps against the trading hours."""

import numpy as np
import pandas as pd
import pytest
from price_files import (
    NEW_YORK,
    OHLC,
    as_points,
    plain,
    read,
    rv_of,
    save,
    simulate,
    squared_returns,
    true_rv,
    with_extended_hours,
)

from volar.data.reader import ReadOptions, batches
from volar.data.reader.formats import text
from volar.models.errors import InputError

WEEK = tuple(f"2024-03-{day}" for day in range(18, 23))
SESSIONS = {
    "XNYS": {},
    "XBOM": {"hours": ("09:15-15:30",), "zone": "Asia/Kolkata"},
    "XSHG": {"hours": ("09:30-11:30", "13:00-15:00"), "zone": "Asia/Shanghai"},
    "18:00-17:00 America/New_York": {"hours": ("18:00-17:00",)},
    "17:00-17:00 America/New_York": {"hours": ("17:00-17:00",)},
    "24/7": {"hours": ("00:00-24:00",), "zone": "UTC"},
}


def same(rv):
    return pytest.approx(rv, rel=1e-12)


def in_zone(bars, zone):
    return plain(bars.assign(start=bars["start"].dt.tz_convert(zone)))


@pytest.mark.parametrize("calendar", SESSIONS)
@pytest.mark.parametrize("minutes", [1, 5, 15])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_the_stamp_convention_is_detected(calendar, minutes, stamp):
    bars = simulate(WEEK[:2], minutes=minutes, **SESSIONS[calendar])
    assert rv_of(plain(bars, stamp), calendar=calendar) == same(true_rv(bars, max(minutes, 5)))


@pytest.mark.parametrize(
    ("early", "word"), [("1min", "minute"), ("1s", "second"), ("1ms", "instant")]
)
def test_bars_may_be_stamped_just_before_their_end(early, word):
    bars = simulate(minutes=5)
    table = plain(bars.assign(end=bars["end"] - pd.Timedelta(early)), "end")
    assert f"stamped at their last {word}" in read(table)[0].description
    assert rv_of(table) == same(true_rv(bars))


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("minutes", [1, 5])
@pytest.mark.parametrize("evidence", ["volume", "round_times"])
def test_extended_hours_show_their_stamps_and_stay_out_of_rv(stamp, minutes, evidence):
    bars, session = with_extended_hours(minutes)
    table = plain(bars, stamp)
    table = (
        table[table["time"].dt.strftime("%H:%M").between("05:07", "18:52")]
        if evidence == "volume"
        else table.drop(columns="volume")
    )
    assert rv_of(table) == same(true_rv(session))


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_sparse_bars_keep_their_length_and_convention(stamp):
    bars = simulate(WEEK)
    edges = bars["start"].dt.strftime("%H:%M").isin(["09:30", "15:59"])
    bars = bars[edges | (np.random.default_rng(1).random(len(bars)) < 0.15)]
    (batch,) = read(plain(bars, stamp))
    assert batch.bar_seconds == 60
    assert list(batch.frame["time"]) == list(bars["end"])


@pytest.mark.parametrize("flat", [True, False])
def test_an_extra_bar_at_the_close_changes_nothing(flat):
    bars = simulate(hours=("09:30-16:05",), minutes=5)
    extra = bars["start"].dt.hour == 16
    if flat:
        bars.loc[extra, OHLC] = 151.0
    assert rv_of(plain(bars)) == same(true_rv(bars[~extra]))


def test_an_opening_auction_before_bars_stamped_at_their_end_changes_nothing():
    bars = simulate(hours=("09:29-16:00",))
    auction = bars["start"].dt.strftime("%H:%M") == "09:29"
    for name in OHLC:
        bars.loc[auction, name] = bars["open"].shift(-1)
    assert rv_of(plain(bars, "end")) == same(true_rv(bars[~auction]))


def test_a_half_day_ends_at_its_own_close():
    bars = simulate(("2023-11-24",), ("09:30-17:00",), minutes=5)
    assert rv_of(plain(bars)) == same(true_rv(bars[bars["start"].dt.hour < 13]))


@pytest.mark.parametrize("day", ["2024-03-23", "2027-03-15"], ids=["saturday", "past_last_year"])
def test_days_that_the_calendar_lacks_are_read(day):
    bars = simulate((WEEK[0], day), minutes=5, **SESSIONS["XBOM"])
    assert rv_of(plain(bars, "end"), calendar="XBOM") == same(true_rv(bars))


def test_an_assumed_convention_is_said_and_the_option_overrides_it():
    bars = simulate(WEEK[:1], ("10:07-15:12",))
    (assumed,) = read(plain(bars, "end"))
    assert "pass --stamp end" in assumed.description
    assert [finding.check for finding in assumed.findings] == ["stamp"]
    (given,) = read(plain(bars, "end"), stamp="end")
    assert list(given.frame["time"]) == list(bars["end"])
    assert not given.findings


@pytest.mark.parametrize("name", ["price", "close"])
def test_lone_prices_from_open_to_close_are_the_prices_at_those_times(name):
    bars = simulate()
    points = as_points(bars)
    assert rv_of(pd.DataFrame({"time": points["time"], name: points["price"]})) == same(
        true_rv(bars)
    )


def test_closes_stamped_at_the_start_move_to_the_end():
    bars = simulate()
    assert list(read(plain(bars)[["time", "close"]])[0].frame["time"]) == list(bars["end"])


@pytest.mark.parametrize("step", [1, -1], ids=["oldest_first", "newest_first"])
def test_of_trades_with_one_stamp_the_last_counts(step):
    bars = simulate()
    points = as_points(bars)
    earlier = points[points["time"] == points["end"]].assign(price=lambda p: p["price"] + 0.01)
    trades = pd.concat([earlier, points]).sort_values("time", kind="stable")[["time", "price"]]
    assert read(trades[::step])[0].kind == "ticks"
    assert rv_of(trades[::step]) == same(true_rv(bars))


def test_a_quote_keeps_the_side_that_a_row_leaves_empty():
    times = pd.Timestamp("2024-03-18 10:00") + pd.to_timedelta([0, 1.5, 2.1, 7.7, 9.2], "s")
    quotes = {"bid": [10, 10.2, None, 0, 10.1], "ask": [None, 10.4, 10.6, 10.6, None]}
    (batch,) = read(pd.DataFrame({"time": times, **quotes}))
    assert list(batch.frame["close"]) == pytest.approx([10.3, 10.4, 0, 10.35])


def test_bars_of_no_fixed_length_count_as_ticks():
    bars = simulate()
    bars["end"] -= pd.to_timedelta(bars["volume"] % 50, "s")
    (batch,) = read(plain(bars, "end"))
    assert (batch.kind, batch.findings[0].check) == ("ticks", "bar_length")


def test_fifteen_minute_bars_use_their_own_interval_with_a_notice():
    (batch,) = read(plain(simulate(minutes=15)))
    assert (batch.bar_seconds, batch.interval_seconds) == (900, 900)
    assert "taken at 15min" in batch.description
    assert "taken at 15min" in batch.findings[0].detail


def test_the_interval_option_sets_the_grid():
    bars = simulate()
    assert rv_of(plain(bars), interval="30min") == same(true_rv(bars, 30))


def test_an_interval_shorter_than_the_bars_is_refused():
    with pytest.raises(InputError, match="Pass --interval 15min"):
        read(plain(simulate(minutes=15)), interval="5min")


def test_hourly_bars_keep_their_own_interval():
    bars = simulate(minutes=60)
    assert rv_of(plain(bars)) == same(true_rv(bars, 60))


def test_longer_bars_need_an_explicit_interval():
    with pytest.raises(InputError, match=r"2-hour bars.*--interval 2h"):
        read(plain(simulate(minutes=120)))


def test_intraday_rows_that_lost_their_times_are_refused():
    table = plain(simulate())
    with pytest.raises(InputError, match=r"several prices a day.*--time-column"):
        read(table.assign(time=table["time"].dt.date))


def test_bars_that_get_shorter_are_read_at_the_shorter_length():
    coarse, fine = simulate(WEEK[:3], minutes=5), simulate(WEEK[3:4], hours=("09:30-11:00",))
    table = plain(pd.concat([coarse, fine]))
    assert "change length" in read(table)[0].description
    assert rv_of(table) == same(true_rv(coarse) | true_rv(fine))


def test_bars_that_get_shorter_late_in_a_long_file_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(batches, "BATCH_ROWS", 100)
    table = plain(pd.concat([simulate(WEEK[:4], minutes=5), simulate(WEEK[4:])]))
    with pytest.raises(InputError, match="5-minute bars give way to 1-minute bars"):
        read(save(tmp_path, table))


@pytest.mark.parametrize("zone", ["UTC", "America/Chicago", "Europe/Berlin", "Asia/Tokyo"])
@pytest.mark.parametrize("extended", [False, True])
def test_stamps_in_another_zone_stop_the_reading_and_the_zone_is_suggested(zone, extended):
    bars, session = with_extended_hours(5, WEEK)
    table = in_zone(bars if extended else session, zone)
    with pytest.raises(InputError, match=f"do not fit the hours of XNYS.*They fit --tz {zone}"):
        read(table)
    assert rv_of(table, tz=zone) == same(true_rv(session))


def test_a_zone_that_is_wrong_only_in_summer_is_noticed():
    bars = simulate(
        ("2024-03-26", "2024-03-27", "2024-04-03"), ("08:00-16:30",), "Europe/London", 5
    )
    with pytest.raises(InputError, match="They fit --tz UTC"):
        read(in_zone(bars, "UTC"), calendar="08:00-16:30 Europe/London")


def test_extended_hours_in_utc_are_noticed_without_volumes():
    table = in_zone(with_extended_hours(5, WEEK)[0], "UTC").drop(columns="volume")
    with pytest.raises(InputError, match="--tz"):
        read(table)


def test_stamps_with_offsets_that_miss_the_hours_point_to_the_calendar():
    bars = simulate(minutes=5, **SESSIONS["XSHG"])
    with pytest.raises(InputError, match="Name the market with --calendar"):
        read(bars[["start", *OHLC]])


def test_a_stated_zone_overrules_a_slight_misfit():
    table = plain(simulate(hours=("08:30-15:00",), minutes=5))
    assert "15% of the stamps lie outside" in read(table, tz=NEW_YORK)[0].description


def test_a_market_that_never_closes_needs_its_calendar():
    bars = simulate((*WEEK, "2024-03-23"), minutes=15, **SESSIONS["24/7"])
    with pytest.raises(InputError, match="--calendar 24/7"):
        read(bars[["start", *OHLC]])
    hours = bars[bars["start"].dt.hour.between(9, 11)]
    assert rv_of(bars[["start", *OHLC]], calendar="09:00-12:00 UTC Mon-Sat") == same(
        true_rv(hours, 15)
    )


def test_seconds_bars_give_the_rv_of_their_grid():
    bars = simulate(WEEK[:1], minutes=0.25)
    assert read(plain(bars))[0].bar_seconds == 15
    closes = [bars["open"][0], *bars["close"][19::20]]
    assert rv_of(plain(bars)) == same({WEEK[0]: squared_returns(closes)})


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("stamp", "middle"),
        ("tz", "Mars/Olympus"),
        ("interval", "1d"),
        ("interval", "5"),
        ("date_order", "ydm"),
        ("decimal", ";"),
        ("encoding", "klingon"),
        ("ticker", " "),
    ],
)
def test_a_wrong_option_is_refused_by_name(option, value):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        ReadOptions(**{option: value})
