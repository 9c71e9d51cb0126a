"""Yahoo's bars. It keeps 5-minute ones for 60 days, so that history accumulates night by night."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import pandas as pd

from ...errors import FeedError
from ...prices import Finding, Prices, splits_are_known
from ..request import (
    FIRST_DAILY_BAR,
    FeedRequest,
    batch,
    daily_batch,
    daily_start,
    first_open,
    now,
    round_the_clock,
    sessions,
    span,
    stamped_at_end,
    takes_daily_bars,
)
from ..transport import Caller, Failure
from .actions import as_traded
from .client import Chart, chart

_KEPT = timedelta(days=59)
"""A request that reaches back 60 days or more is refused as a whole."""
_HOURLY_KEPT = timedelta(days=729)
_BAR = timedelta(minutes=5)
_HOUR = timedelta(hours=1)
_DELAY = timedelta(minutes=20)
"""Many exchanges' prices reach Yahoo 15 or 20 minutes late."""
_REFUSED = "Yahoo changes its access rules at times: try `pip install --upgrade yfinance`."
_REMEDIES = {
    401: _REFUSED,
    403: _REFUSED,
    404: "Check that `symbol` is written as on finance.yahoo.com, like SPY, BRK-B or SAP.DE.",
    422: "Check that the symbol has intraday prices, and that this machine's clock is right.",
}


def fetch(request: FeedRequest) -> Iterator[Prices]:
    """Yield the requested daily, hourly and 5-minute bars, as one batch each."""
    if request.stored_bar not in (None, _BAR):  # Its bars begin a series of their own.
        interval = None if request.interval_seconds % 300 else request.interval
        request = replace(
            request, start=None, stored_until=None, stored_bar=None, interval=interval
        )
    if request.bar != _BAR:
        raise FeedError(
            f"The yahoo feed has 5-minute bars, which do not fit the interval of {request.ticker}. "
            "Use a multiple of 5min, or another feed."
        )
    call = Caller("yahoo", request, _REMEDIES)
    hourly = False
    if request.with_daily_bars or request.calendar is None:
        start = daily_start(request) if request.with_daily_bars else now() - timedelta(days=5)
        # A day earlier, because east of Greenwich a date begins before midnight UTC.
        daily = _chart(call, "1d", start - timedelta(days=1), now() - _KEPT)
        request = replace(request, calendar=daily.listing.calendar_for(request))
        if takes_daily_bars(request, daily.listing.calendar):
            yield from _daily(request, daily)
        if daily.listing.instrument == "MUTUALFUND":  # Priced once a day.
            return
        # A stock's seven hourly bars say no more about a day's variance than its range does.
        backfill = request.with_daily_bars and request.start is None
        hourly = backfill and round_the_clock(request.market)
    # Both are fetched before either is stored, so that a failure leaves the back-fill to be done.
    yield from [*(_hourly(call, request) if hourly else ()), *_five_minute(call, request)]


def _chart(call: Caller, interval: str, start: pd.Timestamp, recent: pd.Timestamp) -> Chart:
    """The chart from `start` on, or from `recent` if that is earlier and there was a split.

    Yahoo may have rescaled its bars before it listed the split, and volar stored them so.
    """
    reply = call(chart, call.request.symbol, interval, start)
    if start > recent and reply.bars["split"].any():
        return call(chart, call.request.symbol, interval, recent)
    return reply


def _daily(request: FeedRequest, reply: Chart) -> Iterator[Prices]:
    bars, actions, findings = as_traded(reply.bars)
    if reply.listing.instrument == "CURRENCY":
        bars = _closed_at_next_open(bars)
    warnings = tuple(finding for finding in findings if finding.action == "warning")
    actions = (splits_are_known(FIRST_DAILY_BAR), *actions)
    prices = daily_batch(request, "yahoo", bars, _DELAY, actions, warnings)
    if len(prices.frame):
        yield replace(prices, currency=reply.listing.currency)


def _closed_at_next_open(bars: pd.DataFrame) -> pd.DataFrame:
    """Yahoo's daily close of a currency is a price from the START of that day, not its end."""
    # A weekend's row holds a few stray quotes; its move then counts with Friday's.
    bars = bars[pd.DatetimeIndex(bars.index).day_of_week < 5]
    close = bars["open"].shift(-1)
    high, low = bars["high"].clip(lower=close), bars["low"].clip(upper=close)
    return bars.assign(high=high, low=low, close=close)[close > 0]


def _hourly(call: Caller, request: FeedRequest) -> Iterator[Prices]:
    start, end = first_open(request, now() - _HOURLY_KEPT), span(request, _DELAY)[1]
    if reply := call(_hourly_chart, request.symbol, start):
        bars, actions, _ = as_traded(reply.bars)
        if len(frame := stamped_at_end(bars, _HOUR, start, end)):
            prices = batch(replace(request, interval="1h"), "yahoo", frame, actions, bar=_HOUR)
            yield replace(prices, currency=reply.listing.currency)


def _hourly_chart(symbol: str, start: pd.Timestamp) -> Chart | None:
    """None where Yahoo keeps no hourly bars of the symbol: its daily bars cover those days."""
    try:
        return chart(symbol, "1h", start)
    except Failure as failure:
        if failure.status in (400, 404, 422):
            return None
        raise


def _five_minute(call: Caller, request: FeedRequest) -> Iterator[Prices]:
    oldest = first_open(request, now() - _KEPT)
    start, end = span(request, _DELAY)
    if end <= (start := max(start, oldest)):
        return
    reply = _chart(call, "5m", start, oldest)
    listing = reply.listing
    listing.calendar_for(request)
    bars, actions, findings = as_traded(reply.bars)
    frame = stamped_at_end(bars, request.bar, oldest if reply.bars["split"].any() else start, end)
    findings += _lost_sessions(request, oldest)
    if len(frame) or findings:
        yield replace(batch(request, "yahoo", frame, actions, findings), currency=listing.currency)


def _lost_sessions(request: FeedRequest, oldest: pd.Timestamp) -> tuple[Finding, ...]:
    """A warning, where refreshes paused for longer than Yahoo keeps its bars."""
    since = request.stored_until or request.start
    if since is None or since >= oldest or (lost := sessions(request, since, oldest)).empty:
        return ()
    first, last = lost.index[0].date(), lost.index[-1].date()
    remedy = "Daily bars stand in for them. To do better, add" if request.with_daily_bars else "Add"
    detail = (
        f"Yahoo no longer has 5-minute bars of the {len(lost)} sessions from {first} to {last}, "
        f"as it keeps only 60 days. {remedy} them from a file with `volar ingest`."
    )
    return (Finding(first, "feed_gap", "warning", detail),)
