"""A home's events, from its events file, from `--events` and from feeds."""

from datetime import date

import pandas as pd
import pytest

from volar.data.events import read_events
from volar.data.prices import Action
from volar.flows.config.settings import Settings
from volar.flows.home import Home
from volar.models.errors import InputError


def events_file(path, *rows):
    path.write_text("\n".join(["ticker,date,kind,when,value", *rows]))
    return path


def earnings(*days):
    return read_events(pd.DataFrame({"ticker": "AAA", "date": days, "kind": "earnings"}))


def dates(events):
    return list(events["date"].dt.strftime("%Y-%m-%d"))


def test_a_ticker_gets_its_own_events_and_those_for_all(tmp_path):
    home, settings = Home(tmp_path), Settings(events="events.csv")
    assert home.events(Settings(), "AAA").empty
    with pytest.raises(InputError, match=r"events\.csv"):
        home.events(settings, "AAA")
    rows = "*,2024-01-31,fomc", "AAA,2024-02-01,earnings,after_close", "BBB,2024-02-02,earnings"
    expected = read_events(events_file(tmp_path / "events.csv", *rows))
    pd.testing.assert_frame_equal(home.events(settings, "AAA"), expected[:2])
    pd.testing.assert_frame_equal(home.events(settings, "CCC"), expected[:1])


def test_declared_events_outlive_their_file_and_yield_to_the_events_file(tmp_path):
    home, settings = Home(tmp_path), Settings(events="events.csv")
    given = events_file(tmp_path / "x.csv", "AAA,2024-03-01,split,,2", "AAA,2024-04-01,dividend,,1")
    assert home.declare_events(given) == 2
    given.unlink()
    events_file(tmp_path / "events.csv", "AAA,2024-03-01,split,,3")
    assert home.measure_options(settings, "AAA").actions == (
        Action(date(2024, 3, 1), "split", 3.0),
        Action(date(2024, 4, 1), "dividend", 1.0),
    )
    assert home.measure_options(settings, "BBB").actions == ()


def test_a_file_given_again_moves_the_dates_of_its_tickers_only(tmp_path):
    home, path = Home(tmp_path), tmp_path / "x.csv"
    home.declare_events(events_file(path, "AAA,2024-02-01,earnings", "BBB,2024-02-02,earnings"))
    home.declare_events(events_file(tmp_path / "y.csv", "AAA,2023-11-01,earnings"))
    home.declare_events(events_file(path, "AAA,2024-02-08,earnings"))
    assert dates(home.events(Settings(), "AAA")) == ["2023-11-01", "2024-02-08"]
    assert dates(home.events(Settings(), "BBB")) == ["2024-02-02"]


def test_a_feed_moves_its_own_dates_and_yields_to_the_users(tmp_path):
    home, today = Home(tmp_path), date(2024, 1, 2)
    known = home.known_events()
    known.keep_from_feed("AAA", earnings("2023-08-01", "2023-11-01", "2024-02-01"), today)
    known.keep_from_feed("AAA", earnings("2023-11-01", "2024-02-06"), today)
    known.keep_from_feed("AAA", None, today)
    assert dates(home.events(Settings(), "AAA")) == ["2023-08-01", "2023-11-01", "2024-02-06"]
    home.declare_events(events_file(tmp_path / "x.csv", "AAA,2024-02-08,earnings"))
    assert dates(home.events(Settings(), "AAA")) == ["2023-08-01", "2023-11-01", "2024-02-08"]


@pytest.mark.parametrize(("next_date", "days_between"), [("2024-01-25", 1), ("2024-03-25", 7)])
def test_a_feed_is_asked_daily_only_while_a_date_is_near(tmp_path, next_date, days_between):
    known = Home(tmp_path).known_events()
    assert known.feed_is_due("AAA", date(2024, 1, 2))
    known.keep_from_feed("AAA", earnings(next_date), date(2024, 1, 2))
    due = [known.feed_is_due("AAA", date(2024, 1, 2 + days)) for days in range(9)]
    assert due.index(True) == days_between
