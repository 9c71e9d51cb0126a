"""What a book holds, and the questions asked of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from typing import Any

import pandas as pd

from ...estimation.risk.settings import RiskSettings
from ...models.errors import InputError

TOTAL = "total"
"""The name of the sum of several books."""

REGULATORY_TAIL = 0.025
LARGEST_AMOUNT, LARGEST_BOOK = 1e18, 10_000


@dataclass(frozen=True)
class Holding:
    """A position in one ticker, given by `size` or by `quantity`; negative for a short.

    Attributes:
        size: Its value in money at the last close, in `currency`.
        quantity: Shares or contracts. The size is quantity * multiplier * the last close.
        multiplier: The units of the ticker in one contract.
        currency: That of `size`. By default the ticker's: pounds for one quoted in pence. It is
            also taken as the ticker's currency if the prices name none.
        margined: True if only the gain or loss is in the ticker's currency, and not the whole
            value, as for a future. By default, true for a currency pair.
    """

    ticker: str
    size: float | None = None
    quantity: float | None = None
    multiplier: float = 1.0
    currency: str | None = None
    book: str = "main"
    name: str | None = None
    margined: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.ticker, str) or not self.ticker:
            raise InputError(f"A position's ticker must be text, not {self.ticker!r}.")
        if (self.size is None) == (self.quantity is None):
            raise InputError(f"Give the position in {self.ticker} a size or a quantity, not both.")
        for name in ("size", "quantity", "multiplier"):
            value = getattr(self, name)
            if value is not None and not (is_number(value) and abs(value) < LARGEST_AMOUNT):
                raise InputError(
                    f"The {name} of {self.ticker} must be a number under {LARGEST_AMOUNT:.0e} in "
                    f"size, not {value!r}."
                )
        if not self.multiplier > 0:
            raise InputError(
                f"The multiplier of {self.ticker} must be above 0. For a short, make the quantity "
                "negative."
            )


@dataclass(frozen=True)
class Stress:
    """A named scenario: a range of past dates, or moves that you set.

    Attributes:
        first_day: The first date whose move counts. `last_day` is the last, by default the same.
        shocks: Simple returns by ticker, such as {"SPY": -0.10}. The other tickers move as they
            did on like days.
    """

    name: str
    first_day: date | None = None
    last_day: date | None = None
    shocks: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if bool(self.shocks) == (self.first_day is not None) or (self.shocks and self.last_day):
            raise InputError(
                f"Give the stress {self.name!r} either a first_day and a last_day, or shocks."
            )
        for ticker, move in self.shocks.items():
            if not (is_number(move) and -1 < move <= 100):
                raise InputError(
                    f"The shock to {ticker} in {self.name!r} must be a fraction above -1 and at "
                    f"most 100, such as -0.1 for a fall of 10%, not {move!r}."
                )
        if self.first_day is not None:
            first, last = self._date(self.first_day), self._date(self.last_day or self.first_day)
            if last < first:
                raise InputError(f"The stress {self.name!r} ends before it begins. Swap its days.")
            object.__setattr__(self, "first_day", first)
            object.__setattr__(self, "last_day", last)

    def _date(self, day: date | str) -> date:
        try:
            return date.fromisoformat(day) if isinstance(day, str) else pd.Timestamp(day).date()
        except (ValueError, TypeError):
            raise InputError(
                f"The days of the stress {self.name!r} must be like 2020-03-16, not {day!r}."
            ) from None


@dataclass(frozen=True)
class BookSettings:
    """All that changes a book's figures, apart from its holdings and their prices.

    Attributes:
        currency: That of every figure. By default the tickers' own if they share one, else USD.
        fx: The FX ticker of each currency, where its name does not say so as EURUSD does.
        stress: Scenarios beside the worst days and fortnights.
        proxies: For a young ticker, the one that stands in for its missing past.
        currencies: The currency of each ticker whose prices name none.
    """

    risk: RiskSettings = field(default_factory=RiskSettings)
    currency: str | None = None
    fx: Mapping[str, str] = field(default_factory=dict)
    stress: tuple[Stress, ...] = ()
    proxies: Mapping[str, str] = field(default_factory=dict)
    currencies: Mapping[str, str] = field(default_factory=dict)

    @property
    def tails(self) -> tuple[float, ...]:
        """Those of `risk`, and the 2.5% at which regulators take ES."""
        return tuple(sorted({*self.risk.tails, REGULATORY_TAIL}, reverse=True))


def by_book(holdings: Sequence[Holding]) -> dict[str, list[Holding]]:
    if (count := len({each.ticker for each in holdings})) > LARGEST_BOOK:
        raise InputError(f"The books hold {count:,} tickers, and the limit is {LARGEST_BOOK:,}.")
    books: dict[str, list[Holding]] = {}
    for holding in holdings:
        books.setdefault(holding.book, []).append(holding)
    if len(books) > 1:
        if TOTAL in books:
            raise InputError(f"{TOTAL!r} is the sum of the books. Give that book another name.")
        books[TOTAL] = list(holdings)
    return books


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
