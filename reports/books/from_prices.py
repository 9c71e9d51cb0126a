"""`volar.book`: from positions and prices to a book."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...data.events import EventSource, events_of, read_events
from ...data.loading import read_histories, read_history
from ...data.realized import History
from ...estimation.risk.settings import RiskSettings
from ...models.errors import InputError, VolarError
from ..analysis import AnalysisSettings, outlook
from .books import Book, as_holdings
from .holdings import TOTAL, BookSettings, Holding, Stress, by_book
from .legs import Leg, book_leg
from .market import Market

# A ticker this many sessions behind the others is measured with a warning, and then left out.
_LATE_SESSIONS, _STALE_SESSIONS = 3, 22


def book(
    positions: Mapping[str, float] | Iterable[Holding],
    prices: Any,
    *,
    calendar: str | Mapping[str, str] | None = None,
    events: EventSource | None = None,
    currency: str | None = None,
    currencies: Mapping[str, str] | None = None,
    fx: Mapping[str, str] | None = None,
    proxies: Mapping[str, str] | None = None,
    stress: Sequence[Stress] = (),
    horizons: Sequence[int] | None = None,
    settings: RiskSettings | None = None,
    **reading: Any,
) -> Book:
    """The joint risk of `positions` from the last close in `prices`.

    The method is filtered historical simulation. Each past date t gives the book a gain

        sum over tickers of  size * (exp(today's scale * shock[t]) - 1),

    rescaled from that date's correlation to today's. docs/books.md has the rest.

    Args:
        positions: Sizes by ticker, negative for a short, in each ticker's own currency. Or a list
            of `Holding`, which can also give quantities.
        prices: By ticker, a path, DataFrame or History; or one table or folder of all tickers. It
            may hold more than the book: FX tickers, proxies, and tickers for `what_if`.
        calendar: For all tickers, or by ticker.
        events: An events file or DataFrame.
        currency: That of the figures. By default the tickers' own if they share one, else USD.
        currencies: By ticker, where the prices name none or a wrong one: {"BP.L": "GBp"}.
        fx: The FX ticker of a currency, where its name does not say so as EURUSD does.
        proxies: For a young ticker, the one that stands in for its missing past.
        stress: Scenarios for the table `stress`.
        horizons: In trading days; 1, 10 and 22 by default. Any shorter one can be asked for too.
        settings: Also the tails of the tables, the window and the seed.
        reading: As for `read_history`, such as tz="UTC".

    Returns:
        The book; the sum, if the holdings name several. A position whose prices are too few, or end
        over a month before the others', is left out with a warning, and named in `unmeasured`.

    Example:
        book = volar.book({"AAPL": 1e6, "KO": -5e5}, {"AAPL": "AAPL.csv", "KO": "KO.csv"})
        book.var(days=1, tail=0.01)
        book.what_if({"KO": 2e5}).var()
    """
    if not (holdings := as_holdings(positions)):
        raise InputError('A book needs positions, such as {"AAPL": 1e6, "KO": -5e5}.')
    risk = settings or RiskSettings()
    chosen = BookSettings(
        risk if horizons is None else replace(risk, horizons=horizons),
        currency,
        dict(fx or {}),
        tuple(stress),
        dict(proxies or {}),
        dict(currencies or {}),
    )
    names = list(by_book(holdings))
    legs = _Legs(prices, chosen, calendar, events, reading)
    held = dict.fromkeys(each.ticker for each in holdings)
    shocked = [ticker for each in chosen.stress for ticker in each.shocks]
    for ticker in (*held, *chosen.fx.values(), *chosen.proxies.values(), *shocked):
        Market.require_among(ticker, legs)
        legs.history(ticker)  # a file that cannot be read is an error here, not a warning
    market = Market(holdings, legs, chosen, {}, _STALE_SESSIONS)
    result = Book(TOTAL if len(names) > 1 else names[0], holdings, market)
    if not result.complete:
        missing = result.unmeasured.drop_duplicates("ticker")
        reasons = " ".join(missing["ticker"] + ": " + missing["reason"])
        if not result.lines:
            raise InputError(f"No position can be measured. {reasons}")
        warnings.warn(f"The figures leave out some positions. {reasons}", stacklevel=2)
    if late := [t for t in result.sizes.index if market.sessions_missed(t) > _LATE_SESSIONS]:
        warnings.warn(
            f"The prices of {', '.join(late)} end before {result.as_of}. Their risk is forecast "
            "from their own last close.",
            stacklevel=2,
        )
    return result


class _Legs(Mapping[str, Leg]):
    """Reads and forecasts each ticker when a book first needs it."""

    def __init__(
        self,
        prices: Any,
        settings: BookSettings,
        calendar: str | Mapping[str, str] | None,
        events: EventSource | None,
        reading: Mapping[str, Any],
    ) -> None:
        self._settings, self._calendar, self._reading = settings, calendar, reading
        self._events = None if events is None else read_events(events)
        self._histories: dict[str, History] = {}
        if isinstance(prices, History):
            prices = {prices.ticker: prices}
        elif isinstance(prices, list | tuple) and all(isinstance(p, History) for p in prices):
            prices = {history.ticker: history for history in prices}
        elif not isinstance(prices, Mapping):
            prices = self._by_ticker(prices)
        self._sources: Mapping[str, Any] = prices

    def __getitem__(self, ticker: str) -> Leg:
        if isinstance(source := self._sources[ticker], Leg):
            return source
        settings, history = self._settings, self.history(ticker)
        assert history is not None
        proxy = self.history(settings.proxies[ticker]) if ticker in settings.proxies else None
        analysis = AnalysisSettings(settings.risk, ())
        forecast = outlook(history, analysis, self.events(ticker), proxy=proxy)
        return book_leg(history, forecast, settings.risk, settings.currencies.get(ticker))

    def __contains__(self, ticker: object) -> bool:
        return ticker in self._sources

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)

    def events(self, ticker: str) -> pd.DataFrame | None:
        return None if self._events is None else events_of(self._events, ticker)

    def history(self, ticker: str) -> History | None:
        """None for a ticker that was given as a leg."""
        source = self._sources[ticker]
        if isinstance(source, History | Leg):
            return source if isinstance(source, History) else None
        if ticker not in self._histories:
            try:
                self._histories[ticker] = read_history(source, **self._options(ticker))
            except VolarError as error:
                raise type(error)(f"{ticker}: {error}") from None
        return self._histories[ticker]

    def _options(self, ticker: str | None) -> dict[str, Any]:
        calendar = self._calendar
        if isinstance(calendar, Mapping):
            calendar = calendar.get(ticker) if ticker else None
        named = {"ticker": ticker, "calendar": calendar, "events": self._events}
        return {name: value for name, value in named.items() if value is not None} | {
            **self._reading
        }

    def _by_ticker(self, table: Any) -> dict[str, Any]:
        if not isinstance(self._calendar, Mapping):
            return read_histories(table, **self._options(None))
        if isinstance(table, pd.DataFrame) and "ticker" in table:
            return {str(name): rows for name, rows in table.groupby("ticker", observed=True)}
        return dict.fromkeys(self._calendar, table)
