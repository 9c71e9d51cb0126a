"""All that books need of one ticker, in plain arrays that a worker can hand over."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ...data.calendars import DAY, SECOND, day_date, get_calendar
from ...data.realized import History
from ...estimation.forecasters.outlook import Outlook
from ...estimation.risk.books.constituent import Constituent
from ...estimation.risk.books.prices import DayPaths, PriceRecord
from ...estimation.risk.settings import RiskSettings
from ...models.errors import InputError

_SCENARIO_STEP, _OUTCOME_STEP = 15 * 60 * SECOND, 5 * 60 * SECOND
_JUDGED_DAYS = 300  # a year of published figures and their longest usual horizon
# Closing times are read on fixed dates, so that the day of a report does not change them.
_REFERENCE_DAY = date(2024, 1, 7)


@dataclass(frozen=True, repr=False)
class Leg:
    """One ticker's prices and forecasts. `book_leg` and `walk_leg` make one."""

    ticker: str
    currency: str | None
    price: float  # the last close as quoted; NaN if the history has returns only
    prices: PriceRecord
    fine_paths: DayPaths | None  # for outcomes
    blocks: Sequence[Constituent]  # one for each refit; none if the ticker is too young

    def __repr__(self) -> str:
        return f"Leg({self.ticker!r}, through {day_date(self.last_day)})"

    @property
    def last_day(self) -> int:
        return int(self.prices.days[-1])

    @property
    def outcome_prices(self) -> PriceRecord:
        return replace(self.prices, paths=self.fine_paths)


def book_leg(
    history: History, outlook: Outlook | None, settings: RiskSettings, currency: str | None = None
) -> Leg:
    """The leg for a report from the last close. `currency` overrides the history's."""
    blocks = (Constituent.of(outlook, settings.horizons[-1]),) if outlook else ()
    return _leg(history, blocks, currency, _JUDGED_DAYS)


def walk_leg(
    history: History,
    outlooks: Iterable[Outlook],
    settings: RiskSettings,
    currency: str | None = None,
) -> Leg:
    """The leg for a backtest, from the outlook of each refit in turn."""
    leads = settings.horizons[-1]
    blocks = tuple(Constituent.of(each, leads, with_volatility=False) for each in outlooks)
    return _leg(history, blocks, currency, len(history.days))


def _leg(history: History, blocks: Sequence[Constituent], currency: str | None, judged: int) -> Leg:
    table = history.days
    returns = table["ret"].to_numpy(np.float32) if "ret" in table else np.empty(0)
    if np.isnan(returns).all() and len(table) != 1:
        raise InputError(
            f"{history.ticker} has no returns, and a book needs them to see what moves together. "
            "Give its prices, or add a `ret` column."
        )
    days = table.index.to_numpy().astype("M8[D]").astype(np.int32)
    low, high, close = (
        table[name].to_numpy() if name in table else np.full(len(days), np.nan)
        for name in ("low_return", "high_return", "close")
    )
    calendar = get_calendar(history.calendar, history.holidays)
    reference = calendar.next_sessions(_REFERENCE_DAY, 5)
    prices = PriceRecord(
        days,
        returns,
        np.array([low[-judged:], high[-judged:]], np.float32),
        _paths(history, blocks[0].days[0], _SCENARIO_STEP) if blocks else None,
        float(np.median(calendar.closes(reference) - reference * DAY) / (3600 * SECOND)),
        int(calendar.next_sessions(day_date(days[-1]), 1)[0]),
    )
    price = float(np.append(np.nan, close[np.isfinite(close)])[-1])
    fine = _paths(history, days[-judged:][0], _OUTCOME_STEP)
    return Leg(history.ticker, currency or history.currency, price, prices, fine, blocks)


def _paths(history: History, first_day: int, step: int) -> DayPaths | None:
    path = history.path
    if path is None or path.day[-1] < first_day:
        return None
    rows = slice(int(np.searchsorted(path.day, first_day)), None)
    midnights = path.day[rows] * DAY
    opens, closes = (-((midnights - times[rows]) // step) for times in (path.open, path.close))
    slots = np.arange(opens.min(), closes.max() + 1)
    gaps = path.at(path.open[rows, None], rows)
    since_open = path.at(midnights[:, None] + slots * step, rows) - gaps * (slots >= opens[:, None])
    return DayPaths(
        path.day[rows].astype(np.int32),
        int(slots[0]),
        since_open.astype(np.float16),
        gaps[:, 0],
        (opens - slots[0]).astype(np.int16),
    )
