"""Total returns: applying the splits, dividends and rolls that the user or a source declares.

The user's word beats a source's. Either may describe prices that are adjusted already, so each
action is checked against the move of its day, and none is applied twice.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..calendars import day_date, day_number
from ..prices import Action, ActionKind, dividends_are_applied, splits_are_known
from .joining import Joined
from .quality import Log
from .rolls import distinct_rolls, roll_day
from .series import Days, hours_of

# Log odds that the prices still hold an action, before looking at them.
_ODDS = {"split": 3.0, "dividend": 6.0, "roll": 6.0}
_ODDS_FROM_OTHER_SERIES = 1.0
_MOST_REMEMBERED = 8.0
_MEMORY = 0.5  # The weight of what earlier actions showed, whose evidence is rough.
_LARGE_SPLIT = 0.2
_NIGHT_SHARE = 0.6  # Of a day's volatility.
_BETWEEN_SERIES = 0.001  # The usual difference between two series' returns of one day.
_SAME_ACTION_DAYS = 4
_SAME_SIZE = 0.2  # Relative; a spin-off's worth depends on the price at which it is taken.
_PLAIN_MULTIPLE = 4.0  # Of the daily volatility; an ordinary day is seldom so large.
_USER = -1


class Adjustment(NamedTuple):
    """For each day: log return to a price P = log(P + `cash`) - log(previous close) + `shift`."""

    shift: Floats
    cash: Floats
    settled: Mask
    """Days whose gap the user or the source has explained."""
    reported: Mask
    """Days by which the source has shown that it reports its splits."""


class _Claim(NamedTuple):
    value: float
    applied: bool


_Claims = dict[int, dict[int, _Claim]]
"""By row and origin."""


def adjust(
    joined: Joined, parts: Sequence[Days], declared: Sequence[Action], usual: Floats, log: Log
) -> Adjustment:
    """The adjustment of each day's returns. `usual` is the daily volatility before each day."""
    days = joined.columns["day"]
    shift, cash = np.zeros((2, len(days)))
    settled, reported = np.zeros((2, len(days)), dtype=bool)
    result = Adjustment(shift, cash, settled, reported)
    for part in parts:
        dates = [action.date for action in part.series.actions if action.kind == "split"]
        if dates and len(part.columns["day"]):
            reported |= (days >= day_number(min(dates))) & (days <= part.columns["day"][-1])
    if declared or any(part.series.actions for part in parts):
        _Adjuster(joined, parts, usual, result, log).apply(declared)
    return result


def ratio_text(ratio: float) -> str:
    return f"{ratio:g}:1" if ratio > 1 else f"1:{1 / ratio:g}"


class _Adjuster:
    def __init__(
        self, joined: Joined, parts: Sequence[Days], usual: Floats, result: Adjustment, log: Log
    ) -> None:
        self.joined, self.parts, self.usual = joined, parts, usual
        self.result, self.log = result, log
        self.days, self.ret = joined.columns["day"], joined.columns["ret"]
        unknown = np.full(len(self.days), np.nan)
        self.open, self.close, self.previous, self.spliced = (
            joined.columns.get(name, unknown) for name in ("open", "close", "previous", "roll")
        )
        self.evidence: dict[tuple[int, str], float] = defaultdict(float)
        self.adjusted_from = [_adjusted_from(part.series.actions) for part in parts]

    def apply(self, declared: Sequence[Action]) -> None:
        splits, dividends = (self._claims(kind, declared) for kind in ("split", "dividend"))
        for row in splits.keys() & dividends.keys():
            self._drop_restated(row, splits, dividends)
        # A dividend is in new shares, and is checked against what a split leaves of the move.
        for row, claims in splits.items():
            self._split(row, claims)
        self._rolls(declared)
        known = [*(action for part in self.parts for action in part.series.actions), *declared]
        ratios = {day_number(a.date): a.value for a in known if a.kind == "split" and _counts(a)}
        for row, claims in dividends.items():
            if self.close[row] > 0:
                later = math.prod(ratio for day, ratio in ratios.items() if day > self.days[row])
                self._dividend(row, claims, later)
        if any(_USER in claims and not self.close[row] > 0 for row, claims in dividends.items()):
            detail = "Days without a close cannot take a dividend. Their returns stand as given."
            self.log.add(None, "dividend", "ignored", detail)

    def _claims(self, kind: ActionKind, declared: Sequence[Action]) -> _Claims:
        """By row, what the user and each series say. A closed day's action counts on the next."""
        own = [action for action in declared if action.kind == kind]
        dated = {action.date: action for action in own}
        by_row: _Claims = defaultdict(dict)
        origins = [(_USER, own), *enumerate(part.series.actions for part in self.parts)]
        for origin, listed in origins:
            actions = [a for a in listed if a.kind == kind and _counts(a)]
            if own and origin != _USER:
                actions = [_redated(action, dated) for action in actions]
            rows = np.searchsorted(self.days, [day_number(action.date) for action in actions])
            for row, action in zip(rows.tolist(), actions, strict=True):
                if 0 < row < len(self.days) and not math.isnan(self.ret[row]):
                    value = action.value
                    if known := by_row[row].get(origin):
                        value = known.value * value if kind == "split" else known.value + value
                    by_row[row][origin] = _Claim(value, action.applied)
        return dict(sorted(by_row.items()))

    def _drop_restated(self, row: int, splits: _Claims, dividends: _Claims) -> None:
        """A spin-off or stock dividend may be a split to one party and a dividend to the other.

        The source's version is kept, as it says whether the prices are adjusted for it.
        """
        split, dividend = (self._origin(row, claims[row]) for claims in (splits, dividends))
        if (split == _USER) == (dividend == _USER):
            return
        paid = math.log1p(self._cash(row, dividend, dividends[row]) / self.close[row])
        own = splits if split == _USER else dividends
        same = math.isclose(paid, math.log(splits[row][split].value), rel_tol=_SAME_SIZE)
        if same and len(own[row]) == 1:
            del own[row]

    def _origin(self, row: int, claims: dict[int, _Claim]) -> int:
        owner = int(self.joined.price_series[row])
        return _USER if _USER in claims else owner if owner in claims else min(claims)

    def _split(self, row: int, claims: dict[int, _Claim]) -> None:
        origin = self._origin(row, claims)
        ratio, day = claims[origin].value, self.days[row]
        if ratio == 1:
            self.log.add(day, "split", "denied", "Declared to be no split: the move is kept.")
        elif self._in_prices(row, "split", math.log(ratio), claims):
            self.result.shift[row] += math.log(ratio)
            self.log.add(day, "split", "adjusted", f"A {ratio_text(ratio)} split, {_as(origin)}.")
        else:
            self._log_ignored(row, "split", f"A {ratio_text(ratio)} split", claims[origin])
            if origin == _USER:
                self._warn_if_misdated(row, ratio)
            return
        self.result.settled[row] = True

    def _warn_if_misdated(self, row: int, ratio: float) -> None:
        """A split's record date or pay date is often given in place of its ex-date."""
        size, start = math.log(ratio), max(row - _SAME_ACTION_DAYS, 0)
        near = slice(start, row + _SAME_ACTION_DAYS + 1)
        fits = np.abs(self.ret[near] + size) < _SAME_SIZE * abs(size)
        if abs(size) > _PLAIN_MULTIPLE * self.usual[row] and fits.any():
            detail = (
                f"A {ratio_text(ratio)} split is declared, but the price moved by it on "
                f"{day_date(self.days[start + fits.argmax()])}. Give it that date, the first in "
                "the new shares."
            )
            self.log.add(self.days[row], "split", "warning", detail)

    def _cash(self, row: int, origin: int, claims: dict[int, _Claim]) -> float:
        """A dividend in the units of the day's prices. Another series may be in other shares."""
        if origin == _USER:
            return claims[origin].value
        scale = self.close[row] / self.joined.aligned[origin].get("close", self.close)[row]
        return claims[origin].value * (1.0 if math.isnan(scale) else scale)

    def _dividend(self, row: int, claims: dict[int, _Claim], later_splits: float) -> None:
        reported = {origin: claim for origin, claim in claims.items() if origin != _USER}
        if reported and _USER in claims and later_splits != 1:
            # Where one is as paid and the other adjusted for splits, the source's fits its prices.
            theirs = self._cash(row, self._origin(row, reported), reported)
            units = (theirs * later_splits, theirs / later_splits)
            if any(math.isclose(claims[_USER].value, cash, rel_tol=0.05) for cash in units):
                claims = reported
        origin = self._origin(row, claims)
        cash = self._cash(row, origin, claims)
        words, size = f"A dividend of {cash:.6g}", math.log1p(cash / self.close[row])
        if not cash:
            self.log.add(self.days[row], "dividend", "denied", "Declared to be no dividend.")
        elif self._in_prices(row, "dividend", size, claims):
            self.result.cash[row] = cash
            self.log.add(self.days[row], "dividend", "adjusted", f"{words}, {_as(origin)}.")
        else:
            self._log_ignored(row, "dividend", words, claims[origin])

    def _rolls(self, declared: Sequence[Action]) -> None:
        for index, part in enumerate(self.parts):
            for roll in distinct_rolls([*part.series.actions, *declared]):
                day = roll_day(part.series.layout, roll)
                row = int(np.searchsorted(self.days, day))
                if row < len(self.days) and math.isnan(self.spliced[row]) and roll.time:
                    closing = hours_of(part.series.layout, np.array([day])).close[0]
                    row += bool(self.days[row] == day and roll.time > closing)
                if 0 < row < len(self.days) and self.joined.price_series[row] == index:
                    self._roll(row, roll)

    def _roll(self, row: int, roll: Action) -> None:
        day, previous, result = self.days[row], self.previous[row], self.result
        if roll.applied or result.settled[row] or math.isnan(self.ret[row]):
            return
        if not math.isnan(self.spliced[row]):
            size, words = -self.spliced[row], "The step between them, within the session,"
        elif previous + roll.value > 0:
            size, words = -math.log1p(roll.value / previous), f"The gap of {roll.value:g}"
            claim = _Claim(roll.value, applied=False)
            if not self._in_prices(row, "roll", size, {_USER: claim}):
                self._log_ignored(row, "roll", f"A roll of {roll.value:g}", claim)
                return
        else:
            size, words = math.log(previous / self.open[row]), "The whole move overnight"
        result.shift[row] += size
        result.settled[row] = True
        if math.isnan(size):
            detail = "The contract changed by an unknown gap. Declare it as the roll's value."
            self.log.add(day, "roll", "return_removed", detail)
        else:
            detail = f"The contract changed. {words} ({-size:+.2%}) is not counted as a return."
            self.log.add(day, "roll", "adjusted", detail)

    def _in_prices(self, row: int, kind: str, size: float, claims: dict[int, _Claim]) -> bool:
        """Whether the day's move still holds an action that adds `size` to the return.

        The odds weigh the claim, the move, and what earlier actions showed of the same series.
        """
        owner, origin = int(self.joined.price_series[row]), self._origin(row, claims)
        own = claims.get(owner)
        if own is not None and (kind == "dividend" or (own.applied and abs(size) < _LARGE_SPLIT)):
            return not own.applied
        move, scale = self.ret[row] + self.result.shift[row], self.usual[row]
        if not math.isnan(self.open[row]):
            move, scale = move + math.log(self.open[row] / self.close[row]), _NIGHT_SHARE * scale
        applied = own is not None and own.applied
        applied |= kind == "dividend" and self.days[row] > self.adjusted_from[owner]
        odds = -_ODDS[kind] if applied else _ODDS[kind]
        if origin not in (_USER, owner) and kind == "dividend":
            other = self.joined.aligned[origin]
            if other["since"][row] == self.joined.columns["since"][row]:
                total = other["ret"][row] + size * (not claims[origin].applied)
                if abs(self.ret[row] - total) < 3 * size + 10 * _BETWEEN_SERIES:
                    move, scale = self.ret[row] - total, _BETWEEN_SERIES
                    odds = _ODDS_FROM_OTHER_SERIES
        # Student's t with 3 degrees of freedom, so that a real shock on the day decides nothing.
        seen = 2 * math.log((3 * scale**2 + move**2) / (3 * scale**2 + (move + size) ** 2))
        earlier = self.evidence[owner, kind]
        self.evidence[owner, kind] = min(
            max(earlier + _MEMORY * seen, -_MOST_REMEMBERED), _MOST_REMEMBERED
        )
        # A move that speaks clearly needs no help: a source may adjust only its older prices.
        return odds + seen + (earlier if abs(seen) < _ODDS[kind] else 0.0) > 0

    def _log_ignored(self, row: int, kind: str, words: str, claim: _Claim) -> None:
        if not claim.applied:
            detail = (
                f"{words} is declared, but the price did not move by it. "
                "The prices are adjusted already, or the date is wrong."
            )
            self.log.add(self.days[row], kind, "ignored", detail)


def _counts(action: Action) -> bool:
    if action.kind == "dividend":
        return 0 <= action.value < math.inf and action != dividends_are_applied(action.date)
    return 0 < action.value < math.inf and action != splits_are_known(action.date)


def _adjusted_from(actions: Sequence[Action]) -> float:
    """The day from which a source says that its prices include dividends."""
    dates = (a.date for a in actions if not a.value and a == dividends_are_applied(a.date))
    return min(map(day_number, dates), default=math.inf)


def _redated(action: Action, declared: dict[date, Action]) -> Action:
    """A source's action, on the user's date if the user has one like it a few days off."""
    if action.date in declared:
        return action
    for day, other in declared.items():
        near = abs((day - action.date).days) <= _SAME_ACTION_DAYS
        if near and math.isclose(other.value, action.value, rel_tol=0.05):
            return action._replace(date=day)
    return action


def _as(origin: int) -> str:
    return "as declared" if origin == _USER else "as the source reports"
