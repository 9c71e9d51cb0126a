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

from .alpaca import AlpacaServer
from .bars import PRICES, daily_bars, random_bars
from .binance import BinanceServer
from .vendor import HANG_UP, STALL, Reply
from .yahoo import YahooServer

__all__ = [
    "HANG_UP",
    "PRICES",
    "STALL",
    "AlpacaServer",
    "BinanceServer",
    "Reply",
    "YahooServer",
    "daily_bars",
    "random_bars",
]
