"""Delimited text: encoding, separator, and blocks through Arrow or, if untidy, line by line."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import IO

import pyarrow as pa
import pyarrow.csv

from ....models.errors import InputError
from .. import limits
from ..columns.vocabulary import meaning
from .table_finder import PROBE_ROWS, Grid, Row, find_grid, header_row, stamp_column, tidy
from .tables import SAMPLE_ROWS, Block, NoTableError, Request, Table

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_BYTES = 8 * 2**20
_SAMPLE_BYTES = 2**18
_PIECE_BYTES = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932", "cp949", "cp1250", "cp850", "mac-roman")
_SEPARATORS = {
    "\t": "tab",
    ";": "semicolon",
    "|": "bar",
    ",": "comma",
    "~": "tilde",
    "^": "caret",
    " ": "space",
}
# Spaces separate cells, except those inside a stamp: before its time, AM or PM, or its zone.
_SPACED_CELL = re.compile(
    r'"[^"]*"|(?:\S+ )??\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?(?: (?:UTC|GMT\S*|[A-Z]{1,2}[SD]T)\b)?|\S+'
)
_CLOCK_APART = re.compile(r'"[^"]*"|\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?|\S+')
_HOLDS_STAMP = re.compile(r"\d:\d\d|(?<![.\d])\d{8}|\d\d[-/]\d\d")
_LINES_IN_A_ROW = 40


def text_table(opener: Opener, encoding: str | None) -> Table:
    with opener() as stream:
        head = stream.read(_SAMPLE_BYTES)
    encoding = _encoding(head, encoding)
    lines = _first_lines(opener, encoding)
    dialect = _dialect(lines)
    rows = [dialect.split(line) for line in lines]
    grid = find_grid(rows)

    def blocks(request: Request) -> Iterator[Block]:
        line = 1
        for chunk in _chunks(opener, encoding, BLOCK_BYTES):
            while line <= grid.skip and chunk:
                end = re.search(rb"\r\n?|\n|$", chunk)
                chunk, line = memoryview(chunk)[end.end() if end else 0 :], line + 1
            for block, count in _parse(chunk, line, dialect, grid, request) if chunk else ():
                line += count
                yield block

    coded = "" if encoding == "utf-8" else f" in {encoding}"
    return Table(
        grid.names,
        grid.sample(rows),
        blocks,
        f"{_SEPARATORS[dialect.separator]}-separated text{coded}{grid.remarks()}",
        grid.owners,
        dialect.separator,
    )


def _encoding(head: bytes, declared: str | None) -> str:
    """Among code pages, the one under which the header makes sense: digits are alike in all."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if declared:
        return codecs.lookup(declared).name
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(head) / 2 and head.count(0) < 0.6 * len(head):
            return name
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head[:2000])) > 20:
        raise NoTableError("it is not text, parquet or an Excel workbook. Save it as CSV.")
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(head)
        return "utf-8"

    def known_names(page: str) -> int:
        cells = re.split(r"[\t;|,\r\n]", head[:2000].decode(page, "replace"))
        return sum(bool(meaning(cell).role) for cell in cells if "\ufffd" not in cell)

    return max(_CODE_PAGES, key=known_names)


def _utf8(opener: Opener, encoding: str, size: int) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    with opener() as stream:
        while data := stream.read(size):
            yield data if encoding == "utf-8" else decoder.decode(data).encode(errors="replace")


def _chunks(opener: Opener, encoding: str, size: int) -> Iterator[memoryview]:
    """The text as UTF-8, in pieces that end with a line."""
    rest = b""
    for data in _utf8(opener, encoding, size):
        data = rest + data
        _check_line_lengths(data)
        end = _last_line_end(data, 0, len(data) - data.endswith(b"\r"))  # it may precede a \n
        rest = data[end:]
        if end:
            yield memoryview(data)[:end]
    if rest:
        yield memoryview(rest)


def _last_line_end(data: bytes, start: int, stop: int) -> int:
    feed = data.rfind(b"\n", start, stop)
    return max(feed, data.rfind(b"\r", max(feed, start), stop)) + 1


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        start = _last_line_end(data, start, start + limits.LINE_BYTES + 1)
        if not start:
            raise InputError(
                f"a line is longer than the limit of {limits.size_text(limits.LINE_BYTES)}. "
                "Save the prices with one bar or trade on each line."
            )


def _lines(chunk: memoryview) -> list[str]:
    """The lines; one with a quoted line break stands whole at its last line, after empty ones."""
    lines = [line.decode(errors="replace") for line in bytes(chunk).splitlines()]
    for first in (n for n in range(len(lines)) if lines[n].count('"') % 2):
        for last in range(first + 1, min(first + _LINES_IN_A_ROW, len(lines))):
            if _HOLDS_STAMP.search(lines[last]):
                break  # a stray quote must not swallow the rows after it
            if lines[last].count('"') % 2:
                whole = " ".join(lines[first : last + 1])
                lines[first : last + 1] = [*[""] * (last - first), whole]
                break
    return lines


def _first_lines(opener: Opener, encoding: str) -> list[str]:
    lines: list[str] = []
    size = 0
    for chunk in _chunks(opener, encoding, _SAMPLE_BYTES):
        lines += _lines(chunk)
        size += len(chunk)
        if len(lines) > SAMPLE_ROWS or size > 4 * limits.LINE_BYTES:
            break
    opening = "".join(lines[:3]).lstrip("\ufeff \t").lower()
    if re.match(r"\{|\[\s*[\[{]|<(\?xml|!doctype|html|table)", opening):
        raise NoTableError("it is JSON, XML or a web page, not a table. Save the prices as CSV.")
    return lines[: SAMPLE_ROWS + PROBE_ROWS]


@dataclass(frozen=True)
class _Dialect:
    separator: str
    pattern: re.Pattern[str] | None = None
    wrapped: bool = False
    """Each line is one quoted cell, as a spreadsheet saves text that it did not split."""

    @property
    def suits_arrow(self) -> bool:
        return not (self.pattern or self.wrapped)

    def split(self, line: str) -> Row:
        if self.wrapped:
            line = line.strip("\ufeff ").removeprefix('"').removesuffix('"').replace('""', '"')
        if self.pattern:
            cells = self.pattern.findall(line)
        elif '"' in line:
            reader = csv.reader(
                [line.lstrip("\ufeff")], delimiter=self.separator, skipinitialspace=True
            )
            try:
                cells = next(reader)
            except csv.Error:
                cells = [line]
        else:
            cells = line.split(self.separator)
        return [tidy(cell) for cell in cells]


def _dialect(lines: list[str]) -> _Dialect:
    """The separator under which most lines hold a date and a number."""
    probe = [line for line in lines if line.strip()][:PROBE_ROWS]
    apart = any(re.search(r"(?i)\bdate>?\s+<?time\b", line) for line in probe[:20])
    wrapped = sum(bool(re.fullmatch(r'"([^"]|"")*"', line)) for line in probe) > len(probe) / 2
    marks = [mark for mark in "\t;|,~^" if any(mark in line for line in probe)]
    dialects = [_Dialect(mark, wrapped=wrapped) for mark in marks]
    if len(dialects) == 1 and stamp_column([dialects[0].split(line) for line in probe[:5]])[1]:
        return dialects[0]
    scores = {
        dialect: stamp_column([dialect.split(line) for line in probe])[1] for dialect in dialects
    }
    if any(scores.values()):
        return max(scores, key=lambda dialect: scores[dialect])
    for dialect in dialects:
        if header_row([dialect.split(line) for line in probe]) is not None:
            return dialect
    spaces = _Dialect(" ", _CLOCK_APART if apart else _SPACED_CELL)
    spaced = stamp_column([spaces.split(line) for line in probe])[1]
    return spaces if spaced > len(probe) / 3 else _Dialect(",")


def _parse(
    chunk: memoryview, line: int, dialect: _Dialect, grid: Grid, request: Request
) -> Iterator[tuple[Block, int]]:
    """Blocks, each with the number of lines that it took."""
    tidy_enough = dialect.suits_arrow and max([*request.texts, *request.numbers]) < grid.width
    if tidy_enough:
        for number_type in (pa.float64(), pa.string()):
            try:
                table = _arrow_table(chunk, dialect.separator, grid.width, request, number_type)
            except pa.ArrowInvalid:
                continue
            if _row_per_line(chunk, table.num_rows):
                columns = {int(n): table[n].combine_chunks() for n in table.column_names}
                yield Block(columns, range(line, line + table.num_rows)), table.num_rows
                return
    # One footer should not send a whole chunk the slow way.
    pieces = _pieces(bytes(chunk)) if tidy_enough and len(chunk) > 2 * _PIECE_BYTES else []
    if len(pieces) < 2:
        lines = _lines(chunk)
        yield grid.block(map(dialect.split, lines), line, request), len(lines)
        return
    for piece in pieces:
        for block, count in _parse(piece, line, dialect, grid, request):
            line += count
            yield block, count


def _pieces(data: bytes) -> list[memoryview]:
    edges = [0]
    while edges[-1] < len(data):
        edges.append(data.find(b"\n", edges[-1] + _PIECE_BYTES) + 1 or len(data))
    return [memoryview(data[start:stop]) for start, stop in pairwise(edges)]


def _row_per_line(chunk: memoryview, rows: int) -> bool:
    """False if an open quote joined lines."""
    data = chunk.obj
    return not (isinstance(data, bytes) and b'"' in data) or len(bytes(chunk).splitlines()) == rows


def _arrow_table(
    chunk: memoryview, separator: str, width: int, request: Request, number_type: pa.DataType
) -> pa.Table:
    types = {str(place): number_type for place in request.numbers}
    types |= {str(place): pa.string() for place in request.texts}
    return pyarrow.csv.read_csv(
        pa.BufferReader(chunk),
        pyarrow.csv.ReadOptions(column_names=[str(place) for place in range(width)]),
        pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=types, include_columns=list(types), decimal_point=request.decimal
        ),
    )
