"""A report's tables, looked up by ticker or by book."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .record import Record

Row = dict[str, Any]

QUESTION = ("horizon_days", "tail_probability")

_RECOMMENDED_ONLY = ("volar", "return_risk", "first_passage")
_FOR_THE_DESK = ["unconfirmed", "corrected", "held_back", "warning"]
_RECORD_KEYS = ("book", "ticker", "measure", "tail_probability")


class Lookup:
    """Each table is split once, when first asked for. One that is absent has no rows.

    The risk tables and `scores` keep only the recommended rows. `model_volar` has the other
    methods' VolaR at the headline question, and `findings` the rows of `quality` for a desk.
    """

    def __init__(
        self, tables: Mapping[str, pa.Table], scores: pa.Table | None = None, day: date = date.max
    ) -> None:
        self.day = day
        self._tables = {name: table for name, table in tables.items() if len(table)}
        if "volar" in self._tables:
            volar = self._tables["volar"]
            first = [pc.field(name) == volar[name].to_numpy().min() for name in QUESTION]
            self._tables["model_volar"] = volar.filter(
                ~pc.field("recommended") & first[0] & first[1]
            )
        for name in self._tables.keys() & _RECOMMENDED_ONLY:
            self._tables[name] = self._tables[name].filter(pc.field("recommended"))
        if "quality" in self._tables:
            for_the_desk = pc.field("action").isin(_FOR_THE_DESK)
            self._tables["findings"] = self._tables["quality"].filter(for_the_desk)
        if scores is not None:
            # A report as of an earlier day must not know how its forecasts fared later.
            known = pc.field("recommended") & (pc.field("as_of") <= day)
            self._tables["scores"] = scores.filter(known)
        self._groups: dict[tuple[str, str], dict[str, pa.Table]] = {}

    def rows(self, name: str) -> list[Row]:
        return self._tables[name].to_pylist() if name in self._tables else []

    def of_ticker(self, name: str, ticker: str, columns: Sequence[str] = ()) -> list[Row]:
        """The ticker's rows; of `columns`, if given, those that the table has."""
        part = self._split(name, "ticker").get(ticker)
        if part is not None and columns:
            names = set(part.schema.names)
            part = part.select([column for column in columns if column in names])
        return [] if part is None else part.to_pylist()

    def of_book(self, name: str, book: str) -> list[Row]:
        part = self._split(name, "book").get(book)
        return [] if part is None else part.to_pylist()

    def books(self) -> list[str]:
        """Their names, with the total first."""
        names = self._split("book_risk", "book") | self._split("unmeasured", "book")
        return sorted(names, key=lambda name: (name != "total", name))

    def record(
        self, measure: str, tail: float, *, ticker: str | None = None, book: str | None = None
    ) -> Record | None:
        """The last year of one-day forecasts, for a ticker or for a book."""
        columns, groups = self._track
        rows = groups.get((book, ticker, measure, tail))
        if rows is None:
            return None
        return Record(measure, tail, *(column[rows] for column in columns)).last_year()

    def _split(self, name: str, key: str) -> dict[str, pa.Table]:
        if (name, key) not in self._groups:
            parts = {}
            if name in self._tables:
                table = self._tables[name].sort_by(key)
                rows = _row_numbers(table, [key])
                parts = {value: table.slice(own[0], len(own)) for (value,), own in rows.items()}
            self._groups[name, key] = parts
        return self._groups[name, key]

    @cached_property
    def _track(self) -> tuple[list[np.ndarray], dict[tuple, np.ndarray]]:
        if "track_record" not in self._tables:
            return [], {}
        known = ~(pc.field("outcome").is_null(True) | pc.field("forecast").is_null(True))
        table = self._tables["track_record"].filter(known & (pc.field("horizon_days") == 1))
        table = table.select([*_RECORD_KEYS, "date", "forecast", "outcome", "published"])
        table = table.sort_by("date")
        columns = [table[name].to_numpy() for name in ("date", "forecast", "outcome", "published")]
        return columns, _row_numbers(table, _RECORD_KEYS)


def _row_numbers(table: pa.Table, keys: Sequence[str]) -> dict[tuple, np.ndarray]:
    """The rows that have each value of `keys`, in order."""
    numbered = table.select(list(keys)).append_column("row", pa.array(np.arange(len(table))))
    groups = numbered.group_by(list(keys), use_threads=False).aggregate([("row", "list")])
    values = zip(*(groups[key].to_pylist() for key in keys), strict=True)
    return dict(zip(values, groups["row_list"].to_numpy(), strict=True))
