"""From blocks of cells to each ticker's times and prices."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...models.errors import InputError
from ..arrays import Floats, Mask
from ..calendars import NO_TIME, get_calendar
from ..prices import Finding
from . import limits
from .arrow import as_text, compute, distinct, flags
from .columns.action_columns import parse_ratios
from .columns.numbers import MISSING, parse_numbers
from .columns.plan import Plan
from .columns.price_columns import Series
from .columns.vocabulary import PRICE_ROLES, meaning
from .formats.table_finder import tidy
from .formats.tables import Block, Table
from .options import ReadOptions
from .quotes import Quotes
from .rows import Rows
from .set_aside import Reason, SetAside
from .time.dating import bar_dates, on_calendar_dates
from .time.stamps import Stamps, cell_form, wall_dates
from .time.time_format import TimeColumns
from .time.zones import LocalClock

_SUMMARY_LINES = 20
_TABLE_LINE = re.compile(r"^\d{8}|^\d+[-/.]\d|\d[;\t|,]\d.*[;\t|,]\d")
"""The start of a date, or numbers between separators of another kind."""


class Extractor:
    """Reads a table's blocks in order, and accounts for every line that gives no price."""

    def __init__(
        self, table: Table, plan: Plan, options: ReadOptions, *, only: str | None = None
    ) -> None:
        self._table, self._plan, self._only = table, plan, only
        self._options, self._calendar = options, get_calendar(options.calendar)
        self.set_aside = SetAside(table.unit)
        self.any_wall_times = False
        """Whether some stamps carried no zone."""
        self.any_times_of_day = False
        """Whether some daily bars were stamped with more than a date."""
        self._clocks: dict[str, LocalClock] = {}
        self._quotes: dict[str, Quotes] = defaultdict(Quotes)
        self._label_codes: dict[str, int] = {}
        self._tickers: set[str] = set()
        self._last_label = ""

    def read(self, block: Block) -> Iterator[tuple[str, Series, Rows]]:
        """Each ticker's rows; the ticker is empty where the table does not name it."""
        for line, cells in block.misshapen:
            is_data = any(cell_form(cell) or _TABLE_LINE.search(cell) for cell in cells[:9])
            self.set_aside.add("shape" if is_data else "text", 1, line, " ".join(cells))
        if block.void:
            self.set_aside.add("void", len(block.void), block.void[0], "")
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
                if not self._plan.daily:
                    piece = self._in_utc(ticker, piece, stamps.zoned[which], series, time)
                if "close_ask" in piece.fields and len(piece):
                    piece = self._quotes[ticker].middles(piece)
                if len(piece):
                    yield ticker, series, piece

    def findings(self, source: str) -> list[Finding]:
        """The lines that were set aside, and tickers that may be one, mistyped."""
        spellings: dict[str, list[str]] = defaultdict(list)
        for ticker in sorted(self._tickers):
            spellings[ticker.casefold().rstrip(".")].append(ticker)
        return (
            self.set_aside.findings(source)
            + [
                Finding(None, "ticker", "noted", f"{source} has {' and '.join(names)}, read apart.")
                for names in spellings.values()
                if len(names) > 1
            ][:3]
        )

    def _stamps(self, block: Block, series: Series, time: TimeColumns) -> Stamps:
        columns = [block.columns[place] for place in time.places]
        if not self._plan.daily:
            return time.format.parse(columns)
        if series.content == "daily":
            dates = wall_dates(time.format.parse(columns, keep_wall=True), time.zone)
        else:
            stamp = self._options.stamp or time.stamp
            dates, timed = bar_dates(columns, time, self._calendar, stamp)
            self.any_times_of_day |= timed
        return Stamps(dates, np.zeros(len(dates), dtype=bool))

    def _codes(self, column: pa.Array) -> Floats:
        """A number for each label, the same in every block; NaN for an empty cell."""
        labels, rows = distinct(as_text(column))
        known = self._label_codes
        codes = [
            known.setdefault(text, len(known)) if text else np.nan for text in map(tidy, labels)
        ]
        return np.array(codes, float)[rows]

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
        for name, place in series.actions.items():
            parse = parse_ratios if name == "split" else parse_numbers
            fields[name], unreadable = parse(block.columns[place], self._plan.decimal)
            faults += [(place, unreadable)] if len(unreadable) else []
        for name, place in self._plan.labels.items():
            fields[name] = self._codes(block.columns[place])
        if series.volume is not None and not self._plan.daily:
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

    def _in_utc(
        self, ticker: str, rows: Rows, zoned: Mask, series: Series, time: TimeColumns
    ) -> Rows:
        by_session = self._options.dated_by == "session"
        if by_session and zoned.any():
            raise InputError("--dated-by session is for stamps without a zone. Leave it out.")
        if zoned.all() or not len(rows):
            return rows
        if by_session:
            wall = on_calendar_dates(rows.time, time.zone, self._calendar, self._options.stamp)
            rows = Rows(wall, rows.fields)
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
