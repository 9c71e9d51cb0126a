"""From a file to the tables inside it. Content decides the format, not the file's name."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

import pyarrow as pa

from ....models.errors import InputError
from .. import limits
from ..sources import Source, failure, is_url, is_wanted, stem
from .excel import Cells, sheet_table, xls_sheets, xlsx_sheets
from .tables import NoTableError, Table
from .text import Opener, text_table
from .typed import feather_table, parquet_table

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_MOST_LAYERS = 3
_PACKED_BYTES_TRIED = 2**19


class Part(NamedTuple):
    """One table of a source: the file itself, a member of an archive or a sheet."""

    name: str
    """Empty if the source has no other part."""
    load: Callable[[], Table]
    ticker: str = ""
    """The instrument that its name suggests."""


@contextmanager
def open_parts(source: Source, encoding: str | None) -> Iterator[list[Part]]:
    """The tables of one file, which can be loaded while the context is open."""
    with ExitStack() as stack:
        limits.check_file_size(source.size)
        path = Path(source.location)
        if is_url(source.location) or not path.is_file():
            path = _fetch(source, stack)
        size = path.stat().st_size
        limits.check_file_size(size)
        yield _parts(partial(path.open, "rb"), size, encoding, stack, layers=0)


def _fetch(source: Source, stack: ExitStack) -> Path:
    """A local copy of a URL or a pipe, since a source is read more than once."""
    path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="volar-"))) / "source"
    try:
        with _open_stream(source.location) as stream, path.open("wb") as copy:
            while data := stream.read(2**22):
                limits.check_file_size(copy.tell() + len(data))
                copy.write(data)
    except InputError:
        raise
    except Exception as error:  # each remote file system has its own exceptions
        raise InputError(failure(error, source.location)) from None
    return path


def _open_stream(location: str) -> IO[bytes]:
    if not is_url(location):
        return Path(location).open("rb")
    import fsspec

    system, path = fsspec.url_to_fs(location)
    return system.open(path, "rb", **({"block_size": 0} if location.startswith("http") else {}))


class _Unpacked(io.RawIOBase):
    """An unpacking stream that stops at the limits, whatever the file declares."""

    def __init__(self, stream: IO[bytes], packed: IO[bytes], file_size: int) -> None:
        self._stream, self._packed, self._file_size, self._count = stream, packed, file_size, 0

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size)
        self._count += len(data)
        limits.check_unpacked_size(self._count, min(self._packed.tell(), self._file_size))
        return data

    def tell(self) -> int:
        return self._count


@contextmanager
def _unpacking(
    opener: Opener, unpack: Callable[[IO[bytes]], Any], size: int
) -> Iterator[IO[bytes]]:
    with opener() as packed, unpack(packed) as stream:
        yield cast(IO[bytes], _Unpacked(stream, packed, size))


def _check_packing(opener: Opener, unpack: Callable[[IO[bytes]], Any], size: int) -> None:
    """Unpack the start without parsing it, so that a decompression bomb is refused at once."""
    with opener() as packed, unpack(packed) as stream:
        unpacked = _Unpacked(stream, packed, size)
        while unpacked.read(2**20) and packed.tell() < _PACKED_BYTES_TRIED:
            pass


def _seekable(opener: Opener, stack: ExitStack) -> IO[bytes]:
    stream = stack.enter_context(opener())
    if isinstance(stream, io.BufferedReader):
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 (the stack closes it)
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def _parts(
    opener: Opener, size: int, encoding: str | None, stack: ExitStack, layers: int
) -> list[Part]:
    if layers > _MOST_LAYERS:
        raise InputError(f"it is packed more than {_MOST_LAYERS} times over. Unpack it first.")
    with opener() as stream:
        head = stream.read(262)
    for magic, unpack in _UNPACKERS.items():
        if head.startswith(magic):
            _check_packing(opener, unpack, size)
            unpacked = partial(_unpacking, opener, unpack, size)
            return _parts(unpacked, size, encoding, stack, layers + 1)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_parts(_seekable(opener, stack), size, encoding, stack, layers + 1)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        workbook = _seekable(opener, stack)
        limits.check_unpacked_size(workbook.seek(0, io.SEEK_END), size, workbook=True)
        workbook.seek(0)
        return _sheet_parts(xls_sheets(workbook.read()))
    return [Part("", partial(_load, head, opener, encoding, stack))]


def _load(head: bytes, opener: Opener, encoding: str | None, stack: ExitStack) -> Table:
    if head.startswith(b"PAR1"):
        return parquet_table(_seekable(opener, stack))
    if head.startswith(b"ARROW1"):
        return feather_table(_seekable(opener, stack))
    if head[257:] == b"ustar":
        raise NoTableError("it is a tar archive. Unpack it and give the folder.")
    return text_table(opener, encoding)


def _zip_parts(
    stream: IO[bytes], size: int, encoding: str | None, stack: ExitStack, layers: int
) -> list[Part]:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    members = sorted(archive.infolist(), key=lambda member: member.filename)
    workbook = "xl/workbook.xml" in archive.namelist()
    limits.check_unpacked_size(sum(m.file_size for m in members), size, workbook=workbook)
    if workbook:
        return _sheet_parts(xlsx_sheets(stream))
    if {"xl/workbook.bin", "content.xml"} & set(archive.namelist()):
        raise InputError("it is an .xlsb or .ods workbook. Save it as .xlsx or CSV.")
    if any(member.flag_bits & 1 for member in members):
        raise InputError("the archive has a password. Unpack it first.")
    parts = [
        Part("/".join(filter(None, (name, part.name))), part.load, part.ticker or stem(name))
        for member in members
        if is_wanted(name := member.filename, any_suffix=False)
        for part in _parts(partial(archive.open, member), size, encoding, stack, layers)
    ]
    if not parts:
        raise NoTableError("the archive holds no CSV, text, parquet or Excel file.")
    return parts


def _sheet_parts(sheets: dict[str, Cells]) -> list[Part]:
    if not sheets:
        raise InputError("the workbook has no sheet of cells. Export the prices again.")
    return [
        Part(t, partial(sheet_table, t, cells), _sheet_ticker(t)) for t, cells in sheets.items()
    ]


def _sheet_ticker(title: str) -> str:
    """Sheets named "Sheet2" or "March 2024" continue one instrument; others each hold their own."""
    continued = (
        r"(sheet|tabelle|feuil|hoja|foglio|лист|data|part|page) ?\d*|(.*\W)?(19|20)\d\d(\W.*)?"
    )
    return "" if re.fullmatch(continued, title, re.IGNORECASE) else title
