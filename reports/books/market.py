"""From holdings to measurable positions: their legs, their currencies and what is missing."""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.calendars import day_date
from ...estimation.risk.books.panel import Member, Panel
from ...estimation.risk.books.positions import Positions
from ...estimation.risk.books.prices import PriceRecord
from ...models.errors import InputError, VolarError
from .currencies import Pairs, Route, major_unit, pair_of, route
from .holdings import BookSettings, Holding
from .legs import Leg


class Line(NamedTuple):
    """The net position in one ticker, in the book's currency."""

    ticker: str
    size: float
    margined: bool
    route: Route


class Unmeasured(NamedTuple):
    """A position left out of the figures. Its size is None if it has no price or no rate."""

    ticker: str
    size: float | None
    reason: str
    quantity: float | None


class MissingError(Exception):
    """A ticker cannot be used; the argument says why."""


class Market:
    """The legs that some books share, each loaded once and only if it is needed."""

    def __init__(
        self,
        holdings: Sequence[Holding],
        legs: Mapping[str, Leg],
        settings: BookSettings,
        reasons: Mapping[str, str],
        stale_sessions: float = math.inf,
    ) -> None:
        self.legs, self._reasons, self._stale_sessions = legs, dict(reasons), stale_sessions
        self._loaded: dict[str, Leg] = {}
        held = [leg for ticker in {each.ticker for each in holdings} if (leg := self._load(ticker))]
        self.day = max((leg.last_day for leg in held), default=None)
        """The latest date of any ticker held."""
        self.settings = replace(settings, currencies=self._currencies(holdings, settings))
        self.settings = replace(self.settings, currency=self._book_currency(holdings))
        self.standalone: dict[tuple, np.ndarray] = {}
        """Each position's own VaR for a size of 1, which every book that holds it can use."""

    def leg(self, ticker: str, role: str = "") -> Leg:
        """Raises MissingError. `role` begins the reason where another position needs the ticker."""
        leg, reason = self._load(ticker), self._reasons.get(ticker, "It has no prices.")
        if leg and self.sessions_missed(ticker) > self._stale_sessions:
            leg, reason = None, f"Its prices are stale: they end on {day_date(leg.last_day)}."
        if leg is None:
            raise MissingError(f"{role} {ticker} cannot be used. {reason}" if role else reason)
        return leg

    def sessions_missed(self, ticker: str) -> int:
        """The weekdays by which a loaded ticker is behind the latest."""
        due = self._loaded[ticker].prices.next_session
        if self.day is None or due > self.day:
            return 0
        return int(np.busday_count(*np.array([due, self.day + 1], "M8[D]")))

    def require_known(self, ticker: str, held: Collection[str] = ()) -> None:
        """A name that is nowhere is a mistake, and not a position that cannot be measured."""
        if ticker not in self._reasons and ticker not in held:
            self.require_among(ticker, self.legs)

    @staticmethod
    def require_among(ticker: str, tickers: Collection[str]) -> None:
        if ticker not in tickers:
            names = {str(name).upper(): name for name in tickers}
            near = difflib.get_close_matches(ticker.upper(), names, 1)
            remedy = f"Did you mean {names[near[0]]}?" if near else "Add them, or check the name."
            raise InputError(f"There are no prices for {ticker}. {remedy}")

    def proxy_prices(self, ticker: str) -> PriceRecord | None:
        """The past of the ticker's proxy, scaled up if the ticker is now the more volatile."""
        own, proxy = self.leg(ticker), self._load(self.settings.proxies.get(ticker, ""))
        if not (proxy and proxy.blocks and own.blocks):
            return None
        ratio = own.blocks[-1].scales[-1, -1] / proxy.blocks[-1].scales[-1, -1]
        return replace(proxy.prices, returns=max(ratio, 1) * proxy.prices.returns)

    def lines(self, holdings: Iterable[Holding]) -> tuple[list[Line], list[Unmeasured]]:
        """One line for each ticker that can be measured, in order of name, and the rest."""
        lots: dict[str, list[Holding]] = {}
        for holding in holdings:
            lots.setdefault(holding.ticker, []).append(holding)
        lines, unmeasured = [], []
        for ticker, held in sorted(lots.items()):
            try:
                lines.append(self._line(ticker, held))
            except MissingError as missing:
                unmeasured += [self._unmeasured(each, str(missing)) for each in held]
        return lines, unmeasured

    def priced_lines(self, holdings: Iterable[Holding]) -> list[Line]:
        """Those whose past moves are known in the book's currency. They need no forecast."""
        lines = []
        for each in holdings:
            with suppress(MissingError, InputError):
                conversion = self.route(self.currency(each.ticker), each.ticker)
                for ticker in (each.ticker, *dict(conversion)):
                    self.leg(ticker)
                lines.append(Line(each.ticker, each.size or 0.0, bool(each.margined), conversion))
        return lines

    def route(self, currency: str | None, ticker: str) -> Route:
        """How money in `currency` converts to the book's. `ticker` is for the message."""
        target = self.settings.currency
        if currency is None or target is None:
            return ()
        source = major_unit(currency)[0]
        for pairs in self._pairs:
            if (found := route(source, target, pairs)) is not None:
                return found
        raise InputError(
            f"{ticker} is in {source} and the book in {target}, and no ticker gives the rate. Add "
            f"the prices of {source}{target} or {target}{source}, or name the FX ticker of "
            f"{source} under `fx`."
        )

    def currency(self, ticker: str) -> str | None:
        """The unit of the ticker's prices, if anything names it."""
        leg = self._load(ticker)
        return (leg and leg.currency) or self.settings.currencies.get(ticker)

    def panel(self, tickers: Iterable[str]) -> Panel:
        legs = {ticker: self.leg(ticker) for ticker in tickers}
        members = [Member(name, leg.prices, leg.blocks[-1]) for name, leg in legs.items()]
        return Panel(members, self.settings.risk.seed)

    def _line(self, ticker: str, lots: Sequence[Holding]) -> Line:
        if not self.leg(ticker).blocks:
            if ticker in self.settings.proxies:
                self.leg(self.settings.proxies[ticker], "Its proxy")
            raise MissingError("It has too few days for a forecast. Add prices, or name a proxy.")
        conversion = self.route(self.currency(ticker), ticker)
        for rate, _ in conversion:
            if not self.leg(rate, "Its FX ticker").blocks:
                raise MissingError(f"Its FX ticker {rate} has too few days for a forecast.")
        sizes = [self._size(each) for each in lots]
        net = math.fsum(sizes)
        stated = {each.margined for each in lots} - {None}
        if len(stated) > 1:
            raise InputError(f"{ticker} is held both margined and not. Make its positions agree.")
        margined = bool(stated.pop()) if stated else pair_of(ticker) is not None
        return Line(
            ticker, net * (abs(net) > 1e-12 * max(map(abs, sizes))) + 0.0, margined, conversion
        )

    def _size(self, holding: Holding) -> float:
        """In the book's currency, at the last closes."""
        ticker, unit = holding.ticker, self.currency(holding.ticker)
        if holding.size is not None:
            amount, currency = holding.size, holding.currency or unit
        else:
            amount, currency = (holding.quantity or 0) * holding.multiplier, unit
            amount *= self._price(ticker, "") * (major_unit(unit)[1] if unit else 1)
        for rate, power in self.route(currency, ticker):
            amount *= self._price(rate, "Its FX ticker") ** power
        return float(amount)

    def _price(self, ticker: str, role: str) -> float:
        if not (price := self.leg(ticker, role).price) > 0:
            raise MissingError(
                f"{role} {ticker} has returns but no prices, so it gives no rate."
                if role
                else "It has returns but no prices, so a quantity has no value. Give a size."
            )
        return price

    def _unmeasured(self, holding: Holding, reason: str) -> Unmeasured:
        try:
            size = self._size(holding)
        except (MissingError, InputError):
            size = None
            if holding.size is not None:
                currency = major_unit(holding.currency or self.currency(holding.ticker) or "")[0]
                reason += f" Its size is {holding.size:,.0f} {currency}."
        return Unmeasured(holding.ticker, size, reason, holding.quantity)

    def _load(self, ticker: str) -> Leg | None:
        if ticker not in self._loaded and ticker not in self._reasons and ticker in self.legs:
            try:
                self._loaded[ticker] = self.legs[ticker]
            except VolarError as error:
                self._reasons[ticker] = str(error)
        return None if ticker in self._reasons else self._loaded.get(ticker)

    def _currencies(self, holdings: Iterable[Holding], settings: BookSettings) -> dict[str, str]:
        stated: dict[str, str] = {}
        for each in holdings:
            leg = self._load(each.ticker)
            if not each.currency or (leg and leg.currency) or each.ticker in settings.currencies:
                continue
            if (first := stated.setdefault(each.ticker, each.currency)) != each.currency:
                raise InputError(
                    f"{each.ticker} is held in {first} and in {each.currency}, and its prices name "
                    "no currency. Set the ticker's own currency."
                )
        return {**stated, **settings.currencies}

    def _book_currency(self, holdings: Iterable[Holding]) -> str | None:
        if self.settings.currency:
            return major_unit(self.settings.currency)[0]
        named = [code for each in holdings for code in (each.currency, self.currency(each.ticker))]
        codes = sorted({major_unit(code)[0] for code in named if code})
        if len(codes) > 1 and "USD" not in codes:
            raise InputError(
                f"The positions are in {' and '.join(codes)}. Set `currency` to the one in which "
                "the book is kept."
            )
        return "USD" if len(codes) > 1 else next(iter(codes), None)

    @cached_property
    def _pairs(self) -> tuple[Pairs, Pairs]:
        """The usable FX tickers, then all: a rate that has failed is no error in the settings."""
        stated = {major_unit(code)[0]: ticker for code, ticker in self.settings.fx.items()}
        codes = [*stated, *(self.settings.currency or "").split()]
        codes += [major_unit(leg.currency)[0] for leg in self._loaded.values() if leg.currency]
        codes = {*codes, *(major_unit(code)[0] for code in self.settings.currencies.values())}
        names = sorted({*self.legs, *self._reasons}, reverse=True)
        usable = {p: n for n in names if n not in self._reasons and (p := pair_of(n, codes))}
        every = {p: n for n in names if (p := pair_of(n, codes))}
        for code, ticker in stated.items():
            pair = self._stated_pair(code, ticker, codes)
            for pairs in (usable, every):
                pairs.pop((pair[1], pair[0]), None)
                pairs[pair] = ticker
        return usable, every

    def _stated_pair(self, code: str, ticker: str, codes: Collection[str]) -> tuple[str, str]:
        if (pair := pair_of(ticker, codes)) and code in pair:
            return pair
        quote, book = self.currency(ticker), self.settings.currency or ""
        if pair is None and self._load(ticker) is None:
            return code, book  # what needs it is unmeasured, either way round
        if pair is None and quote and (quote := major_unit(quote)[0]):
            return (book, code) if quote == code else (code, quote)
        raise InputError(
            f"Nothing says how the FX ticker {ticker} quotes {code}. Name it like {code}{book} or "
            f"{book}{code}, or set its currency to the one that its prices are in."
        )


def tickers_of(lines: Iterable[Line]) -> list[str]:
    """Those whose moves matter to `lines`, in order of name."""
    return sorted({name for line in lines for name in (line.ticker, *dict(line.route))})


def positions_of(lines: Sequence[Line], tickers: Sequence[str]) -> Positions:
    rows = {ticker: row for row, ticker in enumerate(tickers)}
    rates = sorted({rate for line in lines for rate, _ in line.route})
    signs = [[dict(line.route).get(rate, 0) for rate in rates] for line in lines]
    return Positions(
        np.array([line.size for line in lines], float),
        np.array([rows[line.ticker] for line in lines], int),
        np.array([rows[rate] for rate in rates], int),
        np.array(signs, float).reshape(len(lines), len(rates)),
        np.array([line.margined for line in lines], bool),
        len(tickers),
    )


def tickers_needed(
    holdings: Collection[Holding], settings: BookSettings, available: Collection[str]
) -> set[str]:
    """The tickers that may need a leg: held, shocked, FX tickers, and the proxies of these."""
    codes = [code for code in (settings.currency, *(each.currency for each in holdings)) if code]
    codes = {major_unit(code)[0] for code in (*codes, *settings.currencies.values())}
    needed = {each.ticker for each in holdings}
    if not needed:
        return needed
    needed |= {ticker for stress in settings.stress for ticker in stress.shocks}
    needed |= {*settings.fx.values(), *(name for name in available if pair_of(name, codes))}
    return needed | {proxy for ticker, proxy in settings.proxies.items() if ticker in needed}
