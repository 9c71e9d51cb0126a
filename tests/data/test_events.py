import io
import math
from datetime import date

import pandas as pd
import pytest

from volar.data.events import actions_of, events_of, read_events
from volar.data.prices import SOME_TIME, Action
from volar.models.errors import InputError

TEXT = """ticker,date,kind,when,value
NA,2024-03-15,Dividend,,0.485
AAPL,2020-08-31,split,,4:1
*,2024-01-31,FOMC,in session,
AAPL,2024-02-01,earnings,,
AAPL,2024-02-01,earnings,AMC,2.18
ES,2024-03-08,roll,in_session,
"""


@pytest.fixture
def read(tmp_path):
    def of_text(text):
        (tmp_path / "events.csv").write_text(text)
        return read_events(tmp_path / "events.csv")

    return of_text


def test_events_come_checked_in_date_order_without_repeats(read):
    events = read(TEXT)
    assert events.fillna(0).astype({"date": str}).to_numpy().tolist() == [
        ["AAPL", "2020-08-31", "split", "", 4],
        ["*", "2024-01-31", "fomc", "in_session", 0],
        ["AAPL", "2024-02-01", "earnings", "after_close", 0],
        ["ES", "2024-03-08", "roll", "in_session", 0],
        ["NA", "2024-03-15", "dividend", "", 0.485],
    ]


def test_a_workbook_a_frame_and_a_european_file_give_the_same(read, tmp_path):
    events = read(TEXT)
    events.to_excel(tmp_path / "events.xlsx", index=False)
    european = events.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", index=False)
    for other in (
        read_events(tmp_path / "events.xlsx"),
        read_events(pd.read_csv(io.StringIO(TEXT), keep_default_na=False)),
        read_events(events.set_index("date").tz_localize("Asia/Tokyo")),
        read_events(events.assign(date=events["date"].dt.date)),
        read(european),
    ):
        pd.testing.assert_frame_equal(other, events)


def test_a_file_with_only_a_header_has_no_events(read):
    events = read("ticker,date,kind\n")
    assert events_of(events, "A").empty
    assert actions_of(events, "A") == ()


def test_a_ticker_gets_its_own_events_and_those_for_all(read):
    events = read(TEXT + "AAPL,2024-01-31,fomc,after_close,\n")
    assert list(events_of(events, "aapl")["when"]) == ["", "after_close", "after_close"]
    assert list(events_of(events, "KO")["ticker"]) == ["*"]
    assert actions_of(events, "AAPL") == (Action(date(2020, 8, 31), "split", 4),)
    [roll] = actions_of(events, "ES")
    assert math.isnan(roll.value)
    assert roll.time == SOME_TIME


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,2024-13-45,earnings,,", "line 8: date '2024-13-45' is no date"),
        ("A,01/02/2024,earnings,,", "could be 2024-01-02 or 2024-02-01"),
        ("A,,earnings,,", "line 8: the date is missing"),
        (",2024-01-02,earnings,,", "line 8: the ticker is missing"),
        ("A,2024-01-02,,,", "the kind is missing"),
        ("A,2024-01-02,dividnd,,1", "'dividnd' is too like 'dividend'"),
        ("A,2024-01-02,earnings,noon,", "`when` is not understood"),
        ("A,2024-01-02,split,,", "Give new shares per old"),
        ("A,2024-01-02,split,,two", "'two' is not a number"),
        ("A,2024-01-02,dividend,,-1", "missing or negative"),
        ("A,2024-01-02,dividend,,2%", "not as a percentage"),
        ("AAPL,2020-08-31,split,,5", "another value"),
    ],
)
def test_a_row_that_cannot_be_used_is_named(read, row, message):
    with pytest.raises(InputError, match=f"events.csv cannot be used.*{message}"):
        read(f"{TEXT}{row}\n")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.DataFrame({"date": [], "kind": []}), "no column `ticker`"),
        ("absent.csv", "No such file"),
        ([("A", "2024-01-02")], "a path or a DataFrame"),
    ],
)
def test_a_source_that_is_no_events_table_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_events(source)
