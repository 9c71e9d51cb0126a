"""What the columns of a table mean, decided from a sample before any row is read."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ....models.errors import InputError
from ...arrays import Floats
from ...calendars import NO_TIME, get_calendar
from ..actions import Practice
from ..formats.tables import Request, Table
from ..options import ReadOptions
from ..time.dating import is_daily
from ..time.time_format import TimeColumns, time_columns
from ..time.zones import Times
from .action_columns import contract_column, with_action_columns
from .numbers import detect_decimal, parse_numbers
from .price_columns import PriceFinder, Series
from .time_columns import TimeFinder
from .trade_rows import venue_column
from .vocabulary import PRICE_ROLES, is_symbol, meaning, plain

_DECIMAL_CELLS = 4000
_THIRTY_SECONDS = re.compile(r"\d{2,3}'([0-2]\d|3[01])\d?")
"""Bond futures' 110'165, which would pass for a Swiss 110,165."""


@dataclass(frozen=True)
class Plan:
    """Each instrument's columns, with the time columns that go with them."""

    series: list[tuple[Series, TimeColumns]]
    ticker_column: int | None
    decimal: str
    daily: bool
    """Whether there is one row a date."""
    practice: Practice
    contract_column: int | None = None
    venue_column: int | None = None

    @property
    def labels(self) -> dict[str, int]:
        """The columns of words that become fields of the rows."""
        places = {"contract": self.contract_column, "venue": self.venue_column}
        return {name: place for name, place in places.items() if place is not None}

    @property
    def request(self) -> Request:
        texts = {place for _, time in self.series for place in time.places}
        numbers = {place for series, _ in self.series for place in (*series.places, series.volume)}
        numbers |= {place for series, _ in self.series for place in series.actions.values()}
        return Request(
            sorted(p for p in {*texts, self.ticker_column, *self.labels.values()} if p is not None),
            sorted(p for p in numbers if p is not None),
            self.decimal,
        )


def make_plan(table: Table, options: ReadOptions) -> Plan:
    """Raises InputError where the table is ambiguous, and NoTableError if it holds no prices."""
    calendar = get_calendar(options.calendar)
    times = TimeFinder(table)
    time = time_columns(table, times.choose(options.time_column), options, calendar)
    free = [p for p in range(len(table.names)) if p not in {*times.places, *time.places}]
    decimal = options.decimal or _decimal_mark(table, free)
    numbers = _numbers(table, free, decimal)
    stamps = time.format.parse([pa.array(table.sample[place]) for place in time.places]).times
    ticker_column = _ticker_column(table, options, free, numbers, stamps)
    numbers.pop(-1 if ticker_column is None else ticker_column, None)

    tickers = [] if ticker_column is None else table.sample[ticker_column]
    daily = is_daily(table, time, stamps, tickers, date_only=times.is_date_only(time.places))

    newest_first = bool(np.sign(np.diff(stamps[stamps != NO_TIME])).sum() < 0)
    prices = PriceFinder(table, numbers, newest_first, daily)
    variances = None if options.price_column else prices.daily()
    if variances and (daily or not prices.has_named_prices()):
        daily, series = True, [variances]
        if len(time.places) > 1:  # such as the time of the open
            time = time_columns(table, time.places[:1], options, calendar)
    else:
        series = prices.choose(options.price_column)
        if options.ticker and not options.price_column:
            series = prices.headed_by(options.ticker, series)
    series = with_action_columns(table, series, daily=daily)
    own_times = [time] * len(series)
    if len(series) > 1 and not options.time_column:
        # Terminals export instruments side by side, each after its own column of times.
        others = times.candidates if daily else times.detailed()
        for n, one in enumerate(series):
            left = [c for c in others if series[0].places[0] < c[0] < min(one.places)]
            own_times[n] = time_columns(table, max(left), options, calendar) if left else time
    unused = [p for p in range(len(table.names)) if p not in (*time.places, ticker_column)]
    return Plan(
        list(zip(series, own_times, strict=True)),
        ticker_column,
        decimal,
        daily,
        _practice(table, series[0], options),
        contract_column(table, unused, ticker_column) if len(series) == 1 else None,
        None if daily or len(series) > 1 else venue_column(table, series[0]),
    )


def _practice(table: Table, series: Series, options: ReadOptions) -> Practice:
    closes = [meaning(table.names[place]) for place in series.fields.get("close", ())]
    named = "all" if any(close.qualifier.lower() == "adj" for close in closes) else None
    return Practice(options.adjusted or named, "stocksplits" in map(plain, table.names))


def _decimal_mark(table: Table, places: list[int]) -> str:
    named = [p for p in places if meaning(table.names[p]).role in (*PRICE_ROLES, "rv", "ret")]
    cells = [cell for place in named or places for cell in table.sample[place]]
    if (
        len(cells) > 30
        and all(_THIRTY_SECONDS.fullmatch(cell) for cell in cells if cell)
        and any(cells)
    ):
        raise InputError(
            f"prices such as {max(cells)} are in 32nds of a point. Export them as decimals."
        )
    return detect_decimal(cells[:: 1 + len(cells) // _DECIMAL_CELLS], table.separator)


def _numbers(table: Table, places: list[int], decimal: str) -> dict[int, Floats]:
    """The sample's values in each column that is not mostly text."""
    numbers = {}
    for place in places:
        values, unreadable = parse_numbers(pa.array(table.sample[place], pa.string()), decimal)
        known = np.count_nonzero(~np.isnan(values))
        role = meaning(table.names[place]).role
        # A named column full of text stays, so that reading it reports the offending cell.
        if (
            known > len(unreadable)
            or (table.names[place] and not len(unreadable))
            or role in ("close", "rv", "ret")
        ):
            numbers[place] = values
    return numbers


def _ticker_column(
    table: Table,
    options: ReadOptions,
    places: list[int],
    numbers: dict[int, Floats],
    stamps: Times,
) -> int | None:
    if options.ticker_column:
        if options.ticker_column.lower() == "none":
            return None
        return table.find(options.ticker_column, "--ticker-column")
    meanings = {place: meaning(table.names[place]) for place in places if any(table.sample[place])}
    named = [
        place
        for place, found in meanings.items()
        if found.role == "ticker"
        and not (place in numbers and any("." in c or "," in c for c in table.sample[place]))
    ]
    if named:
        return min(named, key=lambda place: meanings[place].rank)
    repeats = len(stamps) - len(np.unique(stamps))
    for place in (p for p, found in meanings.items() if not found.role and p not in numbers):
        cells = table.sample[place]
        leads = not table.names[place] and not place and is_symbol(cells[0])
        # Words that tell apart the rows of each stamp, and that come back at other stamps.
        separates = len(set(zip(cells, stamps, strict=True))) == len(cells) > 2 * len(set(cells))
        if leads or (
            separates and repeats > len(stamps) / 3 and _levels_differ(cells, stamps, numbers)
        ):
            return place
    return None


def _levels_differ(labels: list[str], stamps: Times, numbers: dict[int, Floats]) -> bool:
    """Whether some column of numbers moves far less within each label than across them."""
    names = np.array(labels)
    across, within = np.lexsort((names, stamps)), np.lexsort((stamps, names))
    return any(
        np.median(abs(np.diff(values[across]))) > 3 * np.median(abs(np.diff(values[within])))
        for values in map(np.nan_to_num, numbers.values())
    )
