"""From raw rows in time order to the table of days, a bounded stretch at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask
from ..calendars import SECOND
from ..prices import Action
from ..staging.rows import Layout, Rows, concatenate
from . import cleaning
from .ranges import garman_klass
from .rolls import roll_day, splice
from .sessions import Sessions, date_of, first_stamp, split_by_date
from .table import (
    HOURLY_SECONDS,
    MEASURES,
    NO_DAYS,
    PRICES,
    RECORD,
    DayTable,
    join,
    path_seconds,
    slots_per_bin,
)

STRETCH_ROWS = 2**17
_STRETCH_SLOTS = 2**21
_MOST_SUBSTEPS = 5


def measure(
    pieces: Iterable[Rows],
    layout: Layout,
    known: DayTable = NO_DAYS,
    first_day: int | None = None,
    rolls: Sequence[Action] = (),
) -> DayTable:
    """`known`, followed by the days that `pieces` have from `first_day` on.

    The result is the same wherever the pieces are cut. `rolls` are those of `session_rolls`.
    """
    tables = [known]
    closes = last_closes(known.records["close"])
    most_days = max(1, _STRETCH_SLOTS * layout.interval_seconds // 86_400)
    roll_on = {roll_day(layout, roll): roll for roll in rolls}
    for rows, first, last in whole_days(pieces, layout, first_day):
        # The day of a roll is measured alone, as its first price may be the last of the day before.
        cuts = {day + side for day in roll_on for side in (0, 1) if first < day + side <= last}
        for start, stop in pairwise(
            [*sorted({*range(first, last + 1, most_days), *cuts}), last + 1]
        ):
            sessions = split_by_date(rows, layout, start, stop - 1)
            if len(sessions.starts):
                tables.append(_measure_stretch(rows, sessions, layout, closes, roll_on.get(start)))
                closes = last_closes(np.append(closes, tables[-1].records["close"]))
    return join(tables)


def whole_days(
    pieces: Iterable[Rows], layout: Layout, first_day: int | None
) -> Iterator[tuple[Rows, int, int]]:
    """Rows, with the first and last date of which they hold everything."""
    waiting: list[Rows] = []
    count = 0
    for piece in filter(len, pieces):
        if first_day is None:
            first_day = date_of(layout, int(piece.time[0]))
        if count >= STRETCH_ROWS:
            rows = concatenate(waiting)
            unfinished = max(first_day, date_of(layout, int(piece.time[0])))
            yield rows, first_day, unfinished - 1
            first_day, count = unfinished, 0
            waiting = [rows.between(first_stamp(layout, unfinished), int(piece.time[0]))]
        waiting.append(piece)
        count += len(piece)
    if first_day is not None and waiting:
        yield concatenate(waiting), first_day, date_of(layout, int(waiting[-1].time[-1]))


def last_closes(closes: Floats) -> Floats:
    return closes[~np.isnan(closes)][-cleaning.REMEMBERED_CLOSES :]


def _measure_stretch(
    rows: Rows, sessions: Sessions, layout: Layout, earlier_closes: Floats, roll: Action | None
) -> DayTable:
    from . import kernels  # numba is slow to import, and days found in the cache do without it.

    # The cleaning writes to the prices, and numba compiles anew for arrays that are read-only.
    time, *prices = (np.require(column, requirements=["C", "W", "O"]) for column in rows.columns)
    hours, starts, stops = sessions.hours, sessions.starts, sessions.stops
    records = _blank_records(time, sessions)
    if roll is not None:
        prices, day = [column.copy() for column in prices], slice(starts[0], stops[0])
        records["roll"] = splice(time[day], [column[day] for column in prices], roll)
    prices = tuple(prices * 4 if layout.kind == "ticks" else prices)

    limits = (
        cleaning.SMALLEST_LEAP,
        cleaning.LEAP_MULTIPLE,
        cleaning.ALWAYS_A_LEAP,
        cleaning.GROSS_AT_OPEN,
    )
    suspect = kernels.needs_cleaning(time, prices, starts, stops, layout.kind == "bars", limits)
    if suspect.any():
        prices = _cleaned(time, prices, sessions, suspect, earlier_closes, records, layout)

    interval = layout.interval_seconds * SECOND
    squares = np.zeros((len(records), -((hours.open - hours.close).min() // interval)))
    clock = hours.open, hours.close, np.ascontiguousarray(hours.breaks)
    steps = interval, _substeps(layout), path_seconds(layout.interval_seconds) * SECOND
    levels = np.empty(((hours.close - hours.open) // steps[2] + 2).sum(), np.float32)
    kernels.measure_days(time, prices, starts, stops, clock, steps, records, squares, levels)
    if layout.bar_seconds >= HOURLY_SECONDS:
        records["bar_ranges"] = _bar_ranges(prices, sessions)
    for name in MEASURES:
        records[name][records["one_stamp"] == 1] = np.nan
    full_day = -(-hours.usual_length // interval) + hours.usual_break
    records["usual_slots"] = np.where(hours.half_day, full_day, records["slots"])
    records["slot_offset"] = (
        hours.half_day * np.maximum(hours.open - hours.usual_open, 0) // interval
    )
    return DayTable(records, _shares(squares, records), levels[: records["points"].sum()])


def _bar_ranges(prices: tuple[Floats, ...], sessions: Sessions) -> Floats:
    """The variance within each day's bars and between them; NaN if a bar has no range."""
    opens, highs, lows, closes = prices
    sums = np.full(len(sessions.starts), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        within = garman_klass(opens, highs, lows, closes)
        between = np.log(opens[1:] / closes[:-1]) ** 2
    sound = (highs >= np.maximum(opens, closes)) & (lows <= np.minimum(opens, closes)) & (lows > 0)
    within[~sound] = np.nan
    for day, (start, stop) in enumerate(zip(sessions.starts, sessions.stops, strict=True)):
        if (ranges := within[start:stop].sum()) > 0:
            sums[day] = ranges + between[start : stop - 1].sum()
    return sums


def _blank_records(time: Integers, sessions: Sessions) -> NDArray[np.void]:
    records = np.zeros(len(sessions.starts), RECORD)
    for name in (*MEASURES, *PRICES, "bar_ranges", "roll"):
        records[name] = np.nan
    records["day"] = sessions.hours.day
    records["rows"] = sessions.stops - sessions.starts
    inside = records["rows"] > 0
    starts = np.where(inside, sessions.starts, sessions.date_starts)
    stops = np.where(inside, sessions.stops, sessions.date_stops)
    records["outside"] = np.where(inside, 0, stops - starts)
    records["one_stamp"] = (stops - starts > 1) & (time[starts] == time[stops - 1])
    records["closed"] = time[sessions.date_stops - 1] >= sessions.hours.close
    return records


def _cleaned(
    time: Integers,
    raw: tuple[Floats, ...],
    sessions: Sessions,
    suspect: Mask,
    earlier_closes: Floats,
    records: NDArray[np.void],
    layout: Layout,
) -> tuple[Floats, ...]:
    """A copy of the prices with the suspect days cleaned, each in view of the closes before."""
    bars = layout.kind == "bars"
    prices = tuple(column.copy() for column in raw) if bars else (raw[3].copy(),) * 4
    closes = np.where(records["rows"] > 0, raw[3][sessions.stops - 1], np.nan)
    closes, offset = np.append(earlier_closes, closes), len(earlier_closes)
    for day in np.flatnonzero(suspect):
        rows = slice(sessions.starts[day], sessions.stops[day])
        columns = [column[rows] for column in prices]
        for column, original in zip(columns, raw, strict=True):
            column[0] = original[rows.start]  # A price shared with the day before is judged anew.
        earlier = last_closes(closes[: offset + day])
        removed = cleaning.clean_day(time[rows], columns, earlier, bars=bars)
        for name, count in removed._asdict().items():
            records[name][day] = count
        kept = last_closes(columns[3])
        closes[offset + day] = kept[-1] if len(kept) else np.nan
    return prices


def _substeps(layout: Layout) -> int:
    """Into how many equal parts, each of whole bars, a slot is cut for the finer grid."""
    interval = layout.interval_seconds * SECOND
    parts = range(_MOST_SUBSTEPS, 1, -1)
    return next((count for count in parts if interval % (count * max(layout.bar, 1)) == 0), 1)


def _shares(squares: Floats, records: NDArray[np.void]) -> NDArray[np.float32]:
    """Each day's shares of RV by time of day, end to end. Sets the records' `bins`."""
    slots = np.where(records["rv"] > 0, records["slots"], 0)
    width = np.maximum(slots_per_bin(slots), 1)
    records["bins"] = -(-slots // width)
    for day in np.flatnonzero(width > 1):
        edges = np.arange(0, slots[day], width[day])
        squares[day, : len(edges)] = np.add.reduceat(squares[day, : slots[day]], edges)
    shares = squares / np.where(slots > 0, records["rv"], 1.0)[:, None]
    return shares[np.arange(squares.shape[1]) < records["bins"][:, None]].astype(np.float32)
