"""The Arrow schema of every table that volar writes (docs/reference.md)."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

COMPRESSION = "zstd"

Columns = dict[str, Any]
"""Arrays of one length: numpy's, or Arrow's for text. A night spares itself the DataFrames."""

_TEXT = pd.StringDtype("pyarrow", np.nan)
_TYPES = {"": pa.float64(), "s": pa.string(), "i": pa.int64(), "b": pa.bool_(), "d": pa.date32()}


def schema_of(columns: str) -> pa.Schema:
    """From "name:type ...", where the type is s(tring), i(nteger), b(ool), d(ate) or a float."""
    fields = (column.partition(":") for column in columns.split())
    return pa.schema([(name, _TYPES[kind]) for name, _, kind in fields])


def _schema(columns: str) -> pa.Schema:
    return schema_of(f"ticker:s {columns}")


_QUESTION = "model:s basis:s horizon_days:i tail_probability"
_SERIES = "model:s basis:s measure:s horizon_days:i tail_probability"

REPORT_TABLES = {
    "realized": _schema(
        "date:d rv ret n_returns:i flags:s bipower medrv semivariance_down semivariance_up "
        "quarticity subsampled kernel jump_z high low close variance basis:s variance_noise"
    ),
    "har": _schema("term:s estimate std_error"),
    "parameters": _schema("model:s parameter:s estimate std_error ci_low ci_high status:s"),
    "fits": _schema("model:s first_day:d last_day:d n_days:i j_stat j_pvalue converged:b notes:s"),
    "volar": _schema(
        "model:s basis:s quantity:s horizon_days:i tail_probability daily annualized recommended:b "
        "annualized_low annualized_high testable:b rests_on:s history_days:i"
    ),
    "first_passage": _schema(
        "model:s basis:s horizon_days:i level probability wiener_probability recommended:b "
        "std_error includes_gap:b"
    ),
    "return_risk": _schema(
        f"{_QUESTION} var es spr recommended:b includes_gap:b var_low var_high es_low es_high "
        "spr_low spr_high var_std_error es_std_error spr_std_error rests_on:s history_days:i"
    ),
    "crossing_levels": _schema("horizon_days:i method:s level note:s"),
    "exit_times": _schema("model:s width mean_exit_minutes observed_minutes"),
    "positions": _schema(
        "name:s size stop_loss take_profit horizon_days:i tail_probability var_money spr_money "
        "stop_probability take_profit_probability includes_gap:b"
    ),
    "events": _schema(
        "date:d kind:s when:s days_ahead:i horizon_days:i tail_probability var_added volar_added"
    ),
    "quality": _schema("date:d check:s action:s detail:s"),
}
_BACKTEST_TABLES = {
    "forecasts": _schema(
        f"date:d {_SERIES} forecast outcome recommended:b es breach_probability outcome_basis:s "
        "fitted_through:d window_days:i"
    ),
    "scores": _schema(
        f"{_SERIES} recommended:b n_days:i breaches:i breach_rate expected_rate kupiec_pvalue "
        "christoffersen_pvalue conditional_coverage_pvalue es_pvalue traffic_light:s "
        "traffic_light_last_year:s pinball_loss outcome_basis:s dq_pvalue fz_loss qlike "
        "loss_ratio dm_pvalue mcs_pvalue"
    ),
    "subset_scores": _schema(
        f"{_SERIES} recommended:b subset:s n_days:i breaches:i breach_rate expected_rate "
        "kupiec_pvalue es_pvalue pinball_loss fz_loss"
    ),
}


def arrow_table(name: str, ticker: str, rows: pd.DataFrame | Columns) -> pa.Table:
    """One ticker's rows in the table's schema."""
    schema = (REPORT_TABLES | _BACKTEST_TABLES)[name]
    table = to_arrow(rows, schema.remove(0))
    return table.add_column(0, schema[0], pa.repeat(pa.scalar(ticker, pa.string()), len(table)))


def to_arrow(rows: pd.DataFrame | Columns, schema: pa.Schema) -> pa.Table:
    """The columns of `rows` in `schema`, with null for NaN and for absent columns."""
    count = len(rows) if isinstance(rows, pd.DataFrame) else len(next(iter(rows.values())))
    if not count:
        return pa.Table.from_batches([], schema)
    columns = [
        _column(rows[name], kind) if name in rows else pa.nulls(count, kind)
        for name, kind in zip(schema.names, schema.types, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def _column(values: Any, kind: pa.DataType) -> pa.Array:
    if isinstance(values, pd.Series):  # Arrow takes the array inside it several times faster
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    column = values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)
    return column if column.type == kind else column.cast(kind)


def typed_columns(rows: Sequence[Sequence[Any]], types: Mapping[str, Any]) -> Columns:
    """`rows` under the columns of `types`, which keep their type even if there are no rows."""
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    return {
        name: pa.array(values, pa.string()) if kind in (str, "str") else np.array(values, kind)
        for (name, kind), values in zip(types.items(), columns, strict=True)
    }


def frame_of(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: _TEXT.__from_arrow__(values) if isinstance(values, pa.Array) else values  # pyright: ignore[reportAttributeAccessIssue]
            for name, values in columns.items()
        }
    )


def empty_table(name: str) -> pa.Table:
    return REPORT_TABLES[name].empty_table()


def rows_of(table: pa.Table, tickers: Collection[str]) -> pa.Table:
    return table.filter(pc.field("ticker").isin(pa.array(list(tickers), pa.string())))


def dated(table: pa.Table, day: date) -> pa.Table:
    """The table with its `as_of` column."""
    return table.add_column(1, "as_of", pa.repeat(pa.scalar(day, pa.date32()), len(table)))


def parquet_bytes(table: pa.Table) -> bytes:
    # A dictionary of floats costs more time than it saves space.
    repeating = [field.name for field in table.schema if field.type != pa.float64()]
    floats = [field.name for field in table.schema if field.type == pa.float64()]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression=COMPRESSION,
        use_dictionary=repeating,  # pyright: ignore[reportArgumentType]
        use_byte_stream_split=floats,  # pyright: ignore[reportArgumentType]
    )
    return sink.getvalue().to_pybytes()
