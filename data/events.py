"""The events file: splits, dividends, rolls, and scheduled days such as earnings."""

import difflib
import math
import re
from datetime import timedelta
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..models.errors import InputError
from .prices import SOME_TIME, Action
from .records import Record, Records, read_records

ACTION_KINDS = ("split", "dividend", "roll")
WHENS = ("before_open", "in_session", "after_close")
EVERY_TICKER = "*"
EventSource = str | PathLike[str] | pd.DataFrame

_COLUMNS = {
    "ticker": ("symbol", "instrument"),
    "date": ("ex_date", "day"),
    "kind": ("type", "event"),
    "when": ("timing",),
    "value": ("amount", "ratio"),
}
_NEEDED = ("ticker", "date", "kind")
_OTHER_KINDS = {
    "split": ("splits", "stock_split", "stock_splits", "reverse_split"),
    "dividend": (
        "dividends",
        "div",
        "special_dividend",
        "cash_dividend",
        "distribution",
        "spin_off",
        "spinoff",
    ),
    "roll": ("rolls", "rollover"),
}
_KINDS = {other: kind for kind, others in _OTHER_KINDS.items() for other in others}
_WHENS = {"bmo": "before_open", "amc": "after_close", "unknown": ""}
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?)")


def read_events(source: EventSource) -> pd.DataFrame:
    """The checked events of a CSV or Excel file, or of a DataFrame.

    The source has the columns `ticker`, `date` and `kind`, and may have `when` and `value`:

    - `ticker` is a name, or `*` for all.
    - `kind` is `split` (`value`: new shares per old), `dividend` (cash per share, on the ex-date),
      `roll` (the new contract's price less the old one's, if known), or any other word, such as
      `earnings`, for a day that is known beforehand and tends to move the price.
    - `when` is `before_open`, `in_session`, `after_close`, or empty for unknown.

    Returns those five columns in date order, without repeats; an absent `value` is NaN.
    Raises InputError, naming the line, for a row that cannot be used.

    >>> rows = pd.DataFrame({"ticker": ["AAPL"], "date": "2020-08-31", "kind": "split", "value": 4})
    >>> read_events(rows)["value"].tolist()
    [4.0]
    """
    if not isinstance(source, str | PathLike | pd.DataFrame):
        raise InputError(f"events must be a path or a DataFrame, not {type(source).__name__}.")
    name = "The events table" if isinstance(source, pd.DataFrame) else f"The events file {source}"
    try:
        if isinstance(source, pd.DataFrame):
            return _checked(_typed(_frame_cells(source), ""))
        records = read_records(Path(source).expanduser(), _COLUMNS, [[name] for name in _NEEDED])
        cells = pd.DataFrame(
            [row.cells for row in records.rows],
            index=[row.line for row in records.rows],
            columns=list(_COLUMNS),
            dtype="str",
        )
        return _checked(_typed(cells, records.separator))
    except InputError as error:
        raise InputError(f"{name} cannot be used: {error}") from None


def events_of(events: pd.DataFrame, ticker: str) -> pd.DataFrame:
    """The rows of `read_events` that concern `ticker`: its own, in any case, and those for all.

    Rows for all keep the ticker `*`. An own row replaces one for all of the same date and kind.
    """
    own = events["ticker"] == ticker
    if not own.any():
        own = events["ticker"].str.upper() == ticker.upper()
    rows = events[own | (events["ticker"] == EVERY_TICKER)]
    keys = list(zip(rows["date"].to_numpy().tolist(), rows["kind"].tolist(), strict=True))
    for_all = (rows["ticker"] == EVERY_TICKER).tolist()
    named = {key for key, general in zip(keys, for_all, strict=True) if not general}
    kept = [not (general and key in named) for key, general in zip(keys, for_all, strict=True)]
    return rows[np.array(kept, dtype=bool)].reset_index(drop=True)


def actions_of(events: pd.DataFrame, ticker: str) -> tuple[Action, ...]:
    """The splits, dividends and rolls among the events of `ticker`."""
    rows = events_of(events[events["kind"].isin(ACTION_KINDS)], ticker)
    columns = (rows[name].tolist() for name in ("date", "kind", "when", "value"))
    return tuple(
        Action(
            day.date() + timedelta(days=when == "after_close" and kind != "dividend"),
            kind,
            value,
            time=SOME_TIME if (kind, when) == ("roll", "in_session") else None,
        )
        for day, kind, when, value in zip(*columns, strict=True)
    )


def _frame_cells(frame: pd.DataFrame) -> pd.DataFrame:
    """The known columns, indexed by the line that each row would have in a file."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    written = [re.sub(r"\W+", "_", str(name).strip().lower()) for name in frame.columns]
    places = {
        name: next((written.index(s) for s in (name, *others) if s in written), None)
        for name, others in _COLUMNS.items()
    }
    if missing := [name for name in _NEEDED if places[name] is None]:
        raise InputError(f"it has no column `{missing[0]}`. It needs {', '.join(_NEEDED)}.")
    frame = frame.set_axis(range(2, len(frame) + 2))
    return pd.DataFrame(
        {name: np.nan if at is None else frame.iloc[:, at] for name, at in places.items()}
    )


def _typed(cells: pd.DataFrame, separator: str) -> pd.DataFrame:
    def text(name: str) -> pd.Series:
        return cells[name].astype("str").fillna("").str.strip()

    def word(name: str) -> pd.Series:
        return text(name).str.lower().str.replace(r"[\s-]+", "_", regex=True)

    def distinct(column: pd.Series, name: str) -> Records:
        first = column[column != ""].drop_duplicates()
        rows = zip(first.index.tolist(), first.tolist(), strict=True)
        return Records([Record(line, {name: cell}, []) for line, cell in rows], separator)

    kind, day, value = word("kind").replace(_KINDS), cells["date"], cells["value"]
    if not pd.api.types.is_datetime64_any_dtype(day):
        written = text("date")
        iso = pd.to_datetime(written, format="%Y-%m-%d", errors="coerce")
        others = distinct(written[iso.isna()], "date").dates("date")
        day = iso.fillna(pd.to_datetime(written.map(others))) if others else iso
    if not pd.api.types.is_numeric_dtype(value):
        written = text("value").where(kind.isin(ACTION_KINDS), "")
        problem = "the value is not given as a price"
        _refuse(written.str.endswith("%"), problem, "Write it per share, not as a percentage")
        ratios = {cell: _ratio(cell) for cell in written[kind == "split"] if _RATIO.fullmatch(cell)}
        plain = written[~written.isin(list(ratios)) | (kind != "split")]
        value = written.map(distinct(plain, "value").numbers("value") | ratios)
    day = day.dt.tz_localize(None).dt.normalize()
    problem = "the date is missing, or lies outside the years 1715 to 2234"
    _refuse(~day.dt.year.between(1715, 2234), problem, "Write it as 2024-12-31")
    columns = {
        "ticker": text("ticker"),
        "date": day.dt.as_unit("ns"),
        "kind": kind,
        "when": word("when").replace(_WHENS),
        "value": value.astype(float).where(kind.isin(ACTION_KINDS)),
    }
    return pd.DataFrame(columns)


def _ratio(cell: str) -> float:
    new, old = map(float, re.findall(r"[\d.]+", cell))
    return new / old if old else math.nan


def _checked(events: pd.DataFrame) -> pd.DataFrame:
    kind, value = events["kind"], events["value"]
    _refuse(events["ticker"] == "", "the ticker is missing", "Give a name, or * for all")
    _refuse(kind == "", "the kind is missing", "Give split, dividend, roll or earnings")
    for word in kind.unique():
        # A mistyped action would pass for a scheduled event, and the prices would stay unadjusted.
        near = [name for name in ("split", "dividend") if name in word]
        near += difflib.get_close_matches(word, ACTION_KINDS, n=1, cutoff=0.8)
        if near and word not in ACTION_KINDS:
            remedy = f"Write {near[0]}, or for a scheduled event a word less like it"
            _refuse(kind == word, f"the kind {word!r} is too like {near[0]!r}", remedy)
    unknown = ~events["when"].isin([*WHENS, ""])
    _refuse(unknown, "`when` is not understood", f"Write {', '.join(WHENS)} or nothing")
    _refuse(
        (kind == "split") & ~((value > 0) & np.isfinite(value)),
        "the split has no positive value",
        "Give new shares per old: 4 for 4:1, 0.1 for 1:10, or 1 to say that there was no split",
    )
    _refuse(
        (kind == "dividend") & ~((value >= 0) & np.isfinite(value)),
        "the dividend's value is missing or negative",
        "Give the cash per share, in the units of the prices",
    )
    _refuse(value.abs() == np.inf, "the value is infinite", "Give the gap, or leave it empty")

    key = ["ticker", "date", "kind"]
    events = events.sort_values("when", ascending=False, kind="stable")  # Stated times first.
    events = events.drop_duplicates([*key, "value"])
    # A regular and a special dividend may share a date.
    repeated = events.duplicated(key) & (events["kind"] != "dividend")
    _refuse(repeated, "another row gives this event another value", "Keep one of them")
    return events.sort_values(["date", "ticker", "kind"], kind="stable", ignore_index=True)


def _refuse(wrong: pd.Series, problem: str, remedy: str) -> None:
    if wrong.any():
        raise InputError(f"line {wrong.idxmax()}: {problem}. {remedy}.")
