"""Folders that hold each ticker's latest result: `HOME/estimates/` and `HOME/backtests/`."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...data.errors import StoreError
from ..tables.schemas import COMPRESSION
from .folders import publish

Packed = dict[str, bytes]
"""One ticker's tables by name, each as parquet: years of forecasts are too large unpacked."""


def update_latest(home: Path, folder: Path, results: Mapping[str, Packed]) -> bool:
    """Replace the rows of the tickers in `results`, and keep those of all others."""
    files = {}
    for name in next(iter(results.values())):
        path = folder / f"{name}.parquet"
        try:
            files[path.name] = _merged(path, {t: tables[name] for t, tables in results.items()})
        except (pa.ArrowException, OSError) as error:
            raise StoreError(
                f"{path} cannot be read ({error}). Move {folder} away and run the command again "
                "for all tickers."
            ) from error
    return publish(files, folder, home)


def unpack(content: bytes) -> pa.Table:
    return pq.read_table(pa.BufferReader(content))


def _merged(path: Path, parts: Mapping[str, bytes]) -> bytes:
    """A parquet file with one row group a ticker, so that only one is unpacked at a time."""
    schema = pq.read_schema(pa.BufferReader(next(iter(parts.values()))))
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, schema, compression=COMPRESSION) as writer:
        for table in _in_ticker_order(path, parts):
            widened = pa.concat_tables([schema.empty_table(), table], promote_options="default")
            if len(table):
                writer.write_table(widened, row_group_size=len(table))
    return sink.getvalue().to_pybytes()


def _in_ticker_order(path: Path, parts: Mapping[str, bytes]) -> Iterator[pa.Table]:
    waiting = sorted(parts, reverse=True)
    if path.exists():
        with pq.ParquetFile(path) as saved:
            for group in range(saved.num_row_groups):
                table = saved.read_row_group(group)
                ticker = table["ticker"][0].as_py()
                while waiting and waiting[-1] < ticker:
                    yield unpack(parts[waiting.pop()])
                if ticker not in parts:
                    yield table
    yield from (unpack(parts[ticker]) for ticker in reversed(waiting))
