"""Trading hours by date: exchanges, round-the-clock markets and custom hours.

Every calendar gives hours for every date. A date on which the market is not scheduled to trade,
or that lies outside the years an exchange has published, gets the usual hours of its time, so that
prices on such a date can be measured and flagged instead of being lost.
"""

from .hours import DAY, FIRST_DAY, LAST_DAY, NO_TIME, SECOND, Hours, day_date, day_number
from .trading_calendar import TradingCalendar, get_calendar

__all__ = [
    "DAY", "FIRST_DAY", "LAST_DAY", "NO_TIME", "SECOND", "Hours", "TradingCalendar", "day_date",
    "day_number", "get_calendar",
]  # fmt: skip
