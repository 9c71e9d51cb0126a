"""A stand-in for Binance."""

import pandas as pd

from .bars import PRICES
from .vendor import Reply, VendorServer


class BinanceServer(VendorServer):
    """GET /api/v3/klines: at most 1,000 bars, prices as text, times in milliseconds."""

    feed = "binance"

    def asks_for_prices(self, call):
        return call.path == "/api/v3/klines"

    def prices(self, call):
        symbol = call.query["symbol"]
        if symbol not in self.bars:
            return Reply(400, {"code": -1121, "msg": "Invalid symbol."})
        if call.query["interval"] not in ("1d", f"{self.minutes[symbol]}m"):
            return Reply(400, {"code": -1120, "msg": "Invalid interval."})
        first, last = (
            pd.Timestamp(int(call.query[name]), unit="ms", tz="UTC")
            for name in ("startTime", "endTime")
        )
        if call.query["interval"] == "1d":
            bars = self.days_between(symbol, first, last, "UTC")
        else:
            bars = self.opened_between(symbol, first, last)
        page = bars[: min(int(call.query["limit"]), 1000)]
        opened, ended = (page[name].astype("int64") // 10**6 for name in ("opened", "time"))
        rows = zip(opened, page[PRICES].to_numpy().tolist(), ended, strict=True)
        return Reply(
            200, [[t, *map(repr, p), "1", e - 1, "1", 1, "1", "1", "0"] for t, p, e in rows]
        )
