"""`volar.toml`."""

import re

import pytest
from command_line import call

from volar.flows.config.settings import Settings, load_settings
from volar.flows.runtime.schedule import schedules
from volar.models import VolarError


def loaded(tmp_path, text):
    (tmp_path / "volar.toml").write_text(text)
    return load_settings(tmp_path / "volar.toml")


def test_init_writes_the_defaults_and_never_overwrites(home):
    assert call("init", "--home", home).status == 0
    assert load_settings(home / "volar.toml") == Settings()
    (home / "volar.toml").write_text("# mine")
    assert call("init", "--home", home).status == 2
    assert (home / "volar.toml").read_text() == "# mine"


def test_the_commented_examples_are_valid(home):
    call("init", "--home", home)
    text = re.sub(r'(?m)^# (\[|\w+ = |"US)', r"\1", (home / "volar.toml").read_text())
    settings = loaded(home, text)
    assert set(settings.tickers) == {"BTC", "SPY", "SAP", "AAPL", "NEWCO"}
    assert settings.positions[0].position(1).stop_loss == 0.05
    assert settings.limits and settings.book_settings().stress


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[run]\nhorizon = [1]", "run.horizon: unknown key; did you mean `horizons`?"),
        ("[run]\ntail = [0.05, 5]", "run.tail[2]: "),
        ("[run]\nhorizons = []", "run.horizons: "),
        ("[run]\nmeasure = 'range'", "run.measure: "),
        ("[tickers.A]\nfeed = 'bloomberg'", "tickers.A.feed: 'bloomberg' is not a feed"),
        ("[tickers.A]\ncalendar = 'NOWHERE'", "tickers.A.calendar: "),
        ("[tickers.A]\nfeed = 'yahoo'\nfiles = 'x'", "tickers.A: it has both"),
        ("[tickers.A]\ntz = 'Mars'", "tickers.A.tz: "),
        ("[tickers.A]\ninterval = 'often'", "tickers.A.interval: "),
        ("[tickers.BRK.B]\nfeed = 'yahoo'", '[tickers."BRK.B"]'),
        ("[desks]\nMacro = ['A']", "desks.Macro: 'A' is not a ticker"),
        ("[tickers.A]\n[[positions]]\nticker = 'A'", "positions[1]: it needs either `size`"),
        ("[[positions]]\nticker = 'A'\nsize = 1\nmultiplier = 5", "applies to a `quantity`"),
        ("[[limits]]\nmeasure = 'vol'\nlimit = 1", "limits[1].measure: "),
        ("[[limits]]\nmeasure = 'var'\nlimit = 1\ndays = 1", "limits[1].days: unknown key"),
        ("[[stress]]\nname = 'x'", "stress[1]: Give the stress 'x' either"),
        ("[tickers.SPY]\n[desks]\nUS = ['spy']", "Did you mean SPY?"),
        ("[schedule]\ncron = 'nightly'", "schedule.cron: "),
        ("[schedule]\ntimezone = 'Mars'", "schedule.timezone: "),
        ("[run\n", "line 1"),
    ],
)
def test_a_mistake_names_its_key(tmp_path, text, message):
    with pytest.raises(VolarError, match=re.escape(message)):
        loaded(tmp_path, text)


def test_a_key_in_the_file_is_not_echoed(tmp_path):
    with pytest.raises(VolarError, match="api_key") as refusal:
        loaded(tmp_path, "[tickers.A]\napi_key = 'hunter2'")
    assert "hunter2" not in str(refusal.value)


def test_the_schedule_runs_in_each_exchanges_zone(tmp_path):
    text = "[tickers.A]\n[tickers.B]\ncalendar = 'XTKS'\n[schedule]\ncron = '5 17 * * 1-5'\n"
    crons = schedules(loaded(tmp_path, text))
    assert [cron.timezone for cron in crons] == ["America/New_York", "Asia/Tokyo"]
    assert {cron.cron for cron in crons} == {"5 17 * * 1-5"}
    (cron,) = schedules(loaded(tmp_path, text + "timezone = 'Europe/London'"))
    assert cron.timezone == "Europe/London"
