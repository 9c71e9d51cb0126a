"""Loopback stand-ins for Yahoo, Alpaca and Binance, for the real client libraries to call.

    with BinanceServer() as server:
        server.add("BTCUSDT", random_bars("24/7", first, last))
        subprocess.run(["volar", "refresh"], env=os.environ | server.environment)
        server.correct("BTCUSDT", time, close=101.5)     # a vendor's correction
        server.fail(after=30)                            # an outage midway, until recover()

Bars go in as volar should store them: `time` (UTC, the END of the bar), open, high, low, close.
Daily and hourly bars are made from them, after any older `add_daily` bars.
A server stamps, pages, adjusts and refuses them as its vendor does.
"""

import json
import tempfile
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pandas as pd

from volar.data.calendars import get_calendar

PRICES = ["open", "high", "low", "close"]
HANG_UP, STALL = "hang up", "stall"
"""Statuses for `fail`: close the connection without a reply, at once or when the server stops."""


def random_bars(calendar, first, last, *, minutes=5, seed=0):
    """Bars of every session from date `first` to `last`, with volatility that varies by day.

    Prices are exact in 32 bits, so that they come back unchanged from Yahoo too.
    """
    sessions = get_calendar(calendar).sessions(
        pd.Timestamp(first).date(), pd.Timestamp(last).date()
    )
    step = timedelta(minutes=minutes)
    days = [
        pd.date_range(s.open + step, s.close, freq=step, unit="ns") for s in sessions.itertuples()
    ]
    random = np.random.default_rng(seed)
    level = pd.Series(random.normal(size=len(days))).ewm(alpha=0.1).mean().to_numpy()
    volatility = 0.01 * np.exp(level.clip(-1, 1) + 0.2 * random.normal(size=len(days)))
    counts = np.array([len(day) for day in days])
    returns = np.repeat(volatility / np.sqrt(counts), counts) * random.normal(size=counts.sum())
    path = (100 * np.exp(np.r_[0, returns.cumsum()])).astype("float32").astype("float64")
    opens, closes = path[:-1], path[1:]
    return pd.DataFrame(
        {
            "time": days[0].append(days[1:]),
            "open": opens,
            "high": np.maximum(opens, closes),
            "low": np.minimum(opens, closes),
            "close": closes,
        }
    )


def daily_bars(bars, zone="America/New_York"):
    """`date`, open, high, low and close of each local day of intraday bars."""
    opened = (bars["time"] - timedelta(seconds=1)).dt.tz_convert(zone)
    return _merged(bars, opened.dt.tz_localize(None).dt.normalize().rename("date"))


def _merged(bars, key):
    how = {"open": "first", "high": "max", "low": "min", "close": "last"}
    return bars.groupby(key).agg(how).reset_index()


class Reply(NamedTuple):
    status: int | str
    body: object = ""
    headers: dict | None = None


class Call(NamedTuple):
    path: str
    query: dict
    headers: dict


class VendorServer:
    """What the three servers share: the bars, a log of calls, and outages on demand."""

    feed: str

    def __init__(self, *, now=None):
        self.now = now
        """The vendor's clock; None follows the real one."""
        self.bars, self.minutes, self.older_days = {}, {}, {}
        self.calls, self.price_calls = [], []
        self._outage, self._healthy_calls, self._failures_left = None, 0, 0
        self._stopped = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self))
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.environment = {
            f"VOLAR_{self.feed.upper()}_URL": self.url,
            "no_proxy": "127.0.0.1,localhost",
        }

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._server.shutdown()
        self._server.server_close()

    def add(self, symbol, bars, *, minutes=5):
        """List a symbol, or replace its bars."""
        self.bars[symbol], self.minutes[symbol] = bars.reset_index(drop=True).copy(), minutes

    def add_daily(self, symbol, days):
        """Give a symbol daily bars (`date` and prices) for the time before its intraday ones."""
        self.older_days[symbol] = days

    def days_between(self, symbol, first, last, zone, opens_at="0h"):
        """Daily bars, `opened` at a local time on their date. The newest may be unfinished."""
        so_far = self.opened_between(symbol, pd.Timestamp(0, tz="UTC"), self.clock())
        days = pd.concat([self.older_days.get(symbol), daily_bars(so_far, zone)], ignore_index=True)
        opened = (days["date"] + pd.Timedelta(opens_at)).dt.tz_localize(zone).dt.tz_convert("UTC")
        opened = opened.dt.as_unit("ns")
        days = days.assign(opened=opened, time=opened + timedelta(days=1))
        return days[opened.between(first, last)]

    def correct(self, symbol, time, *, close):
        """Change the close of the bar that ends at `time`."""
        bars = self.bars[symbol]
        (row,) = bars.index[bars["time"] == time]
        bars.loc[row, "close"] = close
        bars.loc[row, ["high", "low"]] = bars.loc[row, PRICES].max(), bars.loc[row, PRICES].min()

    def fail(self, status=503, *, after=0, times=float("inf"), body="unavailable", headers=None):
        """Answer `after` more requests for prices, then fail the next `times`.

        The default headers ask for no pause, so that volar's retries take no time.
        """
        self._outage = Reply(status, body, {"Retry-After": "0"} if headers is None else headers)
        self._healthy_calls, self._failures_left = after, times

    def recover(self):
        self._failures_left = 0

    def clock(self):
        return self.now or pd.Timestamp.now("UTC")

    def opened_between(self, symbol, first, last):
        """The bars that opened from `first` to `last` inclusive. The newest may be unfinished."""
        bars = self.bars[symbol]
        opened = bars["time"] - timedelta(minutes=self.minutes[symbol])
        return bars.assign(opened=opened)[opened.between(first, min(last, self.clock()))]

    def respond(self, call):
        self.calls.append(call)
        if not self.asks_for_prices(call):
            return self.other(call)
        self.price_calls.append(call)
        self._healthy_calls -= 1
        if self._healthy_calls < 0 and self._failures_left > 0:
            self._failures_left -= 1
            if self._outage.status == STALL:
                self._stopped.wait()
            return self._outage
        return self.prices(call)

    def other(self, call):
        return Reply(404)


def _handler(vendor):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            reply = vendor.respond(Call(url.path, dict(parse_qsl(url.query)), dict(self.headers)))
            if reply.status in (HANG_UP, STALL):
                return
            is_text = isinstance(reply.body, str)
            body = (reply.body if is_text else json.dumps(reply.body)).encode()
            self.send_response(reply.status)
            self.send_header("Content-Type", "text/html" if is_text else "application/json")
            self.send_header("Content-Length", str(len(body)))
            for name, value in (reply.headers or {}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def do_POST(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.do_GET()

        def log_message(self, *_):
            pass

    return Handler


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
            bars = _merged(bars, bars["opened"].dt.floor("h"))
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
