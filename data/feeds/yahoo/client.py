"""The calls to yfinance, made to raise on every failure and to remember no stale reply."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import yfinance
from curl_cffi.requests import Session
from yfinance.data import YfData
from yfinance.exceptions import YFPricesMissingError

from ..request import PRICE_COLUMNS
from ..transport import TIMEOUT_SECONDS, Failure, check_reply, check_status, mirror_url
from .listing import Listing

_BAR_SECONDS = {"5m": 300, "1h": 3600}
_MOST_EARNINGS_DATES = 100
_lock = threading.Lock()
"""yfinance has one session and one configuration per process."""

listings: dict[str, Listing] = {}
"""What the latest chart of each symbol said about it."""


class Chart(NamedTuple):
    bars: pd.DataFrame
    """Prices, `split` and `dividend` (0 where there is none), by local opening time."""
    listing: Listing


class _Session(Session):
    """The session behind all of yfinance's requests, those for cookies and crumbs included.

    yfinance would remember a failed reply and report it as missing prices, a missing time zone
    or no earnings, so a request that fails raises here instead.
    """

    def __init__(self, mirror: str | None) -> None:
        super().__init__(impersonate="chrome")  # The same as yfinance's own session.
        self.mirror = mirror
        self.may_renew_cookie = True

    def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
        parts = urlsplit(url)
        if self.mirror:
            url = self.mirror + parts._replace(scheme="", netloc="").geturl()
            options["allow_redirects"] = False
        reply = super().request(method, url, *args, **options)
        if "/finance/chart/" in parts.path and not self._left_to_yfinance(reply):
            check_reply(reply)
            if "chart" not in reply.json():
                raise Failure(f"the reply holds no chart: {reply.text}")
        elif parts.path == "/calendar/earnings" and not self._left_to_yfinance(reply):
            check_status(reply)
        return reply

    def _left_to_yfinance(self, reply: Any) -> bool:
        """yfinance answers a consent page, and renews its cookie at the first refusal in a row."""
        refused = reply.status_code in (401, 403, 429) and "Retry-After" not in reply.headers
        renew = refused and self.may_renew_cookie
        self.may_renew_cookie = not refused
        return renew or urlsplit(reply.url).hostname == "consent.yahoo.com"


_session = cache(_Session)
"""Sessions are kept, because yfinance keeps the crumb that belongs to a session's cookie."""


@contextmanager
def _ticker(symbol: str) -> Iterator[yfinance.Ticker]:
    with _lock:
        hidden = yfinance.config.debug.hide_exceptions
        yfinance.config.debug.hide_exceptions = False
        try:
            yield yfinance.Ticker(symbol, session=_session(mirror_url("yahoo")))
        finally:
            yfinance.config.debug.hide_exceptions = hidden


def chart(symbol: str, interval: str, start: pd.Timestamp) -> Chart:
    """Yahoo's bars of regular hours from `start` on, adjusted for splits as Yahoo sends them.

    The range runs to the present: Yahoo adjusts for every split to date but lists only those in
    the range, and yfinance would answer a range in the past from its memory, without corrections.
    """
    with _ticker(symbol) as ticker:
        try:
            table = ticker.history(
                start=start.to_pydatetime(),
                interval=interval,
                auto_adjust=False,
                timeout=TIMEOUT_SECONDS,
            )
        except YFPricesMissingError as error:
            if error.yahoo_reason:
                raise Failure(error.yahoo_reason, status=404) from None
            table = pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
        listings[symbol] = Listing.from_reply(ticker.get_history_metadata())
    table = table.rename(columns=str.lower)
    # Yahoo appends the latest trade as a row of its own, at the second it took place.
    if len(table) and table.index[-1].timestamp() % _BAR_SECONDS.get(interval, 1):
        table = table.iloc[:-1]
    events = table.reindex(columns=["stock splits", "dividends", "capital gains"], fill_value=0)
    splits, dividends, gains = events.to_numpy("float64").T
    # A fund's distribution of gains is counted in its dividend on some days and not on others.
    paid = np.where(dividends >= gains, dividends, dividends + gains)
    bars = table.reindex(columns=PRICE_COLUMNS).astype("float64")
    return Chart(bars.assign(split=splits, dividend=paid), listings[symbol])


def earnings_times(symbol: str) -> pd.DatetimeIndex:
    """The times in Yahoo's earnings calendar, past and coming, in UTC and to the hour."""
    with _ticker(symbol) as ticker:
        try:
            table = ticker.get_earnings_dates(limit=_MOST_EARNINGS_DATES)
        finally:
            YfData.cache_get.cache_clear()  # The page is large, and its dates may move.
    return pd.DatetimeIndex(pd.to_datetime([] if table is None else table.index, utc=True))
