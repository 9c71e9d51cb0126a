"""Writing sheets as an .xlsx file, in which text stays text and equal sheets give equal bytes."""

import io
import math
import re
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time
from itertools import islice
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

_MOST_ROWS = 1_048_575  # that Excel holds under a header
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@")
_WRAPPED_FROM = 60  # characters of a column's width
_LINE_POINTS = 15
TEXT = "@"


class Column(NamedTuple):
    title: str
    key: str
    format: str = TEXT
    """An Excel number format."""
    width: int = 13


class Sheet(NamedTuple):
    title: str
    columns: Sequence[Column]
    rows: Sequence[dict[str, Any]]


def xlsx_bytes(sheets: Iterable[Sheet], day: date) -> bytes:
    """The workbook of the sheets that have rows. It is dated `day`, not the time of writing."""
    book = Workbook(write_only=True)
    book.properties.creator = "volar"
    book.properties.created = book.properties.modified = datetime.combine(day, time())
    for sheet in sheets:
        for number, start in enumerate(range(0, len(sheet.rows), _MOST_ROWS), 1):
            rows = list(islice(sheet.rows, start, start + _MOST_ROWS))
            _write(book, Sheet(sheet.title + f" {number}" * (number > 1), sheet.columns, rows))
    stored = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(stored, "w")).save()
    return _undated(stored)


def _write(book: Workbook, sheet: Sheet) -> None:
    page = book.create_sheet(sheet.title)
    page.freeze_panes = "B2"
    page.auto_filter.ref = f"A1:{get_column_letter(len(sheet.columns))}{len(sheet.rows) + 1}"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.row_dimensions[1].height = 3 * _LINE_POINTS
    page.print_title_rows = "1:1"
    header, cells = [], []
    for number, column in enumerate(sheet.columns, 1):
        page.column_dimensions[get_column_letter(number)].width = column.width
        side, indent = ("left", 1) if column.format == TEXT else ("right", 0)
        title = WriteOnlyCell(page, column.title)
        title.font, title.fill = Font("Calibri", 11, b=True), PatternFill("solid", "E8ECF2")
        # The filter's button covers the lower right corner.
        title.alignment = Alignment(side, "top", wrap_text=True, indent=indent)
        header.append(title)
        cell = WriteOnlyCell(page)
        cell.number_format = column.format
        cell.alignment = Alignment(
            side, "top", wrap_text=column.width >= _WRAPPED_FROM, indent=indent
        )
        cells.append(cell)
    page.append(header)
    wrapped = [column for column in sheet.columns if column.width >= _WRAPPED_FROM]
    for number, row in enumerate(sheet.rows, 2):
        for column in wrapped:  # LibreOffice does not fit a row to its text on opening
            lines = math.ceil(1.15 * len(row.get(column.key) or "") / column.width)
            page.row_dimensions[number].height = _LINE_POINTS * min(max(lines, 1), 25)
        page.append(_filled(cells, [row.get(column.key) for column in sheet.columns]))


def _filled(cells: Sequence[Any], values: Sequence[Any]) -> Iterator[Any]:
    """Each column's one styled cell, which openpyxl writes out before the next row."""
    for cell, value in zip(cells, values, strict=True):
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if value and isinstance(value, str):
            cell.value = _NOT_IN_XML.sub(lambda code: repr(code[0])[1:-1], value)
            cell.data_type = "s"  # openpyxl takes "=..." for a formula and "#N/A" for an error
            cell.quotePrefix = value.startswith(_FORMULA_STARTS)
        else:
            unknown = value == "" or (isinstance(value, float) and not math.isfinite(value))
            cell.value = None if unknown else value
        yield cell


def _undated(stored: io.BytesIO) -> bytes:
    """The same archive, compressed, without the times at which its members were written."""
    packed = io.BytesIO()
    with zipfile.ZipFile(stored) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            member = zipfile.ZipInfo(name)
            member.compress_type, member.create_system = zipfile.ZIP_DEFLATED, 0
            with source.open(name) as content, target.open(member, "w") as copy:
                shutil.copyfileobj(content, copy)
    return packed.getvalue()
