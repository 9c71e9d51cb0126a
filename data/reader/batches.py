"""One table to batches of Prices. Rows wait only until their ticker's timing is known."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from ..calendars import get_calendar
from ..prices import Finding, Prices
from .columns.daily_units import check_units
from .columns.plan import Plan
from .columns.price_columns import Series
from .extraction import Extractor, Rows
from .formats.tables import Block, NoTableError, Table
from .options import ReadOptions
from .time.hours_check import HoursCheck
from .time.timing import Timing, find_timing
from .time.zones import DAY

BATCH_ROWS = 400_000
"""Rows of all tickers that are gathered before any is handed over."""
_MOST_WAITING_ROWS = 3_000_000
_DAYS_TO_JUDGE = 7
_COLUMNS = {"bars": ("open", "high", "low", "close"), "ticks": ("close",), "daily": ("rv", "ret")}


def _read_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Arrow parses the next block, without the interpreter's lock, while this one is used."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = pool.submit(next, blocks, None)
            yield block


class TableReader:
    """Reads one table once."""

    def __init__(
        self, table: Table, plan: Plan, options: ReadOptions, source: str, only: str | None
    ) -> None:
        self._table, self._plan, self._options, self._source = table, plan, options, source
        self._calendar = get_calendar(options.calendar)
        self._time = plan.series[0][1]
        self._daily = plan.series[0][0].content == "daily"
        self._extractor = Extractor(table, plan, only=only)
        self._hours = None if self._daily else HoursCheck(self._calendar)
        self._hours_remark = ""
        self._waiting: dict[str, list[Rows]] = defaultdict(list)
        self._series: dict[str, Series] = {}
        self._timings: dict[str, Timing] = {}
        self._announced: set[str] = set()

    def batches(self) -> Iterator[Prices]:
        """The ticker of a batch is empty where the table does not name it."""
        fresh = 0
        for block in _read_ahead(self._table.blocks(self._plan.request)):
            if fresh >= BATCH_ROWS:
                yield from self._flush(final=False)
                fresh = 0
            for ticker, series, rows in self._extractor.read(block):
                self._series[ticker] = series
                self._waiting[ticker].append(rows)
                fresh += len(rows)
        self._extractor.set_aside.check()
        if not self._series:
            raise NoTableError("no row holds both a stamp and a price. Export the prices again.")
        yield from self._flush(final=True)

    def _flush(self, *, final: bool) -> Iterator[Prices]:
        self._extractor.set_aside.check()
        sizes = {ticker: sum(map(len, pieces)) for ticker, pieces in self._waiting.items()}
        hurry = final or sum(sizes.values()) > _MOST_WAITING_ROWS
        for ticker in sorted(sizes.keys() - self._timings.keys(), key=lambda t: (-sizes[t], t)):
            self._waiting[ticker] = [rows := Rows.joined(self._waiting[ticker])]
            if hurry or len(rows) >= BATCH_ROWS or np.ptp(rows.time) >= _DAYS_TO_JUDGE * DAY:
                self._timings[ticker] = self._find_timing(rows, self._series[ticker])
        ready = {t: self._waiting.pop(t) for t in sizes if t in self._timings}
        if len(self._series) > 1:  # interleaved tickers come in small pieces
            ready = {ticker: [Rows.joined(pieces)] for ticker, pieces in ready.items()}
        self._check_hours(ready, final=final)
        closing = tuple(self._extractor.set_aside.findings(self._source)) if final else ()
        for ticker in self._series:
            pieces = ready.get(ticker, [])
            if closing and not pieces:
                pieces = [Rows(np.zeros(0, np.int64), {})]
            for rows in pieces:
                yield self._batch(ticker, rows, closing if rows is pieces[-1] else ())

    def _find_timing(self, rows: Rows, series: Series) -> Timing:
        if self._daily:
            notice = check_units(rows)
            notices = (("units", notice),) if notice else ()
            return Timing("daily", "daily realized variance", notices=notices)
        sibling = next(iter(self._timings.values()), None)
        stamp = self._time.stamp
        return find_timing(rows, series.content, stamp, self._options, self._calendar, sibling)

    def _check_hours(self, ready: dict[str, list[Rows]], *, final: bool) -> None:
        if self._hours is None:
            return
        for ticker, pieces in list(ready.items())[:20]:
            for rows in pieces:
                self._hours.add(rows, self._timings[ticker])
        if final or self._hours.has_enough:
            zone = self._time.zone if self._extractor.any_wall_times else None
            self._hours_remark = self._hours.verify(zone, stated=self._time.zone_stated)
            self._hours = None

    def _batch(self, ticker: str, rows: Rows, findings: tuple[Finding, ...]) -> Prices:
        timing = self._timings[ticker]
        if ticker not in self._announced:
            self._announced.add(ticker)
            findings += tuple(
                Finding(None, check, "noted", f"{self._source}: {detail}.")
                for check, detail in timing.notices
            )
        times = timing.ends(rows.time).view("M8[ns]")
        columns: dict[str, np.ndarray | pd.Index] = (
            {"date": times} if self._daily else {"time": pd.DatetimeIndex(times, tz="UTC")}
        )
        for name in _COLUMNS[timing.kind]:
            columns[name] = rows.fields[name] if name in rows.fields else np.full(len(rows), np.nan)
        return Prices(
            ticker=ticker,
            kind=timing.kind,
            frame=pd.DataFrame(columns, copy=False),
            calendar=str(self._options.calendar),
            source=self._source,
            bar_seconds=timing.bar_seconds,
            interval_seconds=timing.interval_seconds,
            description=self._describe(self._series[ticker], timing),
            findings=findings,
        )

    def _describe(self, series: Series, timing: Timing) -> str:
        label, plan = self._table.label, self._plan
        zone = f" in {self._time.zone}" if self._extractor.any_wall_times else ""
        if self._daily:
            values = ", ".join(f"{name} from {label(p[0])}" for name, p in series.fields.items())
        elif len(plan.series) > 1:
            values = f"prices of {len(plan.series)} tickers side by side"
        else:
            names = [label(place) for place in series.fields["close"]]
            values = f"price from {'the middle of ' * (len(names) > 1)}{' and '.join(names)}"
        parts = [
            self._table.format + (", decimal commas" if plan.decimal == "," else ""),
            timing.description,
            f"{'date' if self._daily else 'time'} from {self._time.description}{zone}",
            values,
            "" if plan.ticker_column is None else f"ticker from {label(plan.ticker_column)}",
            *(detail for _, detail in timing.notices),
            self._hours_remark,
            self._extractor.set_aside.summary(),
        ]
        return "; ".join(filter(None, parts))
