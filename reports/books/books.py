"""A book of positions, and the questions that it answers."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.calendars import day_date
from ...estimation.risk.books.forecast import BookForecast
from ...estimation.risk.books.panel import Panel
from ...estimation.risk.books.volatility import book_volar
from ...models.errors import InputError
from . import display
from .contributions import contribution_table
from .holdings import BookSettings, Holding, Stress, by_book, is_number
from .legs import Leg
from .market import Market, Unmeasured, positions_of, tickers_of
from .notes import book_notes
from .stress import StressTests
from .tables import own_tables, replay_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Book:
    """The joint risk of some positions, from their last close. `volar.book` makes one.

    Figures are losses, positive, in the book's currency. `days` counts trading days, up to the
    longest horizon in the settings, and `tail` is the probability of a worse outcome.

    Attributes:
        name: "main" unless the holdings name another book.
    """

    def __init__(
        self, name: str, holdings: Sequence[Holding], market: Market, panel: Panel | None = None
    ) -> None:
        self.name, self.market, self._given, self._earlier_panel = name, market, holdings, panel
        self.lines, self._unmeasured = market.lines(holdings)
        self.open_lines = [line for line in self.lines if line.size]
        self._forecasts: dict[tuple[int, ...], BookForecast] = {}

    def var(self, days: int = 1, tail: float = 0.01) -> float:
        """Value at risk: the loss after `days` that is exceeded with probability `tail`."""
        tails, forecast = _tails(tail), self.forecast(days)
        return float(forecast.var(int(days), tails)[0]) if forecast else self.empty_figure

    def es(self, days: int = 1, tail: float = 0.01) -> float:
        """Expected shortfall: the mean loss when the VaR is exceeded. Basel's has `tail=0.025`."""
        return self._risk("es", days, tail)

    def spr(self, days: int = 1, tail: float = 0.01) -> float:
        """Survival-probability risk: the loss that is reached at some moment within `days`, with
        probability `tail`. It comes from the book's own path within the day."""
        return self._risk("spr", days, tail)

    def volar(self, days: int = 1, tail: float = 0.01) -> float:
        """Volatility at risk: the realized volatility of the book's value on the last of `days`,
        in money, that is exceeded with probability `tail`."""
        tails, forecast = _tails(tail), self.forecast(days)
        if forecast is None:
            return self.empty_figure
        return float(book_volar(forecast, tails)[forecast.horizons.index(days), 0])

    def stressed_es(self, days: int = 1, tail: float = 0.01) -> float:
        """The ES of today's positions over the worst year of the stored history, as it happened."""
        return float(self.stress_tests.stressed_es(self._days(days), _tails(tail))[0])

    def touch_probability(self, loss: float, days: int = 1) -> float:
        """The chance that the book is down by `loss`, in money, at some moment within `days`."""
        if not (is_number(loss) and loss > 0):
            raise InputError(
                f"loss must be an amount of money above 0, such as 50_000, not {loss!r}"
            )
        forecast = self.forecast(days)
        return forecast.touch_probability(int(days), loss) if forecast else self.empty_figure

    def contributions(self, days: int = 1, tail: float = 0.01) -> pd.DataFrame:
        """What drives the risk, by ticker and with the largest first.

        Returns:
            `size`; `var` and `es`, which add up to the book's and are negative for a hedge;
            `standalone_var`, of the position alone; and `incremental_var`, by which the book's VaR
            would fall if the position were closed.
        """
        table = contribution_table(self, [self._days(days)], _tails(tail))
        table = table.drop(columns=["horizon_days", "tail_probability"]).set_index("ticker")
        return table.sort_values("var", ascending=False, kind="stable")

    def what_if(self, trades: Mapping[str, float] | Iterable[Holding]) -> "Book":
        """The book after `trades`: sizes by ticker in the book's currency, or holdings to add."""
        added = as_holdings(trades, self.currency)
        held = {each.ticker for each in self._given}
        for each in added:
            self.market.require_known(each.ticker, held)
        panel = self._panel if self.open_lines else None
        return Book(self.name, [*self._given, *added], self.market, panel)

    def stress(self, *scenarios: Stress) -> pd.DataFrame:
        """The loss in each of `scenarios`. Without any: on the worst days and fortnights of the
        stored history, and in the scenarios of the settings."""
        for ticker in (ticker for each in scenarios for ticker in each.shocks):
            self.market.require_known(ticker)
        return self.stress_tests.table(scenarios or None).set_index("scenario")

    def replay(self, days: int = 250) -> pd.DataFrame:
        """One-day VaR of today's sizes on each of the last `days`, beside the loss that followed.

        It uses today's parameters and tails, so it is neither a backtest nor what was published.
        Before a ticker's first day, both figures leave its position out.
        """
        return replay_table(self, days)

    def summary(self) -> str:
        """The main figures, the largest contributions and the worst stresses, as text."""
        return display.summary(self)

    def plot(self, days: int = 1, tail: float = 0.01) -> "Figure":
        """The distribution of the gain after `days`, and the contributions to its VaR."""
        return display.plot(self, self._days(days), tail)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """This book's rows of the report's tables."""
        return own_tables(self)

    @property
    def settings(self) -> BookSettings:
        """With the book's currency, and the tickers' as the holdings gave them."""
        return self.market.settings

    @property
    def currency(self) -> str | None:
        return self.settings.currency

    @property
    def as_of(self) -> date | None:
        """The latest date of any ticker held."""
        return None if self.market.day is None else day_date(self.market.day)

    @property
    def sizes(self) -> pd.Series:
        """The net size of each measured ticker."""
        sizes = {line.ticker: line.size for line in self.lines}
        return pd.Series(sizes, name="size", dtype=float).rename_axis("ticker")

    @property
    def holdings(self) -> list[Holding]:
        """One for each measured ticker, with its net size in the book's currency."""
        return [
            Holding(ticker, size, currency=self.currency, book=self.name, margined=margined)
            for ticker, size, margined, _ in self.lines
        ]

    @property
    def gross(self) -> float:
        return float(sum(abs(line.size) for line in self.lines))

    @property
    def net(self) -> float:
        return float(sum(line.size for line in self.lines))

    @property
    def complete(self) -> bool:
        """Whether every position is in the figures."""
        return not self._unmeasured

    @property
    def unmeasured(self) -> pd.DataFrame:
        """The positions that are in no figure: ticker, size, reason and quantity."""
        table = pd.DataFrame(self._unmeasured, columns=Unmeasured._fields)
        return table.astype({"size": float, "quantity": float})

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the figures assume."""
        return tuple(book_notes(self))

    @property
    def empty_figure(self) -> float:
        """That of a book with no open, measured position: 0 if it is flat, else unknown."""
        return 0.0 if self.complete else np.nan

    @cached_property
    def stress_tests(self) -> StressTests:
        return StressTests(self.open_lines, self.market, self.empty_figure)

    def forecast(self, days: int | None = None) -> BookForecast | None:
        """The simulation behind the figures; None without an open position."""
        risk = self.settings.risk
        asked: set[int] = set() if days is None else {self._days(days)}
        horizons = tuple(sorted(asked.union(risk.horizons)))
        if self.open_lines and self.market.day is not None and horizons not in self._forecasts:
            tickers = [member.ticker for member in self._panel.members]
            positions = positions_of(self.open_lines, tickers)
            self._forecasts[horizons] = BookForecast(
                self._panel, positions, self.market.day, horizons, risk.seed
            )
        return self._forecasts.get(horizons)

    def __repr__(self) -> str:
        return display.short(self)

    def _repr_html_(self) -> str:
        return display.html(self)

    @cached_property
    def _panel(self) -> Panel:
        tickers, panel = tickers_of(self.open_lines), self._earlier_panel
        had = {member.ticker for member in panel.members} if panel else set()
        # The same dates and estimates, so that a trade is the only difference. A lone ticker has
        # no need of either, and gets the figures that it has in any report.
        if panel and had.issuperset(tickers) and len(tickers) > 1:
            return panel
        return self.market.panel(tickers)

    def _risk(self, measure: str, days: int, tail: float) -> float:
        tails, forecast = _tails(tail), self.forecast(days)
        if forecast is None:
            return self.empty_figure
        return float(getattr(forecast.risk(int(days), tails), measure)[0])

    def _days(self, days: int) -> int:
        longest = self.settings.risk.horizons[-1]
        if not (is_number(days) and days % 1 == 0 and 1 <= days <= longest):
            raise InputError(
                f"days must be a whole number from 1 to {longest}, not {days!r}. For a longer "
                "horizon, list it in `horizons`."
            )
        return int(days)


def make_books(
    holdings: Sequence[Holding],
    legs: Mapping[str, Leg],
    settings: BookSettings,
    unmeasured: Mapping[str, str] | None = None,
) -> dict[str, Book]:
    """Each book that the holdings name, and their "total" if there are several.

    Args:
        legs: By ticker; only those that are needed are read.
        unmeasured: Why each ticker that is stale or has failed cannot be used.
    """
    books = by_book(holdings)
    market = Market(holdings, legs, settings, unmeasured or {})
    return {name: Book(name, held, market) for name, held in books.items()}


def as_holdings(
    positions: Mapping[str, float] | Iterable[Holding], currency: str | None = None
) -> list[Holding]:
    if isinstance(positions, Mapping | pd.Series):
        return [Holding(str(name), size, currency=currency) for name, size in positions.items()]
    holdings: list = list(positions) if isinstance(positions, Iterable) else [positions]
    if not all(isinstance(each, Holding) for each in holdings):
        raise InputError(
            'Give sizes by ticker, such as {"AAPL": 1e6, "KO": -5e5}, or a list of Holding, not '
            f"{type(positions).__name__}."
        )
    return holdings


def _tails(tail: float) -> np.ndarray:
    if not (is_number(tail) and 0 < tail < 0.5):
        raise InputError(f"tail must be between 0 and 0.5, such as 0.01 for 99%, not {tail!r}")
    return np.array([float(tail)])
