"""Intraday prices to batches of Prices. Rows wait only until their ticker's timing is known."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from ..calendars import get_calendar
from ..prices import Finding, Prices
from .actions import IntradayActions, Reported
from .columns.plan import Plan
from .columns.price_columns import Series
from .description import describe
from .extraction import Extractor
from .formats.tables import Block, NoTableError, Table
from .mixing import check_sign
from .options import AssumedCalendar, ReadOptions
from .rows import Rows
from .time.hours_check import HoursCheck
from .time.timing import Timing, find_timing
from .time.zones import DAY

BATCH_ROWS = 400_000
"""Rows of all tickers that are gathered before any is handed over."""
_MOST_WAITING_ROWS = 3_000_000
_ROWS_WORTH_A_THREAD = 2000
_DAYS_TO_JUDGE = 7
_COLUMNS = {"bars": ("open", "high", "low", "close"), "ticks": ("close",)}


def _read_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Arrow parses the next block, without the interpreter's lock, while this one is used."""
    block = next(blocks, None)
    while block is not None and len(block.lines) < _ROWS_WORTH_A_THREAD:
        yield block
        block = next(blocks, None)
    with ThreadPoolExecutor(1) as pool:
        while block is not None:
            coming = pool.submit(next, blocks, None)
            yield block
            block = coming.result()


class TableReader:
    """Reads one table once."""

    def __init__(
        self, table: Table, plan: Plan, options: ReadOptions, source: str, only: str | None
    ) -> None:
        self._table, self._plan, self._options, self._source = table, plan, options, source
        self._calendar = get_calendar(options.calendar)
        self._time = plan.series[0][1]
        self._extractor = Extractor(table, plan, options, only=only)
        assumed = isinstance(options.calendar, AssumedCalendar)
        self._hours: HoursCheck | None = HoursCheck(self._calendar, assumed=assumed)
        self._hours_remark = self._hours_doubt = ""
        self._waiting: dict[str, list[Rows]] = defaultdict(list)
        self._series: dict[str, Series] = {}
        self._timings: dict[str, Timing] = {}
        self._closing: list[Finding] = []
        self._actions: dict[str, IntradayActions] = {}

    def batches(self) -> Iterator[Prices]:
        """The ticker of a batch is empty where the table does not name it."""
        fresh = 0
        for block in _read_ahead(self._table.blocks(self._plan.request)):
            if fresh >= BATCH_ROWS:
                yield from self._flush(final=False)
                fresh = 0
            for ticker, series, rows in self._extractor.read(block):
                check_sign(rows)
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
        self._closing = self._extractor.findings(self._source) if final else []
        for ticker in self._series:
            pieces = ready.get(ticker, [])
            if final and not pieces:
                pieces = [Rows(np.zeros(0, np.int64), {})]
            for rows in pieces:
                batch = self._batch(ticker, rows, last=final and rows is pieces[-1])
                if len(rows) or batch.findings or batch.actions:
                    yield batch

    def _find_timing(self, rows: Rows, series: Series) -> Timing:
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
            self._hours_doubt, self._hours = self._hours.doubt, None

    def _batch(self, ticker: str, rows: Rows, *, last: bool) -> Prices:
        timing, findings = self._timings[ticker], []
        if ticker not in self._actions:
            self._actions[ticker] = IntradayActions(self._calendar, self._plan.practice)
            for check, detail in timing.notices:
                findings.append(Finding(None, check, "noted", f"{self._source}: {detail}."))
        ends = timing.ends(rows.time)
        self._actions[ticker].add(rows, ends)
        reported = self._actions[ticker].reported() if last else Reported()
        if last and self._hours_doubt:
            detail = f"{self._source}: {self._hours_doubt}."
            findings.append(Finding(None, "calendar", "unconfirmed", detail))
        if last:
            findings += [*reported.findings, *self._closing]
        columns: dict[str, np.ndarray | pd.Index] = {
            "time": pd.DatetimeIndex(ends.view("M8[ns]"), tz="UTC")
        }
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
            findings=tuple(findings),
            actions=reported.actions,
        )

    def _describe(self, series: Series, timing: Timing) -> str:
        zone = str(self._time.zone) if self._extractor.any_wall_times else ""
        remarks = [detail for _, detail in timing.notices]
        remarks += [self._hours_remark, self._extractor.set_aside.summary()]
        return describe(self._table, self._plan, series, timing.description, remarks, zone)
