"""Positions as back offices export them."""

import re
from datetime import date, datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from volar.data import records
from volar.flows.config.positions_file import read_positions
from volar.models import VolarError

TODAY = date(2024, 6, 28)
BOOK = [("AAPL", 1_250_000.5), ("KO", -500_000)]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "held.csv").write_text(text, encoding=encoding, newline="")
    return read_positions(tmp_path / "held.csv", TODAY)


def sizes(found):
    return [(held.ticker, held.size) for held in found.positions]


@pytest.mark.parametrize(
    "text",
    [
        "ticker,size\nAAPL,1250000.5\nKO,-5e5\n",
        'Symbol , Market Value\r\nAAPL,"$1,250,000.50"\r\n\r\nKO,"(500,000)"\r\n',
        "Positions\nAs at close\n\nTICKER;SIZE\nAAPL;1.250.000,5\nKO;-500.000\nTotal;750.000,5\n",
        "ticker\tside\tsize\nAAPL\tLong\t1 250 000.5\nKO\tShort\t500 000\nXOM\tLong\t0\n",
        "ticker|qty|exposure|note\nAAPL|7|1250000.5|\nKO|-9|500000|\n||750000.5|Grand total\n",
        "date,ticker,size\n27/06/2024,OLD,1\n28/06/2024,AAPL,1250000.5\n28/06/2024,KO,500000-\n"
        "01/07/2024,NEXT,1\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_usual_exports_give_the_same_book(tmp_path, text, encoding):
    assert sizes(read(tmp_path, text, encoding)) == BOOK


def test_a_workbook_keeps_tickers_as_text(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Cover"])
    sheet = workbook.create_sheet()
    sheet.append(["Date", "Ticker", "Quantity", "Multiplier", "CCY", "Book", "Stop loss"])
    sheet.append([datetime(2024, 6, 27), "NA", -3, 50, "EUR", "Macro", 0.025])
    sheet.append([datetime(2024, 6, 27), 7203, 1.125, None, None, None, "5%"])
    workbook.save(tmp_path / "held.xlsx")
    _, (future, stock), day, *_ = read_positions(tmp_path / "held.xlsx", TODAY)
    assert day == date(2024, 6, 27)
    assert (future.ticker, future.currency, future.book) == ("NA", "EUR", "Macro")
    assert (future.position(10).size, future.stop_loss) == (-1500, 0.025)
    assert (stock.ticker, stock.quantity, stock.stop_loss) == ("7203", 1.125, 0.05)


@given(
    amounts=st.lists(st.integers(-(10**12), 10**12).filter(bool), min_size=1, max_size=4),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_amounts_with_cents_survive_any_grouping(tmp_path_factory, amounts, marks):
    cells = [f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)) for cents in amounts]
    text = "ticker;size\n" + "".join(f"A;{cell}\n" for cell in cells)
    found = read(tmp_path_factory.mktemp("amounts"), text)
    assert [size for _, size in sizes(found)] == [cents / 100 for cents in amounts]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row names the columns `ticker`, and `size` or `quantity`"),
        ("ticker,size\n", "lists no position"),
        ("ticker,size\nA,much\n", "line 2: size 'much' is not a number"),
        ("ticker;size\nA;1.500\n", "could be 1.5 or 1500"),
        ("ticker,size\nA,1,500\n", "line 2 has more cells"),
        ("ticker,size\nA,\n", "line 2: it needs either `size`"),
        ("ticker,size\n,5\n", "line 2: ticker: this key is required"),
        ("ticker,size,size\nA,1,2\n", "two columns are named `size`"),
        ("ticker,size,side\nA,-5,long\n", "the amount is negative"),
        ("ticker,size,side\nA,5,up\n", "Write long or short"),
        ("ticker,size,stop_loss\nA,5,5\n", "line 2: stop_loss: "),
        ("ticker,size,date\nA,5,01/02/2024\n", "could be 2024-01-02 or 2024-02-01"),
        ("ticker,size,date\nA,5,2024-01-02\nB,5,\n", "line 3 has no date"),
        ("PK\x03\x04 broken", "damaged"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_line(tmp_path, text, message):
    with pytest.raises(VolarError, match=f"held.csv.*{re.escape(message)}"):
        read(tmp_path, text)


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MOST_ROWS", 3)
    with pytest.raises(VolarError, match="over 3 rows"):
        read(tmp_path, "ticker,size\n" + "A,1\n" * 3)


def test_a_numbered_row_is_no_comment_and_sides_are_found_under_any_name(tmp_path):
    text = "No,Ticker,Kind,Size\n#1,AAPL,LONG,1250000.5\n# closed,,,\n#2,KO,SHORT,500000\n"
    assert sizes(read(tmp_path, text)) == BOOK
    assert sizes(read(tmp_path, "ticker,size\n#N/A,5\n")) == [("#N/A", 5)]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("ticker,name,size\nA,,5\n,Total,5\n", None),
        ("ticker,name,size\nA,,5\n,Total return swap,7\n", "line 3 (Total return swap)"),
        ("ticker,size,date\nA,5,2024-06-27\nB,5,2024-06-27\nA,6,2024-06-28\n", None),
        ("ticker,size,date\nB,5,2023-01-05\nA,5,2024-06-28\n", "2024-06-28 does not list B"),
        ("book,ticker,size,date\nx,A,5,2024-06-27\ny,A,5,2024-06-28\n", "does not list x"),
    ],
)
def test_what_is_passed_over_and_may_be_held_is_named(tmp_path, text, doubt):
    doubts = read(tmp_path, text).doubts
    assert [doubt in each for each in doubts] == [True] * bool(doubt)
