from datetime import date
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from price_cases import sessions

from volar.data.calendars import SECOND, day_date, get_calendar, kept
from volar.models.errors import InputError

MINUTE = 60 * SECOND


def clock(table, column, zone):
    return list(table[column].dt.tz_convert(zone).dt.strftime("%a %H:%M"))


def test_new_york_has_thanksgiving_and_the_half_day_after():
    week = sessions("XNYS", "2023-11-22", "2023-11-26")
    assert clock(week, "close", "America/New_York") == ["Wed 16:00", "Fri 13:00"]
    assert list(week["half_day"]) == [False, True]


def test_hours_follow_daylight_saving():
    table = sessions("XNYS", "2024-03-08", "2024-03-11")
    assert clock(table, "open", "UTC") == ["Fri 14:30", "Mon 13:30"]


@pytest.mark.parametrize(
    ("name", "days"),
    [("XNYS", 252), ("24/7", 365), ("24/5", 260), ("09:00-17:30 Europe/Berlin", 252)],
)
def test_days_per_year(name, days):
    assert get_calendar(name).days_per_year == days


def test_aliases_and_letter_case_give_one_calendar():
    assert get_calendar("nyse") == get_calendar(" xnys ") == get_calendar("XNYS")


@pytest.mark.parametrize("monday", ["1996-06-03", "2090-06-05"])
def test_years_that_are_not_published_get_the_usual_week(monday):
    week = sessions("XBOM", monday, str((pd.Timestamp(monday) + pd.Timedelta(days=6)).date()))
    weekdays = ["Mon", "Tue", "Wed", "Thu", "Fri"]
    assert clock(week, "close", "Asia/Kolkata") == [f"{day} 15:30" for day in weekdays]


def test_a_session_across_midnight_carries_the_date_of_its_close():
    monday = sessions("18:00-17:00 America/New_York", "2024-01-06", "2024-01-08")
    assert list(monday.index) == [pd.Timestamp("2024-01-08")]
    assert clock(monday, "open", "America/New_York") == ["Sun 18:00"]


def test_custom_hours_have_a_break_and_their_own_weekdays():
    table = sessions("09:00-11:30,12:30-15:00 Asia/Riyadh Sun-Thu", "2024-01-04", "2024-01-07")
    assert clock(table, "break_end", "Asia/Riyadh") == ["Thu 12:30", "Sun 12:30"]


def test_the_last_closed_session_waits_for_the_bell():
    last_closed = get_calendar("XNYS").last_closed_session
    assert last_closed(pd.Timestamp("2024-01-16 20:59", tz="UTC")) == date(2024, 1, 12)
    assert last_closed(pd.Timestamp("2024-01-16 21:00", tz="UTC")) == date(2024, 1, 16)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("XNSE", "Did you mean XBOM"),
        ("moon", "Unknown calendar 'moon'"),
        ("09:00-17:30", "Cannot read the trading hours"),
        ("09:00-17:30 Europe/Nowhere", "Unknown time zone"),
        ("09:00-25:30 UTC", "not a time of day"),
        ("09:00-11:00,10:00-12:00 UTC", "span over a day"),
        ("09:00-17:30 UTC Mon-Fry", "Unknown weekday"),
    ],
)
def test_a_wrong_calendar_is_explained(name, message):
    with pytest.raises(InputError, match=message):
        get_calendar(name)


def test_custom_hours_have_any_number_of_breaks():
    calendar = get_calendar("09:00-10:15,10:30-11:30,13:30-15:00 Asia/Shanghai")
    hours = calendar.hours(19_919, 19_919)
    assert list((hours.breaks[0] - hours.open[0]).ravel() // MINUTE) == [75, 90, 150, 270]
    assert (hours.usual_length[0] // MINUTE, hours.usual_break[0]) == (225, 2)


@pytest.mark.parametrize(
    ("hours", "opens", "pauses"),
    [
        ("21:00-23:00,09:00-15:00 Asia/Shanghai", "Fri 21:00", "Fri 23:00"),
        ("17:00-06:00,08:45-15:45 Asia/Tokyo", "Fri 17:00", "Sat 06:00"),
        ("19:00-07:45,08:30-13:20 America/Chicago", "Sun 19:00", "Mon 07:45"),
    ],
)
def test_mondays_night_session_is_on_friday_evening(hours, opens, pauses):
    calendar, monday = get_calendar(hours), sessions(hours, "2024-07-13", "2024-07-15")
    assert clock(monday, "open", calendar.timezone) == [opens]
    assert clock(monday, "break_start", calendar.timezone) == [pauses]
    first_trade = np.array([monday["open"].iloc[0].value])
    assert day_date(calendar.dates_of(first_trade)[0]) == date(2024, 7, 15)


def test_the_next_sessions_pass_over_holidays_and_close_on_time():
    calendar = get_calendar("XNYS", [date(2023, 11, 27)])
    days = calendar.next_sessions(date(2023, 11, 22), 2)
    assert [day_date(day) for day in days] == [date(2023, 11, 24), date(2023, 11, 28)]
    assert list(pd.to_datetime(calendar.closes(days)).hour) == [18, 21]


@pytest.mark.parametrize(("name", "known"), [("XSHG", False), ("XIDX", False), ("XNYS", True)])
def test_a_calendar_says_when_its_list_of_holidays_has_ended(name, known):
    calendar = get_calendar(name)
    assert calendar.knows(date(2025, 6, 2))
    assert calendar.knows(date(2033, 6, 2)) == known


def test_a_long_holiday_is_excused_only_where_the_holidays_are_unknown():
    friday, next_friday = date(2033, 1, 28), date(2033, 2, 4)
    assert get_calendar("XSHG").missed_sessions(friday, next_friday) == 0
    assert get_calendar("XSHG").missed_sessions(friday, date(2033, 2, 25)) == 10
    assert get_calendar("XSHG", [date(2033, 1, 31)]).missed_sessions(friday, next_friday) == 4
    assert get_calendar("24/5").missed_sessions(friday, next_friday) == 5


def test_kept_hours_come_back_whole_and_a_damaged_copy_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setattr(kept, "cache_folder", lambda: tmp_path)
    hours, dates = (
        get_calendar("XNYS").hours(19_000, 19_400),
        pd.date_range("2022-01-08", periods=9),
    )
    build = mock.Mock(return_value=hours)
    for builds in (1, 2):
        for _ in range(2):
            found = kept.kept_hours("XNYS", "America/New_York", dates, build)
            assert all(map(np.array_equal, found, hours))
        assert build.call_count == builds
        (file,) = tmp_path.rglob("*.npz")
        file.write_bytes(file.read_bytes()[:300])
