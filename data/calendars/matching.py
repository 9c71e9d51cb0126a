"""The usual hours and the trading days of all exchanges, to find those that fit some prices."""

from collections.abc import Sequence
from datetime import date, time
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Integers
from .exchanges import exchange_classes
from .hours import DAY, SECOND, day_date, nanoseconds

_LARGEST_FIRST = (
    "XNYS", "XSHG", "XTKS", "XBOM", "XHKG", "XLON", "XETR", "XPAR", "XAMS", "XSWX", "XTSE", "XKRX",
    "XTAI", "XASX", "XMIL", "XMAD", "XSTO", "BVMF", "XMOS", "XJSE", "XSES", "XIST", "XEUR",
)  # fmt: skip


class UsualHours(NamedTuple):
    """An exchange's day, in nanoseconds after local midnight."""

    code: str
    timezone: str
    open: int
    close: int
    break_start: int | None


def usual_hours(day: date) -> list[UsualHours]:
    """Of each exchange that trades within one date, as they stood on `day`. Large ones first."""

    def clock(changes: Sequence[tuple[pd.Timestamp | None, time | None]] | None) -> int | None:
        past = [at for since, at in changes or () if since is None or since.date() <= day]
        return (past[-1].hour * 60 + past[-1].minute) * 60 * SECOND if past and past[-1] else None

    classes, found = exchange_classes(), []
    for code in dict.fromkeys([*_LARGEST_FIRST, *classes]):
        exchange = object.__new__(classes[code])  # its hours are properties that need no schedule
        opens, closes = clock(exchange.open_times), clock(exchange.close_times)
        if opens and closes and opens < closes:
            pause = clock(exchange.break_start_times)
            found.append(UsualHours(code, str(exchange.tz), opens, closes, pause))
    return found


def days_apart(code: str, days: Integers) -> int:
    """The dates, in the last year of `days`, that are in them or in the sessions but not both."""
    days = days[days > days[-1] - 365]
    try:
        calendar = exchange_classes()[code](day_date(days[0] - 10), day_date(days[-1] + 10))
    except ValueError:  # the years are not published
        return 0
    sessions = nanoseconds(calendar.sessions) // DAY
    return len(np.setxor1d(days, sessions[(sessions >= days[0]) & (sessions <= days[-1])]))
