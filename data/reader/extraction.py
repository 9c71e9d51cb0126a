"""From blocks of cells to each ticker's times and prices."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...models.errors import InputError
from ..arrays import Floats, Mask
from ..calendars import NO_TIME
from . import limits
from .arrow import as_text, compute, distinct, flags
from .columns.numbers import MISSING, parse_numbers
from .columns.plan import Plan
from .columns.price_columns import Series
from .columns.vocabulary import PRICE_ROLES, meaning
from .formats.table_finder import tidy
from .formats.tables import Block, Table
from .set_aside import Reason, SetAside
from .time.stamps import Stamps, cell_form, wall_dates
from .time.time_format import TimeColumns
from .time.zones import LocalClock, Times

_SUMMARY_LINES = 20
_TABLE_LINE = re.compile(r"^\d{8}|^\d+[-/.]\d|\d[;\t|,]\d.*[;\t|,]\d")
"""The start of a date, or numbers between separators of another kind."""


@dataclass(frozen=True)
class Rows:
    """Stamps as the source gives them, in UTC, and the values by field."""

    time: Times
    fields: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: slice | NDArray) -> "Rows":
        return Rows(self.time[which], {name: self.fields[name][which] for name in self.fields})

    @staticmethod
    def joined(pieces: Sequence["Rows"]) -> "Rows":
        if len(pieces) == 1:
            return pieces[0]
        fields = {
            name: np.concatenate([p.fields[name] for p in pieces]) for name in pieces[0].fields
        }
        return Rows(np.concatenate([piece.time for piece in pieces]), fields)


class Extractor:
    """Reads a table's blocks in order, and accounts for every line that gives no price."""

    def __init__(self, table: Table, plan: Plan, *, only: str | None = None) -> None:
        self._table, self._plan, self._only = table, plan, only
        self.set_aside = SetAside(table.unit)
        self.any_wall_times = False
        """Whether some stamps carried no zone."""
        self._clocks: dict[str, LocalClock] = {}
        self._quotes: dict[tuple[str, str], float] = {}
        self._tickers: set[str] = set()
        self._last_label = ""

    def read(self, block: Block) -> Iterator[tuple[str, Series, Rows]]:
        """Each ticker's rows; the ticker is empty where the table does not name it."""
        for line, cells in block.misshapen:
            is_data = any(cell_form(cell) or _TABLE_LINE.search(cell) for cell in cells[:9])
            self.set_aside.add("shape" if is_data else "text", 1, line, " ".join(cells))
        if not len(block.lines):
            return
        stamps_of: dict[tuple[int, ...], Stamps] = {}
        for series, time in self._plan.series:
            if series.ticker and self._only not in (None, series.ticker):
                continue
            if time.places not in stamps_of:
                stamps_of[time.places] = self._stamps(block, series, time)
            stamps = stamps_of[time.places]
            rows, keep = self._rows(block, series, time, stamps)
            for ticker, which in self._by_ticker(block, series, keep):
                piece = rows[which]
                if series.content != "daily":
                    piece = self._in_utc(ticker, piece, stamps.zoned[which], series, time)
                    piece = self._middles(ticker, piece)
                if len(piece):
                    yield ticker, series, piece

    def _stamps(self, block: Block, series: Series, time: TimeColumns) -> Stamps:
        daily = series.content == "daily"
        stamps = time.format.parse([block.columns[p] for p in time.places], keep_wall=daily)
        return stamps._replace(times=wall_dates(stamps, time.zone)) if daily else stamps

    def _rows(
        self, block: Block, series: Series, time: TimeColumns, stamps: Stamps
    ) -> tuple[Rows, Mask | None]:
        """All rows of the block, and which of them to keep (None for all)."""
        fields: dict[str, Floats] = {}
        faults: list[tuple[int, NDArray[np.intp]]] = []
        for name, places in series.fields.items():
            for side, place in zip(("", "_ask"), places, strict=False):
                fields[name + side], unreadable = parse_numbers(
                    block.columns[place], self._plan.decimal
                )
                faults += [(place, unreadable)] if len(unreadable) else []
        if series.volume is not None:
            fields["volume"] = parse_numbers(block.columns[series.volume], self._plan.decimal)[0]
        needed = [fields[name] for name in ("close", "close_ask", "rv", "ret") if name in fields]
        priced = ~np.isnan(needed[0] if len(needed) == 1 else np.fmax(*needed))
        stamped = stamps.times != NO_TIME
        keep = priced & stamped
        self.set_aside.kept += int(np.count_nonzero(keep))
        if keep.all() and not faults:
            return Rows(stamps.times, fields), None

        faulty = np.zeros(len(keep), dtype=bool)
        for place, unreadable in faults:
            self._check_repeated_header(block, place, unreadable[~stamped[unreadable]])
            fresh = unreadable[stamped[unreadable] & ~faulty[unreadable]]
            self._record("number", block, fresh, [place])
            faulty[fresh] = True
        self._record_unstamped(block, np.flatnonzero(priced & ~stamped), time)
        if len(self._plan.series) == 1:  # in a wide table, empty cells are the rule
            self._record("empty", block, np.flatnonzero(stamped & ~priced & ~faulty), time.places)
        if series is self._plan.series[0][0]:
            neither = np.flatnonzero(~stamped & ~priced)
            cells, codes = distinct(as_text(block.columns[time.places[0]].take(neither)))
            filled = np.array([tidy(cell).lower() not in MISSING for cell in cells], dtype=bool)
            self._record("text", block, neither[filled[codes]], time.places)
        return Rows(stamps.times, fields), keep

    def _record_unstamped(self, block: Block, rows: NDArray[np.intp], time: TimeColumns) -> None:
        """A word in place of the stamp marks a summary line, such as a mean: no fault."""
        cells = as_text(block.columns[time.places[0]].take(rows))
        worded = flags(compute.match_substring_regex(cells, r"^[^0-9#]*\pL{3}[^0-9]*$"))
        worded = worded & (worded.sum() <= _SUMMARY_LINES)
        self._record("text", block, rows[worded], time.places)
        self._record("stamp", block, rows[~worded], time.places)

    def _record(
        self, reason: Reason, block: Block, rows: NDArray[np.intp], places: Sequence[int]
    ) -> None:
        if len(rows):
            cells = [as_text(block.columns[place].take(rows[:1]))[0].as_py() for place in places]
            self.set_aside.add(reason, len(rows), block.lines[rows[0]], " ".join(cells))

    def _check_repeated_header(self, block: Block, place: int, rows: NDArray[np.intp]) -> None:
        """Files joined end to end repeat their header, which must not move the columns."""
        name = self._table.names[place]
        for row, cell in zip(
            rows, as_text(block.columns[place].take(rows)).to_pylist(), strict=True
        ):
            role = meaning(tidy(cell)).role
            if role in (*PRICE_ROLES, "volume") and meaning(name).role not in ("", role):
                raise InputError(
                    f"{self._table.unit} {block.lines[row]} starts a second table, with {cell!r} "
                    f"in the column of {name!r}. Save each table as a file of its own."
                )

    def _by_ticker(
        self, block: Block, series: Series, keep: Mask | None
    ) -> Iterator[tuple[str, slice | NDArray]]:
        if self._plan.ticker_column is None or series.ticker:
            yield series.ticker, slice(None) if keep is None else keep
            return
        rows = np.arange(len(block.lines)) if keep is None else np.flatnonzero(keep)
        if not len(rows):
            return
        cells, codes = distinct(as_text(block.columns[self._plan.ticker_column]))
        names, renumbered = np.unique([self._last_label, *map(tidy, cells)], return_inverse=True)
        codes = renumbered[1:][codes[rows]]
        if not names[0]:  # a sheet with merged cells names a ticker on its first row only
            codes = np.append(renumbered[0], codes)
            codes = codes[np.maximum.accumulate(np.where(codes, np.arange(len(codes)), 0))][1:]
        self._last_label = str(names[codes[-1]])
        order = np.argsort(codes.astype(np.min_scalar_type(len(names))), kind="stable")
        edges = np.append(0, np.cumsum(np.bincount(codes, minlength=len(names))))
        for name, (start, stop) in zip(map(str, names), pairwise(edges), strict=True):
            if stop > start and self._only in (None, name):
                self._tickers.add(name)
                limits.check_tickers(len(self._tickers))
                yield name, rows[order[start:stop]]

    def _middles(self, ticker: str, rows: Rows) -> Rows:
        """Bid and ask replaced by their middle. A side left empty has not changed."""
        if "close_ask" not in rows.fields:
            return rows
        fields = dict(rows.fields)
        for name in ("close", "close_ask"):
            values = np.append(self._quotes.get((ticker, name), np.nan), fields[name])
            if np.isnan(values[1:]).any():
                known = np.where(np.isnan(values), 0, np.arange(len(values)))
                values = values[np.maximum.accumulate(known)]
            fields[name], self._quotes[ticker, name] = values[1:], values[-1]
        for name in [name for name in fields if f"{name}_ask" in fields]:
            bid, ask = fields[name], fields.pop(f"{name}_ask")
            lower = np.minimum(bid, ask)
            # Half of a one-sided quote would pass for a crash; a zero is seen by the cleaning.
            fields[name] = np.where(lower > 0, (bid + ask) / 2, lower)
        return Rows(rows.time, fields)[~np.isnan(fields["close"])]

    def _in_utc(
        self, ticker: str, rows: Rows, zoned: Mask, series: Series, time: TimeColumns
    ) -> Rows:
        if zoned.all() or not len(rows):
            return rows
        self.any_wall_times = True
        if ticker not in self._clocks:
            self._clocks[ticker] = LocalClock(time.zone, unique_stamps=series.content != "points")
        if zoned.any():
            times = rows.time.copy()
            times[~zoned] = self._clocks[ticker].to_utc(rows.time[~zoned])
        else:
            times = self._clocks[ticker].to_utc(rows.time)
        skipped = times == NO_TIME
        if not skipped.any():
            return Rows(times, rows.fields)
        example = str(rows.time[skipped][0].astype("M8[ns]").astype("M8[s]"))
        self.set_aside.add("skipped_hour", int(skipped.sum()), None, example)
        return Rows(times, rows.fields)[~skipped]
