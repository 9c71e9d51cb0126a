import csv
import io

import pandas as pd
import pytest

from volar.data.spreadsheets import write_csv


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("=1+1", "'=1+1"),
        ("+A1", "'+A1"),
        ("-2+3", "'-2+3"),
        ("@SUM(A1)", "'@SUM(A1)"),
        (" \t=1", "' \t=1"),
        ("A\r=1", "A\n=1"),
        ("EURUSD=X", "EURUSD=X"),
        ("^GSPC", "^GSPC"),
    ],
)
def test_text_is_no_formula_and_numbers_stay_numbers(text, written):
    stream = io.StringIO()
    write_csv(pd.DataFrame({text: [text, None], "ret": [-0.5, 1.0]}), stream)
    rows = list(csv.reader(io.StringIO(stream.getvalue(), newline="")))
    assert rows == [[written, "ret"], [written, "-0.5"], ["", "1.0"]]
