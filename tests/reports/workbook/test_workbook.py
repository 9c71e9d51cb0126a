import io
import math
import time
import zipfile

import openpyxl
import pandas as pd
import pytest
from command_line import LAST_DAY
from desk_reports import book_tables, copies

from volar.reports.page import PageContext, ranked_entries
from volar.reports.workbook import workbook

FORMULAS = ["=1+1", "+1", "-2", "@SUM(A1)", "#N/A", "0005", "1e3", "<b>&"]


def written(*names, book="main", **known):
    cards, tables = copies(*names)
    context = PageContext(LAST_DAY, tables=tables | book_tables(book, names), **known)
    return workbook(ranked_entries(cards, context), context)


def test_the_workbook_holds_the_pages_figures_as_numbers():
    sheets = pd.read_excel(io.BytesIO(written("AAA", "BBB")), sheet_name=None)
    assert next(iter(sheets)) == "Books"
    assert sheets["Books"].loc[0, ["Tail", "VaR", "ES"]].tolist() == [0.01, 50_000, 60_000]
    assert sheets["Contributions"]["VaR"].sum() == 50_000
    assert sheets["Attention"]["Warning"].tolist() == ["limit breached", "VaR breached"]
    latest = sheets["Track record"].loc[0, ["Day", "Loss", "Breached", "Published"]]
    assert latest.tolist() == [pd.Timestamp(LAST_DAY), 61_234, "yes", "yes"]
    fall = 1 - math.exp(-copies("AAA")[0]["AAA"]["headline"]["var"])
    assert sheets["Tickers"].set_index("Ticker").loc["AAA", "VaR"] == pytest.approx(fall)
    assert len(sheets["Ticker risk"]) == 12


def test_text_stays_text():
    content = written(*FORMULAS, book="=cmd|' /c calc'!A0", failures={"x": "x\x00\x1b[31m\ud800"})
    book = openpyxl.load_workbook(io.BytesIO(content))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "d"}
    assert sorted(cell.value for cell in book["Tickers"]["A"][1:]) == sorted(FORMULAS)
    assert book["Attention"]["C2"].value == r"x\x00\x1b[31m\ud800"
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_the_same_report_gives_the_same_bytes_at_another_time(monkeypatch):
    first = written("AAA")
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert written("AAA") == first
    assert openpyxl.load_workbook(io.BytesIO(first)).properties.modified.date() == LAST_DAY
