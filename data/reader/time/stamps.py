"""Whole columns of time stamps to nanoseconds.

ISO text goes through Arrow's parser. Any other text is cut into its clock time and the rest;
each has few distinct values, which `dates` reads one by one.
"""

import re
from dataclasses import dataclass, field
from datetime import date, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....models.errors import InputError
from ...arrays import Mask
from ...calendars import NO_TIME
from ..arrow import as_text, compute, distinct
from ..columns.numbers import LONG_INTEGER, is_number, is_plain_number, parse_numbers, ungrouped
from .clocks import CLOCK_ONLY, ClockFormat, clock_texts
from .dates import FIRST_YEAR, LAST_YEAR, DayText, mixed_dates, read_clock, read_day
from .stamp_cuts import cut_cell, cut_stamps
from .zones import DAY, HOUR, MINUTE, SECOND, Times, labelled_zone, to_utc, to_wall

Form = Literal["stamp", "date", "clock", "epoch", "serial"]

_EPOCH_SECONDS = (3e8, 4.2e9)  # 1979 to 2103; the ranges in s, ms, us and ns do not overlap
_SERIAL_DAYS = (20_000, 80_000)  # 1954 to 2119
_SERIAL_OF_1970 = 25_569
_ANY_DAY = np.datetime64("2020-01-15")
_EARLIEST, _LATEST = (np.datetime64(str(y), "ns").astype(np.int64) for y in (FIRST_YEAR, LAST_YEAR))


class Stamps(NamedTuple):
    times: Times
    """UTC where `zoned`, else wall time. NO_TIME where the cell is no stamp."""
    zoned: Mask


def cell_form(cell: str, *, dated: bool = False) -> Form | None:
    """What kind of time a single cell could be. Numbers can look like a date, epoch or serial.

    Six digits count as a date only in a column that is `dated` by its name.
    """
    if not 4 <= len(cell) <= 80 or (is_plain_number(cell) and len(cell.partition(".")[0]) < 5):
        return None
    return _cell_form(cell, dated)


@lru_cache(maxsize=2**13)  # the separator, the header and the columns are judged on the same cells
def _cell_form(cell: str, dated: bool) -> Form | None:
    if CLOCK_ONLY.fullmatch(cell) and not read_day("|" + cut_cell(cell)[2]).readings:
        return "clock"
    cell = ungrouped(cell)
    if is_number(cell) and (numeric := re.fullmatch(r"\d+([.,]\d*)?([eE]\+?\d+)?", cell)):
        value = float(cell.replace(",", "."))
        if any(_EPOCH_SECONDS[0] <= value / 1000**k < _EPOCH_SECONDS[1] for k in range(4)):
            return "epoch"
        if _SERIAL_DAYS[0] <= value < _SERIAL_DAYS[1] and cell[0] != "0":
            return "serial"
        cell = cell.removesuffix(".0")
        if numeric[1] not in (None, ".0") or len(cell) < (6 if dated else 8):
            return None
    before, clock, after = cut_cell(cell)
    day = read_day(f"{before}|{after}")
    if not day.readings or read_clock(clock) < 0:
        return None
    return "stamp" if read_clock(clock) or day.meridiem == "p" else "date"


@dataclass(frozen=True)
class StampFormat:
    """How one source writes its stamps."""

    form: Form
    local: tzinfo
    date_order: str = ""
    decimal: str = "."
    clock: ClockFormat = field(default_factory=ClockFormat)
    region_given: bool = False
    """Whether `local` is the user's word, which then overrides a loose EST in summer."""
    local_epochs: bool = False
    """Whether epochs count the time of a local clock, as if it were UTC."""

    def parse(self, columns: list[pa.Array], *, keep_wall: bool = False) -> Stamps:
        """Read one column, or a date, a time and perhaps a zone column.

        `keep_wall` ignores zones, to get the dates as they were written.
        """
        first = columns[0]
        if len(columns) == 1 and pa.types.is_timestamp(first.type):
            zoned = first.type.tz is not None
            return _typed(compute.local_timestamp(first) if zoned and keep_wall else first)
        if len(columns) == 1 and self.form in ("epoch", "serial"):
            times = self._epochs(first) if self.form == "epoch" else self._serials(first)
            return Stamps(
                times, np.full(len(times), self.form == "epoch" and not self.local_epochs)
            )
        if len(columns) == 2 and self.form != "stamp":
            return self._date_and_clock(*columns, keep_wall=keep_wall)
        return self._parse_text(self._text(columns), keep_wall)

    def day_texts(self, columns: list[pa.Array]) -> list[str]:
        """The distinct stamps without their clock times, as `dates.read_day` takes them."""
        # Dates in a column of their own are read alone, so that unreadable times cannot hide them.
        apart = len(columns) > 1 and self.form != "stamp"
        text = _spaced(self._days(columns[0])[0], "00:00") if apart else self._text(columns)
        return distinct(cut_stamps(text).days)[0]

    def _text(self, columns: list[pa.Array]) -> pa.Array:
        """The stamps as one column of text."""
        if len(columns) == 1:
            return as_text(columns[0])
        if self.form != "stamp":
            days, day_codes = self._days(columns[0])
            clocks, clock_codes = self._clocks(columns[1])
            columns = [days.take(day_codes), clocks.take(clock_codes), *columns[2:]]
        return _spaced(*map(as_text, columns))

    def _days(self, dates: pa.Array) -> tuple[pa.Array, NDArray]:
        """The distinct dates as plain text, and every row's place among them."""
        days, codes = distinct(as_text(dates))
        return pa.array([self._date_text(day.strip()) for day in days], pa.string()), codes

    def _clocks(self, times: pa.Array) -> tuple[pa.Array, NDArray]:
        """The distinct times as plain text, and every row's place among them."""
        clocks = as_text(times).dictionary_encode()
        return clock_texts(clocks.dictionary, self.clock), clocks.indices.to_numpy()

    def _date_text(self, cell: str) -> str:
        if self.form == "serial" and cell_form(cell) == "serial":
            return str(np.datetime64(int(cell[:5]) - _SERIAL_OF_1970, "D"))
        return cut_cell(cell)[0].removesuffix(".0")

    def _date_and_clock(self, dates: pa.Array, times: pa.Array, *, keep_wall: bool) -> Stamps:
        """Each distinct date and time is read once, unless the times name a zone."""
        (days, day_codes), (clocks, clock_codes) = self._days(dates), self._clocks(times)
        clock = self._parse_text(_spaced(str(_ANY_DAY), clocks), keep_wall)
        if clock.zoned.any():
            text = _spaced(days.take(day_codes), clocks.take(clock_codes))
            return self._parse_text(text, keep_wall)
        midnight = self._parse_text(_spaced(days, "00:00"), keep_wall).times[day_codes]
        on_any_day = clock.times[clock_codes]
        stamps = midnight + on_any_day - _ANY_DAY.astype("M8[ns]").astype(np.int64)
        stamps[np.minimum(midnight, on_any_day) == NO_TIME] = NO_TIME
        return Stamps(stamps, np.zeros(len(stamps), dtype=bool))

    def _parse_text(self, text: pa.Array, keep_wall: bool) -> Stamps:
        stamps = _iso(text)
        usable = stamps and not (keep_wall and stamps.zoned.any())
        return stamps if stamps and usable else self._any_text(text, keep_wall)

    def _epochs(self, column: pa.Array) -> Times:
        """Each value's size gives its unit: some vendors change unit within a file."""
        if pa.types.is_string(column.type) and re.match(LONG_INTEGER, _middle_cell(column)):
            digits = compute.replace_substring_regex(column, "[^0-9]", "")
            grouped = compute.match_substring_regex(column, LONG_INTEGER)
            column = compute.if_else(grouped, digits, column)
        try:
            values = compute.fill_null(column.cast(pa.int64()), 0).to_numpy()
        except pa.ArrowInvalid:
            values = parse_numbers(column, self.decimal)[0]
        times = np.full(len(values), NO_TIME)
        for per_second in (1, 10**3, 10**6, 10**9):
            low, high = (limit * per_second for limit in _EPOCH_SECONDS)
            rows = (values >= low) & (values < high)
            if values.dtype.kind == "i":
                times[rows] = values[rows] * (SECOND // per_second)
            else:  # a float holds today's epoch to a quarter of a microsecond
                times[rows] = np.rint(values[rows] * (1e6 / per_second)).astype(np.int64) * 1000
        return times

    def _serials(self, column: pa.Array) -> Times:
        days = parse_numbers(column, self.decimal)[0]
        valid = (days >= _SERIAL_DAYS[0]) & (days < _SERIAL_DAYS[1])
        milliseconds = (np.where(valid, days, _SERIAL_OF_1970) - _SERIAL_OF_1970) * 86_400_000
        times = np.rint(milliseconds).astype(np.int64) * 10**6
        # Serials are often saved with five decimals, which is not quite a second.
        minutes = (times + MINUTE // 2) // MINUTE * MINUTE
        return np.where(valid, minutes if (abs(times - minutes) < SECOND).all() else times, NO_TIME)

    def _any_text(self, text: pa.Array, keep_wall: bool) -> Stamps:
        pieces = cut_stamps(text)
        day_texts, day_codes = distinct(pieces.days)
        clocks, clock_codes = distinct(pieces.clocks)
        days = [read_day(day) for day in day_texts]
        dates = [self._date(text, day) for text, day in zip(day_texts, days, strict=True)]
        midnight = np.array(dates, dtype="M8[D]").astype("M8[ns]").view(np.int64)[day_codes]
        clock = np.array([read_clock(clock) for clock in clocks], np.int64)[clock_codes] * SECOND
        valid = (midnight != NO_TIME) & (clock >= 0)
        if any(day.meridiem for day in days):
            half = np.array([" ap".index(day.meridiem or " ") for day in days])[day_codes]
            twelve_hour = (half > 0) & (clock < 13 * HOUR)
            clock = np.where(twelve_hour, clock % (12 * HOUR) + (half - 1) * 12 * HOUR, clock)
        times = np.where(valid, midnight + clock + pieces.nanoseconds, NO_TIME)
        zones = [
            labelled_zone(day.zone, when, self.local, loosely=self.region_given)
            if day.zone and when and not keep_wall
            else None
            for day, when in zip(days, dates, strict=True)
        ]
        for zone in set(zones):
            if zone is not None:
                rows = valid & np.array([other == zone for other in zones])[day_codes]
                times[rows] = to_utc(times[rows], zone)
        return Stamps(times, np.array([zone is not None for zone in zones], bool)[day_codes])

    def _date(self, text: str, day: DayText) -> date | None:
        found = day.day(self.date_order)
        if found is None and day.readings.keys() & {"dmy", "mdy"}:
            if not self.date_order:
                raise mixed_dates(text)
            # Setting such rows aside would leave their neighbours with day and month swapped.
            raise InputError(
                f"the date {text.partition('|')[0]!r} is not in the order {self.date_order}. "
                "Check --date-order, or save all dates in one form, such as 2024-01-31."
            )
        return found


def _middle_cell(column: pa.Array) -> str:
    return (column[len(column) // 2].as_py() or "") if len(column) else ""


def _spaced(*texts: pa.Array | str) -> pa.Array:
    return compute.binary_join_element_wise(*texts, " ")


def wall_dates(stamps: Stamps, zone: tzinfo) -> Times:
    """Midnight of each stamp's date. Epochs mark a date by midnight in UTC or in `zone`."""
    local = stamps.zoned & (stamps.times % DAY != 0) & (stamps.times != NO_TIME)
    times = np.where(local, to_wall(stamps.times, zone), stamps.times)
    return np.where(times == NO_TIME, NO_TIME, times // DAY * DAY)


def _typed(column: pa.Array) -> Stamps:
    scale = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}[column.type.unit]
    counts = column.view(pa.int64())
    values = (compute.fill_null(counts, NO_TIME) if column.null_count else counts).to_numpy()
    valid = (values >= _EARLIEST // scale) & (values < _LATEST // scale)
    times = values if scale == 1 else values * scale
    zoned = np.full(len(values), column.type.tz is not None)
    return Stamps(times if valid.all() else np.where(valid, times, NO_TIME), zoned)


def _iso(text: pa.Array) -> Stamps | None:
    lengths = compute.binary_length(text)
    if not compute.min(lengths).as_py():  # empty lines
        text = compute.if_else(compute.equal(lengths, 0), None, text)
    for zone in (None, "UTC"):
        kind = pa.timestamp("ns", zone)
        try:
            text[:1].cast(kind)  # a failing cast would still try every row
            return _typed(text.cast(kind))
        except pa.ArrowInvalid:
            continue
    return None
