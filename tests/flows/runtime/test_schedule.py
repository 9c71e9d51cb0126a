"""When refreshes run, and when prices count as stale."""

from datetime import date, timedelta

import pandas as pd
import pytest
from cronsim import CronSim

from volar.data.calendars import get_calendar
from volar.data.prices import Prices
from volar.flows import status
from volar.flows.config.settings import Settings
from volar.flows.home import Home
from volar.flows.runtime.schedule import FINAL_AFTER, RunTime, schedules, too_early


def desk(*calendars, **schedule):
    tickers = {name: {"feed": "yahoo", "calendar": name} for name in calendars}
    return Settings.model_validate({"tickers": tickers, "schedule": schedule})


def stored(folder, calendar, last_day):
    """A home with ten daily bars of the ticker T, reported on up to the last."""
    dates = get_calendar(calendar).sessions(last_day - timedelta(days=20), last_day).index[-10:]
    closes = [100.0, 101.0] * 5
    prices = {"open": 100.5, "high": 102.0, "low": 99.0, "close": closes}
    frame = pd.DataFrame({"date": dates, **prices})
    home = Home(folder)
    now = pd.Timestamp(last_day + timedelta(days=2), tz="UTC")
    home.store().ingest([Prices("T", "daily_bars", frame, calendar, "test")], now=now)
    home.remember("status", {"fits": {"T": str(last_day)}})
    return home


def test_by_default_every_session_is_refreshed_soon_after_it_is_final():
    calendars = ["XNYS", "BVMF", "XETR", "XLON", "24/7", "24/5", "18:00-17:00 America/New_York"]
    run_times, today = schedules(desk(*calendars)), date.today()
    assert len(run_times) == 5, "Frankfurt and London share a run, and so do 24/7 and 24/5"
    for name in calendars:
        days = get_calendar(name).sessions(today, today + timedelta(days=365))
        for close in days["close"][~days["half_day"]][::5]:
            final = close + FINAL_AFTER
            runs = [next(CronSim(c, final.tz_convert(z).to_pydatetime())) for c, z in run_times]
            assert min(runs) - close <= timedelta(minutes=90)
    assert RunTime("30 16 * * *", "America/New_York") in run_times
    assert RunTime("30 0 * * *", "UTC") in run_times


def test_drop_folders_are_looked_at_in_the_evening_too():
    crons = [run.cron for run in schedules(Settings(files="drop"))]
    assert crons == ["30 16 * * *", "0 18 * * *"]


def test_a_calendar_that_a_feed_named_is_followed(tmp_path):
    settings = Settings.model_validate({"tickers": {"T": {"feed": "yahoo"}}})
    store = stored(tmp_path, "XETR", date(2025, 3, 12)).store()
    assert schedules(settings, store) == [RunTime("0 18 * * *", "Europe/Berlin")]


@pytest.mark.parametrize(
    ("calendar", "schedule", "warned"),
    [
        ("BVMF", {"cron": "0 18 * * *"}, True),
        ("24/7", {"cron": "0 18 * * *"}, True),
        ("XNYS", {"cron": "10 16 * * 1-5"}, True),
        ("XNYS", {"timezone": "Europe/London"}, True),
        ("XNYS", {"cron": "0 18 * * 1-5"}, False),
        ("XNYS", {"cron": "0 6 * * 1-5"}, False),
        ("24/7", {"cron": "0 2 * * *"}, False),
        ("BVMF", {}, False),
    ],
)
def test_a_cron_line_that_misses_the_close_is_warned_of(calendar, schedule, warned):
    warnings = list(too_early(desk(calendar, **schedule)))
    assert [calendar in warning for warning in warnings] == [True] * warned


def verdict(home, now, **entry):
    settings = Settings.model_validate({"tickers": {"T": entry}})
    (row,) = status.survey(home, settings, pd.Timestamp(now, tz="UTC"))
    return row.verdict, row.note is not None


def test_closed_days_beyond_a_calendars_knowledge_are_not_stale(tmp_path):
    home = stored(tmp_path, "XSHG", date(2034, 2, 17))
    assert verdict(home, "2034-02-24 12:00") == ("fresh", True)
    assert verdict(home, "2034-03-24 12:00")[0].startswith("stale")
    festival = [date(2034, 2, day) for day in range(20, 25)]
    assert verdict(home, "2034-02-24 12:00", holidays=festival) == ("fresh", False)
    behind = verdict(home, "2034-02-28 12:00", holidays=festival)
    assert behind == ("stale: prices 2 days behind", False)
