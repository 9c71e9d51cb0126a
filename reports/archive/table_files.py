"""A report's tables as parquet files, whose bytes depend on the rows alone."""

import io
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq

from ..tables.schemas import COMPRESSION

_ROW_GROUP = 2**17
_SINGLE_PRECISION = [
    "bipower",
    "medrv",
    "semivariance_down",
    "semivariance_up",
    "quarticity",
    "subsampled",
    "kernel",
    "jump_z",
    "variance_noise",
]
"""Columns of `realized` with a sampling error of several percent, whose last nine digits would fill
a fifth of a report. They keep their type."""


def report_file(table: pa.Table, day: date) -> bytes:
    """`table` with its `as_of` column, which follows the ticker or the book."""
    fields = list(table.schema)
    schema = pa.schema([fields[0], pa.field("as_of", pa.date32()), *fields[1:]])
    floats = [f.name for f in fields if f.type == pa.float64() and f.name != "tail_probability"]
    sink = io.BytesIO()  # it grows in place, where Arrow's own would hold the file twice
    with pq.ParquetWriter(
        sink,
        schema,
        compression=COMPRESSION,
        use_dictionary=[column for column in schema.names if column not in floats],  # pyright: ignore[reportArgumentType]
        use_byte_stream_split=floats,  # pyright: ignore[reportArgumentType]
    ) as writer:
        for start in range(0, len(table), _ROW_GROUP):
            rows = _rounded(table.slice(start, _ROW_GROUP).combine_chunks())
            writer.write_table(rows.add_column(1, "as_of", pa.repeat(day, len(rows))))
    return sink.getvalue()


def _rounded(table: pa.Table) -> pa.Table:
    columns = [
        column.cast(pa.float32()).cast(pa.float64()) if name in _SINGLE_PRECISION else column
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]
    return pa.table(columns, schema=table.schema)
