"""An assumed calendar must be borne out by the prices; a declared one is believed."""

import pickle
from dataclasses import replace

import pandas as pd
import pytest
from price_files import NEW_YORK, OHLC, plain, read, rv_of, simulate, true_rv, with_extended_hours

from volar.data.reader import AssumedCalendar, ReadOptions
from volar.models.errors import InputError

WEEK = tuple(f"2024-03-{day}" for day in range(18, 23))


@pytest.mark.parametrize(
    ("hours", "code"),
    [
        (("10:00-18:45",), "XMOS"),
        (("08:00-16:30",), "XLON"),
        (("09:30-11:30", "13:00-15:00"), "XSHG"),
        (("09:30-12:00", "13:00-16:00"), "XHKG"),
        (("10:00-16:00",), "XASX"),
    ],
)
def test_another_markets_local_hours_stop_the_reading(hours, code):
    table = plain(simulate(WEEK, hours, minutes=5))
    with pytest.raises(InputError, match=f"hours fit --calendar {code}"):
        read(table)
    assert read(table, calendar="XNYS", tz=NEW_YORK)


def test_holidays_tell_apart_markets_that_keep_the_same_hours():
    holidays = ["2024-05-01", "2024-05-09", "2024-05-20"]
    days = pd.bdate_range("2024-04-29", "2024-05-24").difference(pd.to_datetime(holidays))
    bars = simulate(days.strftime("%F"), ("09:00-17:30",), "Europe/Zurich", minutes=15)
    with pytest.raises(InputError, match=r"hours fit --calendar XSWX(?!.*XETR)"):
        read(bars[["start", *OHLC]])


@pytest.mark.parametrize("minutes", [1, 5, 30])
@pytest.mark.parametrize("columns", [["close"], [*OHLC, "volume"]])
@pytest.mark.parametrize("hours", [(4, 20), (7, 20), (4, 16)])
def test_us_extended_hours_are_read(minutes, columns, hours):
    bars, session = with_extended_hours(minutes, WEEK)
    table = plain(bars[bars["start"].dt.hour.between(*hours, inclusive="left")])
    (batch,) = read(table[["time", *columns]])
    assert len(batch.frame) == len(table)
    if "volume" in columns:
        assert rv_of(table) == pytest.approx(true_rv(session, max(minutes, 5)))
        assert "unconfirmed" not in {finding.action for finding in batch.findings}


def test_busy_hours_of_no_known_market_stay_unconfirmed_until_the_calendar_is_named():
    table = plain(simulate(WEEK, ("07:30-17:00",), minutes=5))
    assert "unconfirmed" in {finding.action for finding in read(table)[0].findings}
    assert "unconfirmed" not in {f.action for f in read(table, calendar="XNYS")[0].findings}


def test_a_homes_own_calendar_accepts_longer_hours_but_not_anothers():
    frankfurt = AssumedCalendar("XETR")
    assert read(plain(simulate(WEEK, ("08:00-22:00",), minutes=5)), calendar=frankfurt, tz="CET")
    with pytest.raises(InputError, match="hours fit --calendar XNYS"):
        read(plain(simulate(WEEK, minutes=5)), calendar=frankfurt)


def test_the_default_calendar_stays_assumed_when_options_are_copied():
    options = pickle.loads(pickle.dumps(replace(ReadOptions(), tz="UTC")))
    assert options == ReadOptions(calendar="XNYS", tz="UTC")
    assert isinstance(options.calendar, AssumedCalendar)
    assert not isinstance(ReadOptions(calendar="XNYS").calendar, AssumedCalendar)


def test_new_yorks_hours_with_other_holidays_stay_unconfirmed():
    closed = pd.to_datetime(["2024-05-06", "2024-05-15", "2024-06-06"])
    days = pd.bdate_range("2024-05-01", "2024-07-12").difference(closed)
    table = plain(simulate(days.strftime("%F"), minutes=30))
    assert "unconfirmed" in {finding.action for finding in read(table)[0].findings}
    assert "unconfirmed" not in {f.action for f in read(table, calendar="XNYS")[0].findings}
