"""Short tables that people keep by hand or export, such as positions: CSV or Excel, as text."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..models.errors import InputError

LARGEST_FILE = 50 * 2**20
MOST_ROWS = 500_000
_TITLE_ROWS = 50
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?]$)")  # not a row number or a spreadsheet's error
_ORNAMENT = re.compile(r"[$€£¥₹₽\s'\u2019]")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Record(NamedTuple):
    """One row. `cells` holds its filled cells under the known names, and `text` all of them."""

    line: int
    cells: dict[str, str]
    text: list[str]


@dataclass(frozen=True)
class Records:
    """The rows below the header. Numbers and dates are read the way the whole file writes them."""

    rows: list[Record]
    separator: str
    """Empty for a workbook."""

    def numbers(self, *columns: str) -> dict[str, float]:
        """The value of each distinct cell of `columns`. 1,500 follows the file's other numbers."""
        cells = self._distinct(columns)
        readings = {cell: _numbers(cell) for cell in cells}
        marks = {next(iter(found)) for found in readings.values() if len(found) == 1}
        if not marks and self.separator in ("", ","):
            marks = {"."}
        values = {}
        for cell, found in readings.items():
            if len(set(found.values())) > 1 and len(marks) == 1:
                found = {mark: found[mark] for mark in marks}
            if len(set(found.values())) != 1:
                either = " or ".join(f"{value:g}" for value in found.values())
                problem = f"could be {either}" if found else "is not a number"
                raise InputError(
                    f"{cells[cell]} {cell!r} {problem}. Write it as -1500.25, with no "
                    "thousands separator."
                )
            values[cell] = next(iter(found.values()))
        return values

    def dates(self, column: str) -> dict[str, date]:
        """The day of each distinct cell of `column`. 01/02/2024 follows the column's others."""
        cells = self._distinct([column])
        readings = {cell: _dates(cell) for cell in cells}
        orders = {True, False}.intersection(*filter(None, readings.values()))
        days = {}
        for cell, found in readings.items():
            possible = sorted({found[order] for order in orders if found})
            if len(possible) != 1:
                problem = (
                    f"could be {' or '.join(map(str, possible))}" if possible else "is no date"
                )
                raise InputError(f"{cells[cell]} {cell!r} {problem}. Write it as 2024-12-31.")
            days[cell] = possible[0]
        return days

    def _distinct(self, columns: Sequence[str]) -> dict[str, str]:
        """Each cell, with the place where it first stands."""
        places: dict[str, str] = {}
        for row in self.rows:
            for column in columns:
                if column in row.cells:
                    places.setdefault(row.cells[column], f"line {row.line}: {column}")
        return places


def read_records(
    path: Path, columns: Mapping[str, Sequence[str]], needed: Sequence[Collection[str]]
) -> Records:
    """The one table in `path` whose header has a name from each group of `needed`.

    `columns` gives each name's other spellings, the best first. Case, spaces and punctuation in
    the header do not matter, and title lines may stand above it. Errors do not name the file.
    """
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"it is over {LARGEST_FILE // 2**20} MB. Remove the older rows.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the path and its permissions.") from None
    found = []
    for separator, sheet in _sheets(content):
        rows = enumerate(sheet, 1)
        for _, header in islice(rows, _TITLE_ROWS):
            places = _places(header, columns)
            if all(places.keys() & set(group) for group in needed):
                found.append(Records(list(_records(rows, places, len(header))), separator))
                break
    if len(found) > 1 and not found[0].separator:
        raise InputError("several of its sheets hold such a table. Keep one, or join them.")
    if not found:
        wanted = ", and ".join(" or ".join(f"`{name}`" for name in group) for group in needed)
        raise InputError(f"no header row names the columns {wanted}. Add or rename them.")
    return found[0]


def _sheets(content: bytes) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Each sheet of a workbook, or the text under each separator that it might have."""
    from .reader.formats.excel import xls_sheets, xlsx_sheets
    from .reader.formats.table_finder import tidy

    def tidied(rows: Iterator[Sequence[object]]) -> Iterator[list[str]]:
        try:
            for row in rows:
                yield ["" if cell is None else tidy(str(cell)) for cell in row]
        except csv.Error as error:
            raise InputError(f"it is not CSV ({error}). Save it as CSV or Excel.") from None

    if content.startswith((b"PK", b"\xd0\xcf")):
        zipped = content.startswith(b"PK")
        sheets = xlsx_sheets(io.BytesIO(content)) if zipped else xls_sheets(content)
        yield from (("", tidied(cells())) for cells in sheets.values())
        return
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    for separator in "\t;|,":
        lines = io.StringIO(text, newline="")
        yield separator, tidied(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _places(header: Sequence[str], columns: Mapping[str, Sequence[str]]) -> dict[str, int]:
    def plain(name: str) -> str:
        return re.sub(r"[\W_]", "", name).casefold()

    written = [plain(cell) for cell in header]
    places = {}
    for name, others in columns.items():
        if spelling := next((s for s in map(plain, (name, *others)) if s in written), None):
            if written.count(spelling) > 1:
                raise InputError(f"two columns are named `{name}`. Rename one.")
            places[name] = written.index(spelling)
    return places


def _records(
    rows: Iterator[tuple[int, list[str]]], places: Mapping[str, int], width: int
) -> Iterator[Record]:
    for line, row in rows:
        if line > MOST_ROWS:
            raise InputError(f"it has over {MOST_ROWS:,} rows. Remove the older ones.")
        if any(row[width:]):
            raise InputError(
                f"line {line} has more cells than the header. Put quotes around a number or a "
                "name that contains the separator."
            )
        if any(row) and not _COMMENT.match(row[0]):
            cells = {name: row[i] for name, i in places.items() if i < len(row) and row[i]}
            yield Record(line, cells, row)


def _numbers(cell: str) -> dict[str, float]:
    """What the cell means under each decimal mark that fits it."""
    text = _ORNAMENT.sub("", cell).replace("\u2212", "-").replace("\u2013", "-")
    text = re.sub(r"^\((.*)\)$|^([^-]*)-$", r"-\1\2", text)  # as accountants write a negative
    unit = 100 if text.endswith("%") else 1
    text = text.removesuffix("%")
    return {
        mark: float(text.replace(other, "").replace(mark, ".")) / unit
        for mark, other in (".,", ",.")
        if _NUMBER[mark].fullmatch(text)
    }


def _dates(cell: str) -> dict[bool, date]:
    """What the cell means with the day first (True) and with the month first."""
    if re.fullmatch(r"[3-6]\d{4}(\.0)?", cell):  # a spreadsheet's day number
        return dict.fromkeys((True, False), date.fromordinal(int(float(cell)) + 693_594))
    if parts := re.match(r"(\d\d?)([-./])(\d\d?)\2(\d{4}|\d\d)\b", cell):
        first, second, year = int(parts[1]), int(parts[3]), int(parts[4])
        orders = {True: (second, first)} | ({} if parts[2] == "." else {False: (first, second)})
        texts = {
            key: f"{year + 2000 * (year < 100)}-{m:02}-{d:02}" for key, (m, d) in orders.items()
        }
        days = {
            key: pd.to_datetime(t, format="%Y-%m-%d", errors="coerce") for key, t in texts.items()
        }
    else:
        whole = len(re.findall(r"\d+|[^\W\d]+", cell)) >= 3 or re.fullmatch(r"\d{8}", cell)
        day = pd.to_datetime(cell, format="mixed", errors="coerce") if whole else pd.NaT
        days = dict.fromkeys((True, False), day)
    return {key: day.date() for key, day in days.items() if isinstance(day, pd.Timestamp)}
