import pytest

from volar.data.reader import Source
from volar.flows.ingest.file_names import Names, ticker_of

DATED = """
    SPY_2020-09-03|SPY-2020_09_03|SPY.2020.09.03|SPY 2020-9-3|SPY_20200903|SPY20200903
    2020-09-03_SPY|20200903.SPY|SPY_03-09-2020|SPY_9-3-20|SPY_09032020|SPY_200903|SPY_03Sep2020
    SPY 3 September 2020|SPY Sep 3rd, 2020|SPY_2020-Sep-03|SPY (2020-09-03)|SPY_1599091200
    SPY_2020-09-03T16-00-00Z|SPY_20200903_1600|SPY_20200903160000|SPY_2020-09-03 (1)|SPY - Copy
    SPY_2020-01-01_to_2020-09-03|SPY_20200101-20200903|SPY_2020-09|SPY_202009|SPY_Sep2020|SPY_2020
    SPY_2020Q3|SPY_2020-W36|SPY_2018-2020|2020_SPY|SPY/2020-09-03|SPY/2020/09/03|SPY/2020
    SPY/prices_20200903|SPY/5min/date=2020-09-03|symbol=SPY/2020-09-03
"""


def in_drop(name, known=()):
    return ticker_of(Source(f"/desk/drop/{name}.csv.gz", 0, 0), known, root="/desk/drop")


def test_a_date_in_a_name_is_no_part_of_the_ticker():
    names = [name for line in DATED.strip().splitlines() for name in line.strip().split("|")]
    assert {name: in_drop(name) for name in names} == dict.fromkeys(names, "SPY")


@pytest.mark.parametrize(
    "name",
    [
        *["BRK.B", "^GSPC", "EURUSD=X", "7203.T", "2020.HK", "2020", "600104.SS", "SZ_300124"],
        *["SP500", "RUSSELL_2000", "ESZ2020", "NIFTY_50", "AAPL240119C00150000", "M", "MAR"],
    ],
)
def test_a_number_that_belongs_to_the_name_stays(name):
    assert (in_drop(name), in_drop(f"{name}_2020-09-03", {name})) == (name, name)


def test_a_known_ticker_keeps_its_date_and_a_date_alone_names_none():
    assert in_drop("CL_202012", {"CL_202012"}) == "CL_202012"
    assert in_drop("2020-09-03") is None


def test_a_file_named_by_hand_loses_a_year_only_after_a_known_ticker():
    year, day = Source("SPY_2020.csv", 0, 0), Source("SPY_2020-09-03.csv", 0, 0)
    assert [ticker_of(year, ()), ticker_of(year, {"SPY"}), ticker_of(day, ())] == [
        "SPY_2020",
        "SPY",
        "SPY",
    ]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("spy_5m_2020-09-03T16-00", ["SPY"]),
        ("SPYG", []),
        ("BRK.B", ["BRK.B"]),
        ("brk-b_2020", ["BRK.B"]),
        ("7203.T", []),
        ("prices_T_20200903", ["T"]),
        ("20200903_M", ["M"]),
        ("GDAXI", ["DAX"]),
        ("SPY_and_DAX", ["SPY", "DAX"]),
    ],
)
def test_tickers_are_found_as_whole_words(text, found):
    spellings = {name: [name] for name in ("SPY", "BRK", "BRK.B", "B", "T", "M")}
    names = Names(spellings | {"DAX": ["DAX", "^GDAXI"]})
    assert names.found_in(text) == [{ticker} for ticker in found]


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("qqq 13 May 2021", "QQQ"),
        ("QQQ_5min_20210514", "QQQ"),
        ("qqq_daily_2021-05-14", "QQQ"),
        ("QQQM_2021-05-14", "QQQM"),
        ("QQQ_V_2021-05-14", "QQQ_V"),
        ("QQQ_12_2021-05-14", "QQQ_12"),
        ("QQQ_5min", "QQQ_5min"),
    ],
)
def test_a_dated_file_joins_the_known_ticker_that_it_spells_otherwise(name, ticker):
    assert in_drop(name, {"QQQ", "SPY"}) == ticker
