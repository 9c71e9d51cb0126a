"""Yahoo Finance, through yfinance. It keeps 60 days of 5-minute bars, so history accumulates."""

import math
import threading
from collections.abc import Iterator
from datetime import timedelta
from functools import cache
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import yfinance
from curl_cffi.requests import Session
from yfinance.exceptions import YFPricesMissingError

from ..errors import FeedError
from ..prices import Finding, Prices
from .request import (
    PRICE_COLUMNS,
    FeedRequest,
    batch,
    first_open,
    now,
    sessions,
    span,
    stamped_at_end,
)
from .transport import TIMEOUT_SECONDS, Caller, Failure, check_reply, mirror_url

_KEPT = timedelta(days=59)
"""A request that reaches back 60 days or more is refused as a whole."""
_DELAY = timedelta(minutes=20)
"""Many exchanges' prices reach Yahoo 15 or 20 minutes late."""
_PLAIN_SPLIT = math.log(1.25)
"""A split of this size or more stands out from an ordinary night's move."""
_REFUSED = "Yahoo changes its access rules at times: try `pip install --upgrade yfinance`."
_REMEDIES = {
    401: _REFUSED,
    403: _REFUSED,
    404: "Check that `symbol` is written as on finance.yahoo.com, like SPY, BRK-B or SAP.DE.",
    422: "Check that the symbol has intraday prices, and that this machine's clock is right.",
}
_lock = threading.Lock()
"""yfinance has one session and one configuration per process."""


class _Session(Session):
    """The session behind all of yfinance's requests, those for cookies and crumbs included.

    yfinance would remember a failed reply and report it as missing prices or a missing time
    zone, so a chart request that fails raises here instead.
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
        return reply

    def _left_to_yfinance(self, reply: Any) -> bool:
        """yfinance answers a consent page, and renews its cookie once after a refusal."""
        refused = reply.status_code in (401, 403, 429) and "Retry-After" not in reply.headers
        renew = refused and self.may_renew_cookie
        self.may_renew_cookie = not renew
        return renew or urlsplit(reply.url).hostname == "consent.yahoo.com"


_session = cache(_Session)
"""Sessions are kept, because yfinance keeps the crumb that belongs to a session's cookie."""


def fetch(request: FeedRequest) -> Iterator[Prices]:
    """Yield the requested bars of regular hours as one batch, with splits undone."""
    if request.bar != timedelta(minutes=5):
        raise FeedError(
            f"The yahoo feed has 5-minute bars, which do not fit the interval or stored bars of "
            f"{request.ticker}. Use 5-minute bars and a multiple of 5min, or another feed."
        )
    call = Caller("yahoo", request.symbol, _REMEDIES)
    session = _session(mirror_url("yahoo"))
    oldest = first_open(request, now() - _KEPT)
    start, end = span(request, _DELAY)
    start = max(start, oldest)
    if end <= start:
        return
    bars = call(_history, session, request.symbol, start)
    if start > oldest and bars["split"].any():
        # Yahoo may have rescaled its bars before it listed the split, and volar stored them so.
        start = oldest
        bars = call(_history, session, request.symbol, start)
    bars, findings = _undo_splits(bars)
    frame = stamped_at_end(bars, request.bar, start, end)
    findings += _lost_sessions(request, oldest)
    if len(frame) or findings:
        yield batch(request, "yahoo", frame, findings)


def _history(session: _Session, symbol: str, start: pd.Timestamp) -> pd.DataFrame:
    """Prices and `split` (a ratio on the first bar after one, else 0), by local opening time.

    The range runs to the present: Yahoo adjusts for every split to date but lists only those in
    the range, and yfinance would answer a range in the past from its memory, without corrections.
    """
    with _lock:
        hidden = yfinance.config.debug.hide_exceptions
        yfinance.config.debug.hide_exceptions = False
        try:
            table = yfinance.Ticker(symbol, session=session).history(
                start=start.to_pydatetime(),
                interval="5m",
                auto_adjust=False,
                timeout=TIMEOUT_SECONDS,
            )
        except YFPricesMissingError as error:
            if error.yahoo_reason:
                raise Failure(error.yahoo_reason, status=404) from None
            nothing = pd.DatetimeIndex([], tz="UTC")
            return pd.DataFrame(index=nothing, columns=[*PRICE_COLUMNS, "split"], dtype="float64")
        finally:
            yfinance.config.debug.hide_exceptions = hidden
    table = table.rename(columns={"Stock Splits": "split"}).rename(columns=str.lower)
    # Yahoo appends the latest trade as a row of its own, at the second it took place.
    if len(table) and table.index[-1].timestamp() % 300:
        table = table.iloc[:-1]
    return table[[*PRICE_COLUMNS, "split"]]


def _undo_splits(bars: pd.DataFrame) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
    """Restore traded prices, so that bars fetched after a split agree with those stored before."""
    ratios, closes = bars["split"].to_numpy(), bars["close"].to_numpy()
    factors = np.ones(len(bars))
    findings: list[Finding] = []
    for row in np.flatnonzero(ratios).tolist():
        if _is_adjusted(closes[:row], closes[row:], ratios[row]):
            factors[:row] *= ratios[row]
            detail = f"Yahoo's adjustment for a split of {ratios[row]:g} for 1 was undone"
            findings.append(Finding(bars.index[row].date(), "feed_split", "restored", detail))
    # A bar without trades survives in yfinance only where it carries a split or a dividend.
    return bars[PRICE_COLUMNS].mul(factors, axis=0).dropna(how="all"), tuple(findings)


def _is_adjusted(before: np.ndarray, after: np.ndarray, ratio: float) -> bool:
    """Whether the closes before a split were rescaled: they were, unless its step still shows."""
    before, after = before[before > 0], after[after > 0]
    if not len(before):
        return False
    if not len(after) or abs(math.log(ratio)) < _PLAIN_SPLIT:
        return True
    step = math.log(before[-1] / after[0])
    return abs(step) < abs(step - math.log(ratio))


def _lost_sessions(request: FeedRequest, oldest: pd.Timestamp) -> tuple[Finding, ...]:
    """A warning, where refreshes paused for longer than Yahoo keeps its bars."""
    since = request.stored_until or request.start
    if since is None or since >= oldest or (lost := sessions(request, since, oldest)).empty:
        return ()
    first, last = lost.index[0].date(), lost.index[-1].date()
    detail = (
        f"Yahoo no longer has the {len(lost)} sessions from {first} to {last}, as it keeps only "
        "60 days. Fill them from a file with `volar ingest`."
    )
    return (Finding(first, "feed_gap", "warning", detail),)
