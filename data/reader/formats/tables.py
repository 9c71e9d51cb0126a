"""The one shape in which every file format reaches the rest of the reader."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from ....models.errors import InputError

SAMPLE_ROWS = 1000
BLOCK_ROWS = 250_000


class NoTableError(InputError):
    """There are no prices here. In an archive or workbook the other parts may have some."""


class Block(NamedTuple):
    """Some consecutive rows of a table."""

    columns: dict[int, pa.Array]
    lines: Sequence[int]
    """Each row's line or row number, as an editor or spreadsheet shows it."""
    misshapen: Sequence[tuple[int, list[str]]] = ()
    """Lines with too few or too many cells, which are not in `columns`."""
    void: Sequence[int] = ()
    """Lines whose trades the source marks as no market prices. They are not in `columns`."""


class Request(NamedTuple):
    """The columns to read, by position. `numbers` may come as floats or as text."""

    texts: Sequence[int]
    numbers: Sequence[int] = ()
    decimal: str = "."


@dataclass(frozen=True)
class Table:
    """Named columns, a sample of them as text, and a way to read them all in bounded blocks."""

    names: list[str]
    """Empty strings where there is no header."""
    sample: list[list[str]]
    """The first cells of each column."""
    blocks: Callable[[Request], Iterator[Block]]
    format: str
    """For the description: "comma-separated text", "parquet"."""
    owners: Sequence[str] = ()
    """Each column's ticker, where a header row gives them."""
    separator: str = ""
    unit: str = "line"
    """What messages call a row."""

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def find(self, name: str, option: str) -> int:
        """The column that an option gives by name or by number."""
        for fold in (str, str.casefold):
            names = [fold(known).strip("<>") for known in self.names]
            if (wanted := fold(name).strip(" <>")) in names and wanted:
                return names.index(wanted)
        if name.strip().isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        known = ", ".join(filter(None, self.names[:20])) or f"numbered 1 to {len(self.names)}"
        raise InputError(f"{option} {name!r} is not a column. The columns are {known}.")
