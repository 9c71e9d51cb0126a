"""Binance spot pairs, through its official SDK and the market-data host, which needs no key."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import cast

import pandas as pd
from binance_common.configuration import ConfigurationRestAPI
from binance_sdk_spot.rest_api.api import MarketApi
from binance_sdk_spot.rest_api.models import KlinesIntervalEnum

from ..prices import Prices
from .request import (
    PRICE_COLUMNS,
    FeedRequest,
    batch,
    daily_batch,
    daily_start,
    span,
    stamped_at_end,
    takes_daily_bars,
    windows,
)
from .transport import Caller, StrictSession, mirror_url

_HOST = "https://data-api.binance.vision"
_PAGE_BARS = 1000
_DELAY = timedelta(minutes=1)
"""The last bar of a reply is still forming; a minute allows for a difference of clocks."""
_DAY = timedelta(days=1)
_QUOTE_ASSETS = ("USDT", "USDC", "FDUSD", "EUR", "TRY", "BRL", "JPY", "BTC", "ETH", "BNB")
_REMEDIES = {
    400: "Check that `symbol` is a spot pair, written like BTCUSDT.",
    403: "Its firewall refused the request. Refresh again later.",
    451: "Binance does not serve this location. Use another feed for this ticker.",
}


def fetch(request: FeedRequest) -> Iterator[Prices]:
    """Yield the requested bars, oldest first."""
    request = replace(request, calendar=request.calendar or "24/7")
    call = Caller("binance", request, _REMEDIES)
    currency = next(filter(request.symbol.upper().endswith, _QUOTE_ASSETS), None)
    # Compression is left to requests: the SDK would offer Brotli, which may not be installed.
    settings = ConfigurationRestAPI(base_path=mirror_url("binance") or _HOST, compression=False)
    with StrictSession() as session:
        client = MarketApi(settings, session)
        if takes_daily_bars(request, "24/7"):
            end = request.end.tz_convert("UTC").floor(_DAY)
            if pages := list(_pages(call, client, _DAY, daily_start(request), end)):
                days = pd.concat(pages).set_index("time").shift(freq=-_DAY)
                yield replace(daily_batch(request, "binance", days, _DELAY), currency=currency)
        for start, end in windows(*span(request, _DELAY)):
            if pages := list(_pages(call, client, request.bar, start, end)):
                frame = pd.concat(pages, ignore_index=True)
                yield replace(batch(request, "binance", frame), currency=currency)


def _pages(
    call: Caller, client: MarketApi, bar: timedelta, start: pd.Timestamp, end: pd.Timestamp
) -> Iterator[pd.DataFrame]:
    """Binance has no page token: each page is asked for from the end of the one before."""
    while start < end and len(page := call(_page, client, call.request.symbol, bar, start, end)):
        yield page
        start = page["time"].iloc[-1]


def _page(
    client: MarketApi, symbol: str, bar: timedelta, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    reply = client.klines(
        symbol=symbol.upper(),
        interval=KlinesIntervalEnum("1d" if bar == _DAY else f"{bar // timedelta(minutes=1)}m"),
        start_time=start.value // 10**6,
        end_time=end.value // 10**6 - 1,  # Both bounds are inclusive, and apply to a bar's open.
        limit=_PAGE_BARS,
    )
    # The SDK hands over bars as plain lists, and no bars as an empty model.
    klines = cast(list[list], reply.data())
    bars = pd.DataFrame([kline[:5] for kline in klines], columns=["opened", *PRICE_COLUMNS])
    bars.index = pd.to_datetime(bars["opened"], unit="ms", utc=True)
    return stamped_at_end(bars, bar, start, end)
