"""Tables whose cells have types: parquet, Feather and DataFrames."""

import ast
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from ..arrow import as_text
from ..columns.vocabulary import meaning
from .table_finder import tidy
from .tables import BLOCK_ROWS, SAMPLE_ROWS, Block, NoTableError, Request, Table

Batches = Callable[[Sequence[int], int], Iterator[Sequence[pa.Array]]]
"""Given column positions and a number of rows, yields those columns in pieces."""


def parquet_table(stream: IO[bytes]) -> Table:
    file = pyarrow.parquet.ParquetFile(stream, pre_buffer=False, buffer_size=2**20)
    names = file.schema_arrow.names

    def batches(places: Sequence[int], rows: int) -> Iterator[Sequence[pa.Array]]:
        wanted = [names[place] for place in places]
        for batch in file.iter_batches(rows, columns=wanted):
            yield [batch[name] for name in wanted]

    return _typed_table(names, batches, "parquet")


def feather_table(stream: IO[bytes]) -> Table:
    file = pa.ipc.open_file(stream)

    def batches(places: Sequence[int], rows: int) -> Iterator[Sequence[pa.Array]]:
        for batch in map(file.get_batch, range(file.num_record_batches)):
            for start in range(0, len(batch), rows):
                yield [batch[place][start : start + rows] for place in places]

    return _typed_table(file.schema.names, batches, "Feather")


def frame_table(frame: pd.DataFrame) -> Table:
    index = frame.index
    levels = [] if isinstance(index, pd.RangeIndex) else list(range(index.nlevels))
    columns = [index.get_level_values(level).to_series() for level in levels]
    columns += [frame.iloc[:, place] for place in range(frame.shape[1])]
    names = [index.names[level] or "" for level in levels]
    if isinstance(index, pd.MultiIndex):  # an unnamed level of words is the ticker
        names = [
            name or ("ticker" if str(column.iloc[:1].max())[:1].isalpha() else "")
            for name, column in zip(names, columns, strict=False)
        ]
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    names += ["" if numbered else name for name in frame.columns]

    def batches(places: Sequence[int], rows: int) -> Iterator[Sequence[pa.Array]]:
        for start in range(0, len(frame), rows):
            yield [_from_pandas(columns[place].iloc[start : start + rows]) for place in places]

    return _typed_table(names, batches, "DataFrame")


def _from_pandas(column: pd.Series) -> pa.Array:
    if column.dtype != object and not isinstance(column.dtype, pd.PeriodDtype):
        with suppress(pa.ArrowException):
            array = pa.array(column, from_pandas=True)
            return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    # As text, each object keeps its own zone and type.
    return pa.array(column.astype(object).where(column.notna(), "").map(str).tolist(), pa.string())


def _simple(array: pa.Array) -> pa.Array:
    """A column as time stamps, numbers or text."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if pa.types.is_timestamp(kind) or pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return array
    if pa.types.is_duration(kind):
        array = array.cast(pa.duration("ns")).view(pa.time64("ns"))
    try:
        return as_text(array)
    except pa.ArrowException:  # lists, structs and raw bytes hold no prices
        return pa.repeat("", len(array))


def _name_and_owner(label: Any) -> tuple[str, str]:
    """Split a two-level pandas label, such as ("Close", "AAPL"), or its text in parquet."""
    if isinstance(label, str) and label.startswith("('") and len(label) < 200:
        with suppress(ValueError, SyntaxError):
            label = ast.literal_eval(label)
    if not isinstance(label, tuple):
        return (
            "" if str(label).startswith(("__index_level", "Unnamed: ")) else tidy(str(label))
        ), ""
    # One-letter tickers such as C and V are also short names of fields.
    parts = sorted(map(str, label), key=lambda part: (not meaning(part).role, -len(part)))
    return parts[0], " ".join(parts[1:]).strip()


def _typed_table(labels: Sequence[Any], batches: Batches, format: str) -> Table:
    head = next(batches(range(len(labels)), SAMPLE_ROWS), None)
    if not head or not len(head[0]):
        raise NoTableError("it has no rows of prices. Export the prices again.")

    def blocks(request: Request) -> Iterator[Block]:
        places, row = sorted({*request.texts, *request.numbers}), 1
        for arrays in batches(places, BLOCK_ROWS):
            count = len(arrays[0])
            yield Block(
                dict(zip(places, map(_simple, arrays), strict=True)), range(row, row + count)
            )
            row += count

    names, owners = map(list, zip(*map(_name_and_owner, labels), strict=True))
    sample = [[tidy(cell) for cell in as_text(_simple(array)).to_pylist()] for array in head]
    return Table(names, sample, blocks, format, owners if any(owners) else (), unit="row")
