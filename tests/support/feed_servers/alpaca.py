"""A stand-in for Alpaca."""

from datetime import timedelta

import pandas as pd

from .bars import PRICES
from .vendor import Reply, VendorServer


class AlpacaServer(VendorServer):
    """GET /v2/stocks/bars for a free key: pages by token, no SIP data of the last 15 minutes."""

    feed = "alpaca"
    key, secret = "made-up-key-id", "made-up-secret"
    page_bars = 2000
    """Alpaca's pages may be shorter than the limit that was asked for."""

    def __init__(self, **options):
        super().__init__(**options)
        self.environment |= {"APCA_API_KEY_ID": self.key, "APCA_API_SECRET_KEY": self.secret}
        self.actions = {}
        """Rows of GET /v1/corporate-actions by type, such as forward_splits; None fails it."""

    def other(self, call):
        if call.path != "/v1/corporate-actions" or self.actions is None:
            return Reply(404, {"message": "not found"})
        query, names = call.query, ("symbol", "source_symbol", "new_symbol")
        found = {
            kind: [
                row
                for row in rows
                if query["symbols"] in map(row.get, names)
                and query["start"] <= row.get("process_date", row["ex_date"]) <= query["end"]
            ]
            for kind, rows in self.actions.items()
        }
        return Reply(200, {"corporate_actions": found, "next_page_token": None})

    def asks_for_prices(self, call):
        return call.path == "/v2/stocks/bars"

    def prices(self, call):
        query, symbol = call.query, call.query["symbols"]
        keys = call.headers.get("APCA-API-KEY-ID"), call.headers.get("APCA-API-SECRET-KEY")
        if keys != (self.key, self.secret):
            return Reply(403, {"message": "forbidden."})
        first, last = pd.Timestamp(query["start"]), pd.Timestamp(query["end"])
        if query["feed"] == "sip" and last > self.clock() - timedelta(minutes=15):
            return Reply(403, {"message": "subscription does not permit querying recent SIP data"})
        if symbol not in self.bars:
            bars = ()
        elif query["timeframe"] == "1Day":
            bars = self.days_between(symbol, first, last, "America/New_York")
        else:
            bars = self.opened_between(symbol, first, last)
        if not len(bars):
            return Reply(200, {"bars": {}, "next_page_token": None})
        if query["timeframe"] not in ("1Day", f"{self.minutes[symbol]}Min"):
            return Reply(400, {"message": "invalid timeframe"})
        skip = int(query.get("page_token", 0))
        stop = skip + min(int(query["limit"]), self.page_bars)
        page = bars[skip:stop]
        rows = page[PRICES].set_axis(list("ohlc"), axis=1)
        rows = rows.assign(t=page["opened"].dt.strftime("%Y-%m-%dT%H:%M:%SZ"), v=100, n=1)
        token = str(stop) if stop < len(bars) else None
        return Reply(200, {"bars": {symbol: rows.to_dict("records")}, "next_page_token": token})
