"""Where a symbol trades and in which currency, from the `meta` of Yahoo's chart."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...calendars import get_calendar
from ...errors import FeedError
from ..request import FeedRequest, round_the_clock

_BY_INSTRUMENT = {"CURRENCY": "24/5", "CRYPTOCURRENCY": "24/7"}
# Futures exchanges, and markets that Yahoo lists under the time zone of another.
_BY_EXCHANGE = {
    **dict.fromkeys(["CME", "CBT", "CMX", "NYM"], "CMES"),
    **{"NYB": "IEPA", "BVC": "XBOG", "LIS": "XLIS", "ISE": "XDUB"},
    **{"AMS": "XAMS", "BRU": "XBRU", "MIL": "XMIL", "MCE": "XMAD", "VIE": "XWBO"},
}
_BY_CITY = {
    **{"New_York": "XNYS", "Chicago": "XNYS", "Toronto": "XTSE", "Mexico_City": "XMEX"},
    **{"Sao_Paulo": "BVMF", "Buenos_Aires": "XBUE", "Santiago": "XSGO", "Lima": "XLIM"},
    **{"London": "XLON", "Dublin": "XDUB", "Berlin": "XETR", "Paris": "XPAR", "Zurich": "XSWX"},
    **{"Amsterdam": "XAMS", "Brussels": "XBRU", "Lisbon": "XLIS", "Madrid": "XMAD"},
    **{"Rome": "XMIL", "Vienna": "XWBO", "Stockholm": "XSTO", "Oslo": "XOSL"},
    **{"Copenhagen": "XCSE", "Helsinki": "XHEL", "Reykjavik": "XICE", "Warsaw": "XWAR"},
    **{"Prague": "XPRA", "Budapest": "XBUD", "Bucharest": "XBSE", "Athens": "ASEX"},
    **{"Tallinn": "XTAL", "Riga": "XRIS", "Vilnius": "XLIT", "Moscow": "XMOS"},
    **{"Istanbul": "XIST", "Jerusalem": "XTAE", "Riyadh": "XSAU", "Dubai": "XDFM"},
    **{"Johannesburg": "XJSE", "Karachi": "XKAR", "Kolkata": "XBOM", "Bangkok": "XBKK"},
    **{"Kuala_Lumpur": "XKLS", "Singapore": "XSES", "Jakarta": "XIDX", "Manila": "XPHS"},
    **{"Hong_Kong": "XHKG", "Shanghai": "XSHG", "Taipei": "XTAI", "Seoul": "XKRX"},
    **{"Tokyo": "XTKS", "Sydney": "XASX", "Auckland": "XNZE"},
}
_COMPARED = timedelta(days=28)


class Listing(NamedTuple):
    instrument: str
    """Such as EQUITY, ETF, MUTUALFUND, INDEX, FUTURE, CURRENCY or CRYPTOCURRENCY."""
    exchange: str
    zone: str
    currency: str | None
    """As Yahoo writes it: GBp is pence."""

    @classmethod
    def from_reply(cls, meta: Mapping[str, Any]) -> Self:
        keys = ("instrumentType", "exchangeName", "exchangeTimezoneName")
        instrument, exchange, zone = (str(meta.get(key) or "") for key in keys)
        return cls(instrument, exchange, zone, meta.get("currency") or None)

    @property
    def calendar(self) -> str | None:
        """The calendar of its market, if there is one."""
        return (
            _BY_INSTRUMENT.get(self.instrument)
            or _BY_EXCHANGE.get(self.exchange)
            or _BY_CITY.get(self.zone.rpartition("/")[2])
        )

    def calendar_for(self, request: FeedRequest) -> str:
        """The request's calendar, unless it is plainly another market's; else the listing's."""
        own, place = self.calendar, f"Yahoo lists {request.symbol} in the time zone {self.zone}"
        if request.calendar is None:
            if own is None:
                raise FeedError(
                    f"{place}, for which volar knows no exchange. Give the ticker its hours, "
                    f'as in calendar = "09:00-15:00 {self.zone}".'
                )
            return own
        if own and _hours_differ(own, request.calendar, request.end):
            raise FeedError(
                f"{place}, but {request.ticker} has the calendar {request.calendar}, whose hours "
                f'are mostly different. Set calendar = "{own}". If it is already stored with the '
                f"wrong hours, first run `volar remove {request.ticker}`."
            )
        return request.calendar


def _hours_differ(own: str, chosen: str, end: pd.Timestamp) -> bool:
    """Whether two calendars share less than half of the shorter one's hours."""
    if own == chosen or round_the_clock(own):
        return False
    times = pd.date_range(end - _COMPARED, end, freq="15min")
    first, second = (_is_open(name, times) for name in (own, chosen))
    return 2 * np.sum(first & second) < min(first.sum(), second.sum())


def _is_open(calendar: str, times: pd.DatetimeIndex) -> np.ndarray:
    days = get_calendar(calendar).sessions(times[0].date(), times[-1].date())
    opened, closed = (days[name].searchsorted(times, side="right") for name in ("open", "close"))
    return np.asarray(opened > closed)
