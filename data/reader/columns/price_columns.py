"""Which columns hold prices, and of how many instruments."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ....models.errors import InputError
from ...arrays import Floats
from ..formats.tables import NoTableError, Table
from .unnamed import bar_fields, change_rate, moves_like_price, same_level, trade_or_quote
from .vocabulary import PRICE_ROLES, SIDES, heads_a_ticker, is_symbol, looks_like_ticker, meaning

Content = Literal["bars", "closes", "points", "daily"]
"""Bars with more than a close; closes of bars; prices at an instant; daily realized variance."""

_BAR_FIELDS = ("open", "high", "low", "close")


@dataclass(frozen=True)
class Series:
    """The columns of one instrument."""

    content: Content
    fields: Mapping[str, tuple[int, ...]]
    """Each field's column, or the bid and ask columns whose middle it is."""
    ticker: str = ""
    volume: int | None = None
    actions: Mapping[str, int] = field(default_factory=dict)
    """The columns of its adjusted close, dividends and splits."""

    @property
    def places(self) -> list[int]:
        return [place for places in self.fields.values() for place in places]


@dataclass(frozen=True)
class PriceFinder:
    """Chooses among the columns of numbers of a table."""

    table: Table
    numbers: Mapping[int, Floats]
    """A sample of each column that is neither text nor time."""
    newest_first: bool
    one_a_day: bool = False

    def choose(self, option: str | None) -> list[Series]:
        """One series, or several for a wide table. Raises InputError if the price is unclear."""
        if self.table.owners and (owned := self._grouped(self.table.owners)):
            found = [self._owned(ticker, places, option) for ticker, places in owned.items()]
            return [series for series in found if series] or [self._only(option)]
        if option:
            names = [option] if option in self.table.names else option.split(",")
            places = [self.table.find(name, "--price-column") for name in names]
            return self._one_each(places) if len(places) > 1 else [self._given(places[0])]
        return self._wide_by_name() or self._wide_by_prefix() or [self._only(None)]

    def headed_by(self, ticker: str, found: list[Series]) -> list[Series]:
        """The prices under the wanted ticker's name, if `found` is just some other column."""
        if len(found) > 1 or found[0].ticker or len(found[0].places) > 1:
            return found
        for place, values in self.numbers.items():
            named = self.table.names[place].casefold() == ticker.casefold()
            if named and place not in found[0].places and moves_like_price(values):
                return [self._given(place)]
        return found

    def daily(self) -> Series | None:
        """Realized variance, if the header names it, with returns or the closes that give them."""
        fields = {role: found[:1] for role in ("rv", "ret") if (found := self._named(role))}
        if "rv" not in fields:
            return None
        if "ret" not in fields and (closes := self._named("close") or self._named("price")):
            fields["close"] = closes[:1]
        return Series("daily", fields)

    def has_named_prices(self) -> bool:
        return any(self._named(role) for role in PRICE_ROLES)

    def _named(self, role: str, among: list[int] | None = None) -> tuple[int, ...]:
        """The columns whose names give `role`, the best name first."""
        meanings = {p: meaning(self.table.names[p]) for p in among or self.numbers}
        found = [place for place in meanings if meanings[place].role == role]
        return tuple(sorted(found, key=lambda p: (bool(meanings[p].qualifier), meanings[p].rank)))

    def _grouped(self, labels: Sequence[str]) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = defaultdict(list)
        for place in self.numbers:
            if labels[place]:
                groups[labels[place]].append(place)
        return groups

    def _owned(self, ticker: str, places: list[int], option: str | None) -> Series | None:
        if option:
            name = self.table.names[self.table.find(option, "--price-column")]
            found = [self._given(p, places) for p in places if self.table.names[p] == name]
            series = found[0] if found else None
        else:
            series = self._by_name(places)
        return series and replace(series, ticker=ticker)

    def _one_each(self, places: list[int]) -> list[Series]:
        return [Series("closes", {"close": (p,)}, self.table.label(p)) for p in places]

    def _given(self, place: int, among: list[int] | None = None) -> Series:
        """The column that the user named, with the rest of its bar if it is a close."""
        role, _, qualifier = meaning(self.table.names[place])
        if role in ("close", "price"):
            others = [
                other
                for other in among or self.numbers
                if (found := meaning(self.table.names[other])).qualifier == qualifier
                and found.role in ("open", "high", "low", "volume")
                and place in self.numbers
            ]
            if others and (series := self._by_name([place, *others])):
                return series
        bar = self._bar() if not role else None
        if bar and bar["close"] == place:
            return self._from_roles(bar)
        at_instant = role in ("price", "bid", "ask", "open") or not (role or bar)
        return Series("points" if at_instant else "closes", {"close": (place,)})

    def _wide_by_name(self) -> list[Series]:
        """Columns named after tickers, some of which (C, V, LOW) are also names of fields."""
        names = {place: self.table.names[place] for place in self.numbers}
        places = [p for p, name in names.items() if heads_a_ticker(name) and not self._is_id(p)]
        others = {self._role(place) for place in names.keys() - places}
        only_fields = all(self._role(place) and len(names[place]) <= 3 for place in places) and any(
            self._alike(places[0], place) for place in places[1:]
        )
        quoted = self._named("bid") and self._named("ask")
        if len(places) < 2 or only_fields or quoted or others & {*PRICE_ROLES}:
            return []
        filled = [p for p in places if not np.isnan(self.numbers[p]).all()]
        if np.mean([moves_like_price(self.numbers[p]) for p in filled] or [0]) <= 0.75:
            return []
        if len(places) < 12 and self._bar():
            return []
        return self._if_distinct(self._one_each(places))

    def _is_id(self, place: int) -> bool:
        """A column such as Index or Stock may hold prices, or may number rows or instruments."""
        name = self.table.names[place]
        return bool(self._role(place)) and len(name) > 3 and not (self.numbers[place] % 1 > 0).any()

    def _wide_by_prefix(self) -> list[Series]:
        """Columns such as AAPL_close and MSFT_close."""
        meanings = [meaning(name) for name in self.table.names]
        plain = [m.role for m in meanings if m.qualifier.lower() in ("", *SIDES)]
        if "close" in plain or "price" in plain:
            return []
        fields = (*PRICE_ROLES, "volume")
        groups = self._grouped([m.qualifier if m.role in fields else "" for m in meanings])
        groups = {name: places for name, places in groups.items() if looks_like_ticker(name)}
        found = [self._owned(name, places, None) for name, places in groups.items()]
        return self._if_distinct([one for one in found if one])

    def _if_distinct(self, series: list[Series]) -> list[Series]:
        """Lower-case names on prices of one level are more likely two measures of one thing."""
        closes = [one.fields["close"][0] for one in series]
        alike = any(self._alike(closes[0], close) for close in closes[1:4])
        unclear = alike and len(series) < 5 and not all(is_symbol(one.ticker) for one in series)
        return [] if len(series) < 2 or unclear else series

    def _only(self, option: str | None) -> Series:
        if option:
            return self._given(self.table.find(option, "--price-column"))
        if series := self._by_name(list(self.numbers)):
            return self._completed(series)
        roles = {place: self._role(place) for place in self.numbers}
        free = {p: v for p, v in self.numbers.items() if roles[p] in ("", *PRICE_ROLES)}
        found = bar_fields(free, newest_first=self.newest_first)
        if found and all(roles[place] in ("", role) for role, place in found.items()):
            return self._from_roles(found)
        found = trade_or_quote(free)
        if found and (len(found) == 1 or not any(self.table.names)) and not self.has_named_prices():
            return self._from_roles(found)
        likely = [place for place, values in self.numbers.items() if moves_like_price(values)]
        if not likely:
            raise NoTableError(
                "no column looks like a price. Name it with --price-column; or, for daily "
                "realized variance, give the file the header date,rv,ret."
            )
        if len(self.numbers) == 1 and heads_a_ticker(self.table.names[likely[0]]):  # such as V
            return Series("points", {"close": (likely[0],)})
        raise self._unclear(likely)

    def _from_roles(self, roles: dict[str, int]) -> Series:
        if "close" not in roles:
            return Series("points", {"close": tuple(roles.values())})
        after = max(roles.values()) + 1
        is_volume = after in self.numbers and not self._alike(after, after - 1)
        fields = {role: (place,) for role, place in roles.items()}
        return Series("bars", fields, volume=after if is_volume else None)

    def _by_name(self, places: list[int]) -> Series | None:
        """One instrument's series from named columns; plain names win over qualified ones."""
        groups: dict[str, list[int]] = defaultdict(list)
        for place in places:
            role, _, qualifier = meaning(self.table.names[place])
            if role in PRICE_ROLES:
                groups[qualifier.lower()].append(place)
        found = {name: s for name, group in groups.items() if (s := self._of_group(group))}
        volume = next(iter(self._named("volume", places)), None)
        if not found.keys() & {"", "mid"} and {"bid", "ask"} <= found.keys():
            bid, ask = found["bid"], found["ask"]
            shared = [name for name in bid.fields if name in ask.fields]
            found[""] = replace(bid, fields={f: bid.fields[f] + ask.fields[f] for f in shared})
        best = next((found[name] for name in ("", "mid", "adj") if name in found), None)
        if best is None and len(found) > 1:
            raise self._unclear([series.fields["close"][0] for series in found.values()])
        best = best or next(iter(found.values()), None)
        return best and replace(best, volume=None if best.content == "points" else volume)

    def _of_group(self, places: list[int]) -> Series | None:
        filled = [place for place in places if (self.numbers[place] > 0).any()] or places
        roles = {role: found for role in PRICE_ROLES if (found := self._named(role, filled))}
        rates = {role: change_rate(self.numbers[found[0]]) for role, found in roles.items()}
        # Snapshots of a quote screen carry the day's open and the previous close on every row.
        live = max(rates.get(role, 0) for role in ("close", "price", "bid"))
        for role in ("open", "close"):
            if role in roles and rates[role] < live / 20 and len(self.numbers[places[0]]) > 50:
                roles = {r: found for r, found in roles.items() if r not in (role, "high", "low")}
        fields = {role: roles[role][:1] for role in _BAR_FIELDS[:3] if role in roles}
        if self.one_a_day:  # a long history often begins with closes alone
            fields = {
                role: found[:1] for role in _BAR_FIELDS[:3] if (found := self._named(role, places))
            }
        last = roles.get("close") or roles.get("price")
        if not last:
            quote = tuple(roles[side][0] for side in ("bid", "ask") if side in roles)
            return Series("points", {"close": quote}) if quote else None
        if len(roles.get("open", ())) > 1:
            # Charting programs append studies, with names of their own, to the bar's columns.
            first = min(place for role in ("close", "price") for place in roles.get(role, ()))
            last = (first, *(place for place in last if not self._alike(first, place)))
        if len(last) > 1 and self._rivals(*last[:2]):
            raise self._unclear(list(last))
        content = "bars" if fields else "closes" if "close" in roles else "points"
        return Series(content, {**fields, "close": last[:1]})

    def _alike(self, first: int, second: int) -> bool:
        return same_level(self.numbers[first], self.numbers[second])

    def _rivals(self, first: int, second: int) -> bool:
        """Columns of one name with different values."""
        same_name = meaning(self.table.names[first]) == meaning(self.table.names[second])
        values = self.numbers[first], self.numbers[second]
        return same_name and not np.array_equal(*values, equal_nan=True)

    def _completed(self, series: Series) -> Series:
        """A lone close with the rest of its bar, if that stands beside it under unknown names."""
        bar = None if "open" in series.fields else self._bar()
        if bar and (bar["close"],) == series.fields["close"] and not self._role(bar["open"]):
            return self._from_roles(bar)
        return series

    def _bar(self) -> dict[str, int] | None:
        return bar_fields(self.numbers, newest_first=self.newest_first)

    def _role(self, place: int) -> str:
        return meaning(self.table.names[place]).role

    def _unclear(self, places: list[int]) -> InputError:
        names = [self.table.names[place] for place in places]
        by_name = all(names) and len(set(names)) == len(names)
        choices = names if by_name else [str(place + 1) for place in places]
        quoted = choices[0] if re.fullmatch(r"[\w.]+", choices[0]) else repr(choices[0])
        return InputError(
            f"it is unclear which column is the price: it could be {'' if by_name else 'column '}"
            f"{' or '.join(choices[:8])}. Choose one, as in --price-column {quoted}, or list "
            "several with commas if each is an instrument."
        )
