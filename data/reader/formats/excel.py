"""Excel workbooks, whose sheets are read as rows of text."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from itertools import islice
from typing import IO, Any

from ....models.errors import InputError
from .table_finder import PROBE_ROWS, Row, find_grid, tidy
from .tables import SAMPLE_ROWS, Block, Request, Table

Cells = Callable[[], Iterator[Sequence[object]]]
"""Yields a sheet's rows from the top."""

_BLOCK_ROWS = 20_000


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise
    except Exception as error:  # the libraries let the exceptions of their parsers through
        raise InputError(
            f"the workbook is damaged or has a password ({error}). Save it again, or as CSV."
        ) from None


def xlsx_sheets(stream: IO[bytes]) -> dict[str, Cells]:
    import openpyxl  # slow to import, and seldom needed

    def cells(sheet: Any) -> Iterator[Sequence[object]]:
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        with _readable():
            yield from sheet.iter_rows(values_only=True)

    with _readable(), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    return {sheet.title: partial(cells, sheet) for sheet in book.worksheets}


def xls_sheets(content: bytes) -> dict[str, Cells]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def cells(sheet: Any) -> Iterator[Sequence[object]]:
        with _readable():
            yield from (list(map(value, row)) for row in sheet.get_rows())

    with _readable():
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    return {sheet.name: partial(cells, sheet) for sheet in book.sheets()}


def sheet_table(title: str, cells: Cells) -> Table:
    def rows(width: int) -> Iterator[Row]:
        for values in cells():
            yield [*map(_cell_text, values), *[""] * (width - len(values))]

    head = list(islice(rows(0), SAMPLE_ROWS + PROBE_ROWS))
    width = max(map(len, head), default=0)
    head = [row + [""] * (width - len(row)) for row in head]
    grid = find_grid(head)

    def blocks(request: Request) -> Iterator[Block]:
        data, line = islice(rows(width), grid.skip, None), grid.skip + 1
        while piece := list(islice(data, _BLOCK_ROWS)):
            yield grid.block([row[:width] for row in piece], line, request)
            line += len(piece)

    format = f"Excel sheet {title!r}{grid.remarks()}"
    return Table(grid.names, grid.sample(head), blocks, format, grid.owners, unit="row")


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value).removeprefix("0 days, ")
    return "" if value is None else tidy(str(value))
