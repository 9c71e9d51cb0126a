"""US stocks from Alpaca, through alpaca-py: the consolidated tape (SIP), unadjusted."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any, cast

import pandas as pd
from alpaca.data.enums import Adjustment, DataFeed
from alpaca.data.historical.corporate_actions import CorporateActionsClient
from alpaca.data.historical.stock import StockHistoricalDataClient
from alpaca.data.requests import CorporateActionsRequest, StockBarsRequest
from alpaca.data.timeframe import TimeFrame, TimeFrameUnit

from ..errors import FeedError
from ..prices import Action, Finding, Prices, splits_are_known
from .request import (
    PRICE_COLUMNS,
    FeedRequest,
    batch,
    daily_batch,
    daily_start,
    last_final_day,
    now,
    span,
    stamped_at_end,
    windows,
)
from .transport import Caller, StrictSession, mirror_url

_KEY_VARIABLES = ("APCA_API_KEY_ID", "APCA_API_SECRET_KEY")
_FIRST_DATA = datetime(2016, 1, 1, tzinfo=UTC)
_DELAY = timedelta(minutes=16)
"""A free key is refused SIP data of the last 15 minutes."""
_ACTIONS_COMPLETE = date(2021, 1, 1)
"""Before this, volar does not rely on Alpaca to list every split, and looks for them too."""
_PAID_WITHIN = timedelta(days=90)
"""Corporate actions are searched by the day they are paid, which is weeks after the ex-date."""
_CHECK_KEYS = f"Check {' and '.join(_KEY_VARIABLES)}, and that this machine's clock is right."
_CHECK_SYMBOL = "Check that `symbol` is a listed US stock or fund, written like SPY or BRK.B."
_REMEDIES = {400: _CHECK_SYMBOL, 401: _CHECK_KEYS, 403: _CHECK_KEYS, 422: _CHECK_SYMBOL}


class _Client(StockHistoricalDataClient):
    """alpaca-py sets no timeout and takes no session, so its own session is replaced."""

    def __init__(self, keys: tuple[str, ...], session: StrictSession) -> None:
        super().__init__(keys[0], keys[1], raw_data=True, url_override=mirror_url("alpaca"))
        self._actions = CorporateActionsClient(
            keys[0], keys[1], raw_data=True, url_override=mirror_url("alpaca")
        )
        self._session = self._actions._session = session

    def corporate_actions(self, symbol: str) -> dict[str, list[dict[str, Any]]]:
        """All since 2016, by type."""
        request = CorporateActionsRequest(
            symbols=[symbol], start=_FIRST_DATA.date(), end=(now() + _PAID_WITHIN).date()
        )
        return cast(dict[str, list], self._actions.get_corporate_actions(request))

    def daily_bars(self, symbol: str, start: datetime, limit: int | None = None) -> pd.DataFrame:
        """Indexed by the midnight in New York that begins each day."""
        end = (now() - _DELAY).to_pydatetime()
        rows = self.bars(symbol, timeframe=TimeFrame.Day, start=start, end=end, limit=limit)
        return _table(rows).tz_convert("America/New_York")

    def bars(self, symbol: str, **query: Any) -> list[dict[str, Any]]:
        """The bars of all pages. IEX, the other feed, sees too few trades for realized variance."""
        request = StockBarsRequest(
            symbol_or_symbols=symbol.upper(), feed=DataFeed.SIP, adjustment=Adjustment.RAW, **query
        )
        return cast(dict[str, list], self.get_stock_bars(request)).get(symbol.upper(), [])


def fetch(request: FeedRequest) -> Iterator[Prices]:
    """Yield the requested bars, oldest first. They include pre- and post-market trading."""
    request = replace(request, calendar=request.calendar or "XNYS")
    call = Caller("alpaca", request, _REMEDIES, secrets=_keys())
    with StrictSession() as session:
        client = _Client(call.secrets, session)
        declared = None
        for prices in _batches(call, client, request):
            if declared is None:  # Once, with the first batch.
                declared = _declared(call, client, request)
                prices = replace(prices, actions=declared[0], findings=declared[1])
            yield replace(prices, currency="USD")


def _batches(call: Caller, client: _Client, request: FeedRequest) -> Iterator[Prices]:
    known = False
    if request.with_daily_bars:
        start = max(daily_start(request).to_pydatetime(), _FIRST_DATA)
        days = call(client.daily_bars, request.symbol, start)
        if known := len((prices := daily_batch(request, "alpaca", days, _DELAY)).frame) > 0:
            yield prices
    for start, end in windows(*span(request, _DELAY)):
        frame = call(_window, client, request, start, end)
        # An unknown symbol gets the same empty reply as a holiday or the years before listing.
        known = known or len(frame) or len(call(client.daily_bars, request.symbol, _FIRST_DATA, 1))
        if not known:
            raise FeedError(f"alpaca does not know {request.symbol}. {_CHECK_SYMBOL}")
        if len(frame):
            yield batch(request, "alpaca", frame)


def _declared(
    call: Caller, client: _Client, request: FeedRequest
) -> tuple[tuple[Action, ...], tuple[Finding, ...]]:
    """The whole history of actions each time, so that a night's failure leaves no gap."""
    call = replace(call, vendor="alpaca's corporate actions", attempts=2)
    try:
        return call(_actions, client, request.symbol.upper(), last_final_day(request, _DELAY))
    except FeedError as error:
        detail = f"New splits and dividends may be missing. {error}"
        return (), (Finding(None, "feed_actions", "warning", detail),)


def _actions(
    client: _Client, symbol: str, last: date
) -> tuple[tuple[Action, ...], tuple[Finding, ...]]:
    splits: dict[date, float] = defaultdict(lambda: 1.0)
    dividends: dict[date, float] = defaultdict(float)
    findings = []
    for kind, rows in client.corporate_actions(symbol).items():
        for row in rows:
            if row.get("symbol", row.get("source_symbol")) != symbol or "ex_date" not in row:
                continue
            if (day := date.fromisoformat(row["ex_date"])) > last:
                continue
            if kind in ("forward_splits", "reverse_splits"):
                splits[day] *= row["new_rate"] / row["old_rate"]
            elif kind == "stock_dividends":  # One of 5% comes as 1.05 or as 0.05.
                splits[day] *= row["rate"] if row["rate"] > 1 else 1 + row["rate"]
            elif kind == "cash_dividends":
                dividends[day] += row["rate"]
            elif kind == "spin_offs" and (price := _first_price(client, row["new_symbol"], day)):
                dividends[day] += price * row["new_rate"] / row["source_rate"]
            elif kind == "spin_offs":
                detail = (
                    f"Alpaca has no price for the shares spun off on {day}, so that day's fall "
                    "counts as a loss. Declare their worth as a dividend in the events file."
                )
                findings.append(Finding(day, "feed_actions", "warning", detail))
    actions = [Action(day, "split", ratio) for day, ratio in splits.items()]
    actions += [Action(day, "dividend", cash) for day, cash in dividends.items() if cash > 0]
    return (splits_are_known(_ACTIONS_COMPLETE), *sorted(actions)), tuple(findings)


def _first_price(client: _Client, symbol: str, day: date) -> float | None:
    """The first open within a week from `day`."""
    start = pd.Timestamp(day, tz="UTC")
    bars = client.daily_bars(symbol, start.to_pydatetime(), limit=1) if symbol else None
    if bars is None or bars.empty or bars.index[0] > start + timedelta(days=7):
        return None
    return float(bars["open"].iloc[0])


def _keys() -> tuple[str, ...]:
    keys = tuple(os.environ.get(name, "").strip() for name in _KEY_VARIABLES)
    for name, key in zip(_KEY_VARIABLES, keys, strict=True):
        if not key:
            raise FeedError(
                f"The alpaca feed needs a key, and {name} is not set. Create a key in Alpaca's "
                f"dashboard (a free account will do) and export {' and '.join(_KEY_VARIABLES)}."
            )
        if not (key.isascii() and key.isprintable()):  # requests would quote it in its error.
            raise FeedError(f"{name} holds a line break or a stray character. Copy the key again.")
    return keys


def _window(
    client: _Client, request: FeedRequest, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    rows = client.bars(
        request.symbol,
        timeframe=TimeFrame(request.bar // timedelta(minutes=1), TimeFrameUnit("Min")),
        start=start.to_pydatetime(),
        end=end.to_pydatetime() - timedelta(seconds=1),  # Inclusive, and applies to a bar's open.
    )
    return stamped_at_end(_table(rows), request.bar, start, end)


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(
        [(row["o"], row["h"], row["l"], row["c"]) for row in rows],
        index=pd.to_datetime([row["t"] for row in rows], utc=True, format="ISO8601"),
        columns=PRICE_COLUMNS,
    )
