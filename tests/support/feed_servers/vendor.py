"""The HTTP server behind every vendor."""

import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from .bars import PRICES, daily_bars

HANG_UP, STALL = "hang up", "stall"
"""Statuses for `fail`: close the connection without a reply, at once or when the server stops."""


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
