"""What is asked of a feed, and the span and shape of bars that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from ..calendars import DAY, get_calendar
from ..errors import FeedError
from ..prices import Action, Finding, Prices

PRICE_COLUMNS = ["open", "high", "low", "close"]
BACKFILL_YEARS = 6
BATCH_SPAN = timedelta(days=90)
FIRST_DAILY_BAR = date(2000, 1, 1)
REVISED_WITHIN = timedelta(days=5)
"""Vendors revise recent bars, so these are asked for again."""

_OFFERED_BARS = [timedelta(minutes=minutes) for minutes in (1, 3, 5, 15, 30)]
_clock = pd.Timestamp.now


@dataclass(frozen=True)
class FeedRequest:
    """The bars of `symbol` that end after `start` and by `end`, to be stored as `ticker`.

    Times carry a zone. Without `start`, a feed back-fills as far as is useful.
    """

    ticker: str
    symbol: str
    calendar: str | None
    """None takes the calendar of the market on which the vendor lists the symbol."""
    start: pd.Timestamp | None
    end: pd.Timestamp
    interval: str | None = None
    """Step of the realized-variance grid, such as "5min" (the default)."""
    stored_until: pd.Timestamp | None = None
    """End of the last stored bar, where `start` lies before it to take corrections."""
    stored_bar: timedelta | None = None
    """Length of the stored bars, which new ones must match."""
    with_daily_bars: bool = False
    """Whether to yield daily bars first, and hourly ones where they improve on those."""
    daily_until: date | None = None
    """Date of the last stored daily bar. Without one, daily bars are back-filled."""
    state_folder: Path | None = None
    """Where to keep a vendor's pause, so that other processes respect it too."""

    @property
    def market(self) -> str:
        """The calendar, once the feed has settled it."""
        assert self.calendar is not None
        return self.calendar

    @property
    def interval_seconds(self) -> int:
        """The grid's step, which vendors' bars can only serve in whole minutes."""
        try:
            seconds = pd.Timedelta(self.interval or "5min").total_seconds()
        except ValueError:
            seconds = 0
        if not seconds > 0 or seconds % 60:
            raise FeedError(
                f"A feed cannot serve the interval {self.interval!r} of {self.ticker}. "
                'Give whole minutes, such as "5min".'
            )
        return int(seconds)

    @property
    def bar(self) -> timedelta:
        """The bars to fetch: like the stored ones, else five minutes if that fits, else one."""
        if self.stored_bar and self.stored_bar in _OFFERED_BARS:
            return self.stored_bar
        return timedelta(minutes=1 if self.interval_seconds % 300 else 5)


def now() -> pd.Timestamp:
    """The present, from which vendors count their delays and how long they keep bars."""
    return _clock("UTC")


def sessions(request: FeedRequest, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    """The ticker's sessions that overlap the time from `start` to `end`."""
    margin = timedelta(days=2)
    table = get_calendar(request.market).sessions((start - margin).date(), (end + margin).date())
    return table[(table["close"] > start) & (table["open"] < end)]


def span(request: FeedRequest, delay: timedelta) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The UTC times between which to fetch, from a vendor whose bars are final after `delay`."""
    end = request.end.tz_convert("UTC")
    final_until = now() - delay
    if final_until < end:
        # Cut short by the delay, a session that has closed would pass for a whole one.
        in_progress = sessions(request, final_until, final_until)
        end = in_progress["open"].iloc[0] if len(in_progress) else final_until
    if request.start is not None:
        return request.start.tz_convert("UTC").floor(request.bar), end.floor(request.bar)
    # A fixed date, so that a store and its rebuild some weeks later begin on the same day.
    new_year = pd.Timestamp(year=end.year - BACKFILL_YEARS, month=1, day=1, tz="UTC")
    return first_open(request, new_year), end.floor(request.bar)


def first_open(request: FeedRequest, time: pd.Timestamp) -> pd.Timestamp:
    """The first opening bell at or after `time`: a history must not begin in mid-session."""
    opens = sessions(request, time, time + timedelta(days=30))["open"]
    return next(iter(opens[opens >= time]), time)


def windows(start: pd.Timestamp, end: pd.Timestamp) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    """Consecutive parts of a span, each small enough to hold in memory."""
    while start < end:
        stop = min(start + BATCH_SPAN, end)
        yield start, stop
        start = stop


def stamped_at_end(
    bars: pd.DataFrame, bar: timedelta, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    """The frame of a `Prices` batch, from bars indexed by the time they open, as vendors do.

    Only bars that lie wholly between `start` and `end` are kept.
    """
    opens = pd.DatetimeIndex(bars.index).tz_convert("UTC").as_unit("ns")
    frame = bars[PRICE_COLUMNS].astype("float64").reset_index(drop=True)
    frame.insert(0, "time", opens + bar)
    return frame[(opens >= start) & (opens + bar <= end)].reset_index(drop=True)


def batch(
    request: FeedRequest,
    feed: str,
    frame: pd.DataFrame,
    actions: tuple[Action, ...] = (),
    findings: tuple[Finding, ...] = (),
    bar: timedelta | None = None,
) -> Prices:
    """A feed's intraday bars, labelled for the store."""
    bar_seconds = int((bar or request.bar).total_seconds())
    return Prices(
        ticker=request.ticker,
        kind="bars",
        frame=frame,
        calendar=request.market,
        source=f"{feed}:{request.symbol}{' hourly' * (bar_seconds == 3600)}",
        bar_seconds=bar_seconds,
        interval_seconds=request.interval_seconds,
        description=f"{bar_seconds // 60}-minute bars of {request.symbol} from {feed}, as traded",
        findings=findings,
        actions=actions,
    )


def round_the_clock(calendar: str) -> bool:
    """Whether a calendar's sessions fill most of the day."""
    hours = get_calendar(calendar).hours(today := now().value // DAY, today)
    return bool(hours.usual_length[0] > 0.75 * DAY)


def takes_daily_bars(request: FeedRequest, own_calendar: str | None) -> bool:
    """Whether daily bars are wanted, and describe the hours in which the ticker is measured."""
    if own_calendar and round_the_clock(own_calendar) and not round_the_clock(request.market):
        return False
    return request.with_daily_bars


def daily_start(request: FeedRequest) -> pd.Timestamp:
    """Midnight UTC of the first date whose daily bar is wanted."""
    first = request.daily_until - REVISED_WITHIN if request.daily_until else FIRST_DAILY_BAR
    return pd.Timestamp(first, tz="UTC")


def last_final_day(request: FeedRequest, delay: timedelta) -> date:
    """The last session whose prices are final, at a vendor that needs `delay` after the close."""
    return get_calendar(request.market).last_closed_session(min(request.end, now() - delay))


def daily_batch(
    request: FeedRequest,
    feed: str,
    bars: pd.DataFrame,
    delay: timedelta,
    actions: tuple[Action, ...] = (),
    findings: tuple[Finding, ...] = (),
) -> Prices:
    """The finished days among daily bars that are indexed by a local time on their date."""
    dates = pd.DatetimeIndex(bars.index).tz_localize(None).normalize().as_unit("ns")
    frame = bars[PRICE_COLUMNS].astype("float64").reset_index(drop=True)
    frame.insert(0, "date", dates)
    last = last_final_day(request, delay)
    return Prices(
        ticker=request.ticker,
        kind="daily_bars",
        frame=frame[dates <= pd.Timestamp(last)].reset_index(drop=True),
        calendar=request.market,
        source=f"{feed}:{request.symbol} daily",
        interval_seconds=request.interval_seconds,
        description=f"daily bars of {request.symbol} from {feed}, as traded",
        findings=findings,
        actions=tuple(action for action in actions if action.date <= last),
    )
