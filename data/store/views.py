"""What one state of a ticker gives: a description, a history and cleaned intraday prices."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from ..calendars import DAY, day_date, day_number
from ..prices import Finding, Kind
from ..realized.assembly import days_of, history_of
from ..realized.history import History
from ..realized.intraday import cleaned_prices
from ..realized.options import MeasureOptions
from ..realized.rolls import session_rolls
from ..realized.series import Days, Series
from ..realized.sessions import date_of, first_stamp
from ..realized.table import NO_DAYS, DayTable
from ..staging.rows import Layout
from . import corrections
from .day_cache import measured_series
from .folder import Folder
from .manifest import Manifest, StoredSeries


@dataclass(frozen=True)
class SeriesInfo:
    """A ticker's stored prices of one kind and bar length."""

    kind: Kind
    bar_seconds: int
    interval_seconds: int
    first_day: date
    last_day: date
    last_time: pd.Timestamp
    sources: tuple[str, ...]


@dataclass(frozen=True)
class TickerInfo:
    """What the store holds of a ticker, known without reading its prices.

    `kind`, `bar_seconds` and `interval_seconds` are those of the finest series.
    """

    ticker: str
    kind: Kind
    calendar: str
    bar_seconds: int
    interval_seconds: int
    first_day: date
    last_day: date
    """The last day of the history; that of `last_time` may be unfinished."""
    last_time: pd.Timestamp
    """UTC: the end of the last bar, the last tick, or the midnight that begins the last date."""
    content_hash: str
    """The same for the same prices, however and in whatever order they came."""
    sources: tuple[str, ...]
    simulated: bool
    series: tuple[SeriesInfo, ...] = ()
    """The finest first."""
    currency: str | None = None
    """As the latest source that named one has it."""
    held_back: tuple[str, ...] = ()
    """The files or feeds that wait for confirmation."""
    revision: str = field(default="", compare=False)
    """Changes with `content_hash`, and with each correction and each source held back."""


def info(manifest: Manifest) -> TickerInfo:
    stored = sorted(manifest.priced.values(), key=lambda series: _coarseness(series.layout))
    series, layout = tuple(map(_series_info, stored)), stored[0].layout
    return TickerInfo(
        ticker=manifest.ticker,
        kind=layout.kind,
        calendar=layout.calendar,
        bar_seconds=layout.bar_seconds,
        interval_seconds=layout.interval_seconds,
        first_day=min(one.first_day for one in series),
        last_day=max(one.last_day for one in series),
        last_time=max(one.last_time for one in series),
        content_hash=manifest.content_hash,
        sources=tuple(sorted({name for one in series for name in one.sources})),
        simulated=layout.simulated,
        series=series,
        currency=manifest.currency,
        held_back=tuple(manifest.held),
        revision=manifest.revision,
    )


def history(folder: Folder, manifest: Manifest, options: MeasureOptions, last_day: int) -> History:
    folder.verify(manifest)
    return _history(manifest, _days(folder, manifest, options, last_day), options, last_day)


def intraday(
    folder: Folder, manifest: Manifest, options: MeasureOptions, days: int, last_day: int
) -> pd.DataFrame:
    parts = _days(folder, manifest, options, last_day, intraday_only=True)
    return _prices(folder, manifest, parts, options, days)


def history_and_intraday(
    folder: Folder, manifest: Manifest, options: MeasureOptions, days: int, last_day: int
) -> tuple[History, pd.DataFrame]:
    folder.verify(manifest)
    parts = _days(folder, manifest, options, last_day)
    prices = _prices(folder, manifest, parts, options, days)
    return _history(manifest, parts, options, last_day), prices


def _days(
    folder: Folder,
    manifest: Manifest,
    options: MeasureOptions,
    last_day: int,
    *,
    intraday_only: bool = False,
) -> list[Days]:
    series = measured_series(folder, manifest, options, intraday_only=intraday_only)
    return days_of((_until(one, last_day) for one in series), options, finished=True)


def _history(
    manifest: Manifest, parts: list[Days], options: MeasureOptions, last_day: int
) -> History:
    findings = [*_findings(manifest, last_day), *corrections.findings(manifest, last_day)]
    return history_of(manifest.ticker, parts, options, findings, manifest.currency)


def _prices(
    folder: Folder, manifest: Manifest, parts: list[Days], options: MeasureOptions, days: int
) -> pd.DataFrame:
    candidates = []
    for part in (part for part in parts if not part.series.layout.daily):
        if len(usable := part.columns["day"][part.columns["variance"] > 0][-days:]):
            candidates.append(((-usable[-1], _coarseness(part.series.layout)), part.series, usable))
    if not candidates:
        layout = next(iter(manifest.series.values())).layout
        return cleaned_prices([], layout, NO_DAYS, np.empty(0, np.int64))
    _, (layout, table, actions, *_), wanted = min(candidates, key=lambda candidate: candidate[0])
    assert isinstance(table, DayTable)
    start, stop = first_stamp(layout, int(wanted[0])), first_stamp(layout, int(wanted[-1]) + 2)
    rows = folder.rows_from(manifest.series[layout.series], start, stop)
    return cleaned_prices(rows, layout, table, wanted, session_rolls([*actions, *options.actions]))


def _coarseness(layout: Layout) -> tuple[bool, bool, int]:
    return layout.daily, layout.kind == "daily_bars", layout.bar_seconds


def _series_info(series: StoredSeries) -> SeriesInfo:
    layout, last_time = series.layout, pd.Timestamp(series.span[1], tz="UTC")
    seconds, days = (layout.bar_seconds, layout.interval_seconds), map(day_date, series.days)
    return SeriesInfo(layout.kind, *seconds, next(days), next(days), last_time, (*series.sources,))


def _until(series: Series, last_day: int) -> Series:
    measured = series.measured
    if isinstance(measured, DayTable):
        return series._replace(measured=measured.before(last_day + 1))
    return series._replace(
        measured=measured[: np.searchsorted(measured.time, (last_day + 1) * DAY)]
    )


def _findings(manifest: Manifest, last_day: int) -> list[Finding]:
    """What the readers found up to `last_day`, counting a whole source from its first price."""
    return [
        finding
        for series in manifest.priced.values()
        for origin in series.sources.values()
        for finding in origin.findings
        if (day_number(finding.date) if finding.date else date_of(series.layout, origin.first))
        <= last_day
    ]
