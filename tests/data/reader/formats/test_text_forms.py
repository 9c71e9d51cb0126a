"""However a text file is dressed, it gives the realized variance of the clean one."""

import pandas as pd
import pytest
from price_files import OHLC, lines, plain, read, rv_of, save, simulate, true_rv

from volar.data.reader.formats import text
from volar.models.errors import InputError

BARS = simulate(minutes=5, level=1000)  # prices on both sides of a thousand
TRUE = pytest.approx(true_rv(BARS), rel=1e-12)
TABLE = plain(BARS)
CLEAN = TABLE.to_csv(index=False)
HEADER, *ROWS = CLEAN.splitlines()


def grouped(grouper, decimal, separator, prefix=""):
    marks = str.maketrans({",": grouper, ".": decimal})
    cells = TABLE[OHLC].map(lambda price: prefix + f"{price:,.2f}".translate(marks))
    return TABLE.assign(**cells).to_csv(index=False, sep=separator)


def joined(*rows):
    return "\n".join(rows) + "\n"


FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "aligned_columns": TABLE.to_string(index=False),
    "decimal_commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted_decimal_commas": TABLE.to_csv(index=False, decimal=","),
    "thousands_commas": grouped(",", ".", ","),
    "thousands_dots": grouped(".", ",", ";"),
    "thousands_spaces": grouped("\u202f", ",", ";"),
    "thousands_apostrophes": grouped("'", ".", ";"),
    "currency_signs": grouped(",", ".", "\t", "$"),
    "wide_digits": CLEAN.replace("9", "\uff19"),
    "byte_order_mark": CLEAN.encode("utf-8-sig"),
    "utf_16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf_16_without_mark": CLEAN.encode("utf-16-be"),
    "utf_32": CLEAN.encode("utf-32"),
    "cp1252": joined("Zeit,Eröffnung,Höchst,Tiefst,Schluß,Stück", *ROWS).encode("cp1252"),
    "cp1251": joined("Время,Откр,Макс,Мин,Закр,Объём", *ROWS).encode("cp1251"),
    "gbk": joined("时间,开盘,最高,最低,收盘,成交量", *ROWS).encode("gbk"),
    "shift_jis": joined("日時,始値,高値,安値,終値,出来高", *ROWS).encode("cp932"),
    "windows_line_ends": CLEAN.replace("\n", "\r\n"),
    "old_mac_line_ends": CLEAN.replace("\n", "\r"),
    "doubled_line_ends": CLEAN.replace("\n", "\r\r\n"),
    "capitals": CLEAN.upper(),
    "padded": CLEAN.replace(",", " ,  "),
    "all_quoted": TABLE.to_csv(index=False, quoting=1),
    "whole_lines_quoted": joined(*(f'"{line}"' for line in (HEADER, *ROWS))),
    "line_breaks_in_names": joined('time,"Open\nprice","High\nprice",low,"Close\nprice",v', *ROWS),
    "line_breaks_in_cells": TABLE.assign(a="x\ny").iloc[:, [0, 6, 1, 2, 3, 4]].to_csv(index=False),
    "stray_quotes": joined(HEADER + ",note", *(row + ',"x' for row in ROWS)),
    "summary_lines": CLEAN
    + TABLE.iloc[:, 1:].agg(["mean", "min", "max", "sum"]).to_csv(header=False),
    "trailing_separators": CLEAN.replace("\n", ",,\n"),
    "empty_rows": joined("", HEADER, "", *ROWS[:50], ",,,,,", " ", *ROWS[50:], "", ""),
    "titles": joined("Intraday prices", "Exported,2024-03-14 08:00", "", HEADER, *ROWS),
    "separator_hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": joined("# source: terminal, v2", "# " + HEADER, *ROWS),
    "footers": joined(HEADER, *ROWS, "", "Total,,,,,1234", '"Downloaded 03-14-2024 09:15am CDT"'),
    "no_header": joined(*ROWS),
    "angle_brackets": joined("<DATETIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>", *ROWS),
    "row_numbers": TABLE.to_csv(),
    "other_order": TABLE[["close", "volume", "low", "open", "time", "high"]].to_csv(index=False),
    "extra_columns": TABLE.assign(note="a, b", expiry="2024-06-21", sma=TABLE.low).to_csv(),
    "adjusted_close_too": TABLE.assign(**{"Adj Close": TABLE.close / 2}).to_csv(index=False),
    "yfinance": joined("Price" + HEADER[4:], "Ticker" + ",C" * 5, "Datetime,,,,,", *ROWS),
    "newest_first": joined(HEADER, *ROWS[::-1]),
    "shuffled": TABLE.sample(frac=1, random_state=0).to_csv(index=False),
    "overlapping_downloads": joined(HEADER, *ROWS[:160], HEADER, *ROWS[70:]),
    "downloaded_twice": CLEAN + CLEAN,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_rv_of_the_clean_file(tmp_path, form):
    assert rv_of(save(tmp_path, FORMS[form])) == TRUE


@pytest.mark.parametrize("form", ["doubled_line_ends", "utf_16", "footers", "titles", "gbk"])
def test_the_size_of_the_blocks_changes_nothing(tmp_path, monkeypatch, form):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1001)
    monkeypatch.setattr(text, "_PIECE_BYTES", 120)
    assert rv_of(save(tmp_path, FORMS[form])) == TRUE


@pytest.mark.parametrize("form", ["thousands_commas", "thousands_dots", "quoted_decimal_commas"])
def test_separated_thousands_keep_the_level_of_the_prices(tmp_path, form):
    assert list(read(save(tmp_path, FORMS[form]))[0].frame["close"]) == list(BARS["close"])


def test_the_description_says_how_the_file_was_read(tmp_path):
    rows = lines(BARS, "{end:%d.%m.%Y;%H:%M};{o};{h};{l};{c}").replace(".", ",")
    rows = rows.replace(",03,2024", ".03.2024")
    (batch,) = read(save(tmp_path, "Kurse\nDatum;Zeit;Erster;Hoch;Tief;Schluss\n" + rows))
    assert batch.description == (
        "semicolon-separated text, 1 title line, decimal commas; 5-minute bars stamped at their "
        "end; time from Datum and Zeit (day first) in America/New_York; price from Schluss"
    )


@pytest.mark.parametrize(
    ("line", "account"),
    [
        ("2024-03-08 10:2", "too few or too many cells"),
        ("2024-02-30 10:20:00,1000,1000,1000,1000,5", "stamp that cannot be read"),
        ("2024-03-08 10:20:00,1000,1000,1000,about 1000,5", "not a number"),
        ("2024-03-08 10:20:00,,,,,", "without a price"),
    ],
)
def test_a_faulty_line_is_set_aside_and_recorded_by_its_number(tmp_path, line, account):
    (batch,) = read(save(tmp_path, joined(HEADER, *ROWS[:10], line, *ROWS[10:])))
    (finding,) = batch.findings
    assert account in finding.detail
    assert "line 12" in finding.detail
    assert "1 line set aside" in batch.description
    assert len(batch.frame) == len(BARS)


def test_many_faulty_lines_stop_the_reading(tmp_path):
    table = TABLE.astype(str)
    table.loc[100:140, "close"] = "1000 USD or so"
    with pytest.raises(InputError, match=r"41 lines .* not a number .*line 102.*--decimal"):
        read(save(tmp_path, table))


def test_decimal_commas_between_bare_commas_are_refused(tmp_path):
    with pytest.raises(InputError, match="semicolons or quotes"):
        read(save(tmp_path, CLEAN.replace(".", ",")))


def test_a_second_header_in_another_order_is_refused(tmp_path):
    second = TABLE[100:][["time", "close", "high", "low", "open", "volume"]].to_csv(index=False)
    with pytest.raises(InputError, match="line 102 starts a second table"):
        read(save(tmp_path, joined(HEADER, *ROWS[:100]) + second))


def test_the_decimal_option_settles_three_digits_after_the_mark(tmp_path):
    table = pd.DataFrame({"time": TABLE["time"], "close": (BARS["close"] * 9).round() / 1000})
    path = save(tmp_path, table.to_csv(index=False, sep=";", float_format="%.3f"))
    assert read(path)[0].frame["close"].mean() == pytest.approx(9, rel=0.05)
    assert read(path, decimal=",")[0].frame["close"].mean() == pytest.approx(9000, rel=0.05)


def test_the_encoding_option_settles_the_letters_of_a_ticker(tmp_path):
    content = TABLE.assign(ticker="ΟΠΑΠ").to_csv(index=False).encode("cp1253")
    assert read(save(tmp_path, content), encoding="cp1253")[0].ticker == "ΟΠΑΠ"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (HEADER, "no rows of prices"),
        (joined(HEADER, ROWS[0]), "a single price"),
        ('{"error": "rate limit"}', "JSON"),
        ("<!DOCTYPE html><html></html>", "web page"),
        (bytes(range(256)) * 9, "not text"),
        (lines(BARS, "{t:%H:%M},{c}"), "no row holds both a date and a price"),
        ("time,close\n" + lines(BARS, "{t:%H:%M},{c}"), "holds no dates"),
        (lines(BARS, "{t},110'165"), "32nds"),
        (TABLE[["time", "volume"]], "no column looks like a price"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_without_prices_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(InputError, match=f"prices.csv: .*{message}"):
        read(save(tmp_path, content))
