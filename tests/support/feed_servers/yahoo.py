"""A stand-in for Yahoo."""

import tempfile
from datetime import timedelta
from urllib.parse import unquote

import numpy as np
import pandas as pd

from .bars import PRICES, merged
from .vendor import Reply, VendorServer


class YahooServer(VendorServer):
    """GET /v8/finance/chart, behind a cookie and a crumb, and the page /calendar/earnings.

    It keeps 5-minute bars for 60 days and hourly ones for 730, adjusts prices and dividends for
    splits, appends the latest trade as a row of its own, and gives a currency's daily open as its
    close too. A symbol is a New York stock unless `describe` says otherwise.
    """

    feed = "yahoo"
    _KEPT_DAYS = {"5m": 60, "1h": 730}  # noqa: RUF012

    def __init__(self, **options):
        super().__init__(**options)
        self.splits, self.dividends, self.listings = {}, {}, {}
        self.earnings = {}
        """By symbol, times as the page writes them ("May 1, 2025 at 4 PM EDT"), or a `Reply`."""
        self._cache = tempfile.TemporaryDirectory()
        self.environment["XDG_CACHE_HOME"] = self._cache.name  # Where yfinance keeps its cache.

    def __exit__(self, *details):
        super().__exit__(*details)
        self._cache.cleanup()

    def describe(self, symbol, exchange, zone, currency, instrument="EQUITY"):
        self.listings[symbol] = {
            "exchangeName": exchange,
            "exchangeTimezoneName": zone,
            "currency": currency,
            "instrumentType": instrument,
        }

    def split(self, symbol, day, ratio, *, adjusted=True, listed=True):
        """Announce the split that the symbol's bars, which are as traded, show on `day`."""
        self.splits.setdefault(symbol, {})[self._opening(symbol, day)] = (ratio, adjusted, listed)

    def dividend(self, symbol, day, amount):
        """Announce a dividend, as it was paid."""
        self.dividends.setdefault(symbol, {})[self._opening(symbol, day)] = amount

    def _listing(self, symbol):
        if symbol not in self.listings:
            self.describe(symbol, "NYQ", "America/New_York", "USD")
        return self.listings[symbol]

    def _day_start(self, symbol):
        """The zone and the local time at which Yahoo stamps a day: its open."""
        zone = self._listing(symbol)["exchangeTimezoneName"]
        opened = self.bars[symbol]["time"].min() - timedelta(minutes=self.minutes[symbol])
        return zone, opened.tz_convert(zone).strftime("%H:%M:00")

    def _opening(self, symbol, day):
        zone, opens_at = self._day_start(symbol)
        return pd.Timestamp(f"{day} {opens_at}", tz=zone)

    def asks_for_prices(self, call):
        return call.path.startswith("/v8/finance/chart/") and "period1" in call.query

    def other(self, call):
        if call.path.startswith("/v8/finance/chart/"):  # yfinance looks up the time zone.
            return self._unknown(call) or self._chart(call)
        if call.path == "/calendar/earnings":
            return self._earnings_page(call.query["symbol"])
        if call.path == "/v1/test/getcrumb":
            return Reply(200, "made-up-crumb")
        if call.path == "/consent":
            return Reply(
                200, '<input name="csrfToken" value="a"><input name="sessionId" value="b">'
            )
        return Reply(404, "", {"Set-Cookie": "A3=made-up-cookie; Path=/"})

    def prices(self, call):
        if refusal := self._unknown(call):
            return refusal
        first, last = (
            pd.Timestamp(int(call.query[name]), unit="s", tz="UTC")
            for name in ("period1", "period2")
        )
        symbol, interval = self._symbol(call), call.query["interval"]
        if (kept := self._KEPT_DAYS.get(interval)) and first <= self.clock() - timedelta(kept):
            reason = f"The requested range must be within the last {kept} days."
            return self._error(
                422, "Unprocessable Entity", f"{interval} data not available. {reason}"
            )
        bars = self._bars(symbol, interval, first, last)
        if bars.empty:
            return self._chart(call)
        events = {"splits": {}, "dividends": {}}
        amounts = pd.Series(self.dividends.get(symbol, {}), dtype="float64")
        for time, (ratio, adjusted, listed) in self.splits.get(symbol, {}).items():
            if adjusted:
                bars.loc[bars["opened"] < time, PRICES] /= ratio
                amounts[[paid < time for paid in amounts.index]] /= ratio
            if listed and first <= time <= min(last, self.clock()):
                second = int(time.timestamp())
                events["splits"][second] = {"date": second, "numerator": ratio, "denominator": 1}
        for time, amount in amounts.items():
            if first <= time <= min(last, self.clock()):
                second = int(time.timestamp())
                events["dividends"][second] = {"date": second, "amount": amount}
        return self._chart(call, events=events, **self._quotes(bars, interval != "1d"))

    def _bars(self, symbol, interval, first, last):
        if interval == "1d":
            days = self.days_between(symbol, first, last, *self._day_start(symbol))
            is_currency = self._listing(symbol)["instrumentType"] == "CURRENCY"
            return days.assign(close=days["open"]) if is_currency else days.copy()
        bars = self.opened_between(symbol, first, last)
        if interval == "1h":
            bars = merged(bars, bars["opened"].dt.floor("h"))
            return bars.assign(time=bars["opened"] + timedelta(hours=1))
        return bars

    def _earnings_page(self, symbol):
        if isinstance(times := self.earnings.get(symbol, []), Reply):
            return times
        names = ["Symbol", "Company", "Earnings Date", "EPS Estimate", "Reported EPS"]
        header = "".join(f"<th>{name}</th>" for name in [*names, "Surprise (%)"])
        rows = "".join(
            f"<tr><td>{symbol}</td><td>A company</td><td>{time}</td>{'<td>-</td>' * 3}</tr>"
            for time in times
        )
        table = f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>"
        return Reply(200, f"<html><body>{table if rows else 'No results'}</body></html>")

    def _quotes(self, bars, with_latest_trade):
        seconds, table = (bars["opened"].astype("int64") // 10**9).tolist(), bars[PRICES]
        if with_latest_trade:
            last = bars.iloc[-1]
            seconds.append(int(min(last["time"] + timedelta(seconds=2), self.clock()).timestamp()))
            table = np.vstack([table, np.full(4, last["close"])])
        table = np.asarray(table, dtype="float32")
        quote = {
            name: [None if np.isnan(price) else price for price in column.tolist()]
            for name, column in zip(PRICES, table.T, strict=True)
        }
        quote["volume"] = [None if price is None else 100 for price in quote["close"]]
        return {"timestamp": seconds, "indicators": {"quote": [quote]}}

    def _chart(self, call, **parts):
        symbol = self._symbol(call)
        meta = {"symbol": symbol, "validRanges": ["1d", "5d", "1mo", "max"]} | self._listing(symbol)
        result = {"meta": meta, "indicators": {"quote": [{}]}} | parts
        return Reply(200, {"chart": {"result": [result], "error": None}})

    def _unknown(self, call):
        if self._symbol(call) not in self.bars:
            return self._error(404, "Not Found", "No data found, symbol may be delisted")
        return None

    def _symbol(self, call):
        return unquote(call.path.rsplit("/", 1)[1])

    def _error(self, status, code, description):
        error = {"code": code, "description": description}
        return Reply(status, {"chart": {"result": None, "error": error}})
