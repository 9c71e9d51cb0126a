"""US stocks from Alpaca, through alpaca-py: the consolidated tape (SIP), unadjusted."""

import os
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, cast

import pandas as pd
from alpaca.data.enums import Adjustment, DataFeed
from alpaca.data.historical.stock import StockHistoricalDataClient
from alpaca.data.requests import StockBarsRequest
from alpaca.data.timeframe import TimeFrame, TimeFrameUnit

from ..errors import FeedError
from ..prices import Prices
from .request import PRICE_COLUMNS, FeedRequest, batch, now, span, stamped_at_end, windows
from .transport import Caller, StrictSession, mirror_url

_KEY_VARIABLES = ("APCA_API_KEY_ID", "APCA_API_SECRET_KEY")
_FIRST_DATA = datetime(2016, 1, 1, tzinfo=UTC)
_DELAY = timedelta(minutes=16)
"""A free key is refused SIP data of the last 15 minutes."""
_CHECK_KEYS = f"Check {' and '.join(_KEY_VARIABLES)}, and that this machine's clock is right."
_CHECK_SYMBOL = "Check that `symbol` is a listed US stock or fund, written like SPY or BRK.B."
_REMEDIES = {400: _CHECK_SYMBOL, 401: _CHECK_KEYS, 403: _CHECK_KEYS, 422: _CHECK_SYMBOL}


class _Client(StockHistoricalDataClient):
    """alpaca-py sets no timeout and takes no session, so its own session is replaced."""

    def __init__(self, keys: tuple[str, ...], session: StrictSession) -> None:
        super().__init__(keys[0], keys[1], raw_data=True, url_override=mirror_url("alpaca"))
        self._session = session

    def bars(self, symbol: str, **query: Any) -> list[dict[str, Any]]:
        """The bars of all pages. IEX, the other feed, sees too few trades for realized variance."""
        request = StockBarsRequest(
            symbol_or_symbols=symbol.upper(), feed=DataFeed.SIP, adjustment=Adjustment.RAW, **query
        )
        return cast(dict[str, list], self.get_stock_bars(request)).get(symbol.upper(), [])


def fetch(request: FeedRequest) -> Iterator[Prices]:
    """Yield the requested bars, oldest first. They include pre- and post-market trading."""
    call = Caller("alpaca", request.symbol, _REMEDIES, secrets=_keys())
    with StrictSession() as session:
        client = _Client(call.secrets, session)
        known = False
        for start, end in windows(*span(request, _DELAY)):
            frame = call(_window, client, request, start, end)
            # An unknown symbol gets the same empty reply as a holiday or the years before listing.
            known = known or len(frame) > 0 or call(_ever_traded, client, request.symbol)
            if not known:
                raise FeedError(f"alpaca does not know {request.symbol}. {_CHECK_SYMBOL}")
            if len(frame):
                yield batch(request, "alpaca", frame)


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
    bars = pd.DataFrame(
        [(row["o"], row["h"], row["l"], row["c"]) for row in rows],
        index=pd.to_datetime([row["t"] for row in rows], utc=True, format="ISO8601"),
        columns=PRICE_COLUMNS,
    )
    return stamped_at_end(bars, request.bar, start, end)


def _ever_traded(client: _Client, symbol: str) -> bool:
    end = (now() - _DELAY).to_pydatetime()
    return bool(client.bars(symbol, timeframe=TimeFrame.Day, start=_FIRST_DATA, end=end, limit=1))
