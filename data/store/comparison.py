"""How new prices compare with the stored ones on the days that both have.

They may be the same, corrected here and there, the same moves in other units because the vendor
has adjusted for a split, or another instrument's.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..calendars import SECOND, day_date, day_number
from ..prices import Action
from ..realized.sessions import dates_of
from ..staging.merge import Layer, merge
from ..staging.rows import Layout, Rows
from ..staging.spool import Staged
from .folder import Folder
from .manifest import Part, StoredSeries

# All in logs of the ratio of two prices.
_ROUNDING = 5e-4
"""Rounded prices of one instrument keep their ratio within this from one day to the next."""
_UNLIKE = 5e-3
_OTHER_UNITS = 0.1
"""A smaller change of level, such as a dividend's, does no harm where old and new prices join."""
_UNLIKE_RV = 0.5

_MANY_DAYS = 20
_MUCH_OF_A_HISTORY = 0.25


@dataclass(frozen=True)
class Overlap:
    """One entry for each day on which both sides have prices."""

    days: Integers
    level: Floats
    """The median log of the new price over the stored one."""
    distance: Floats
    """The median of its absolute value; for daily values, of the difference in the return."""
    close: Floats
    """The last stored price."""

    @property
    def differing(self) -> Mask:
        return self.distance > 1e-9

    @property
    def same_moves(self) -> bool:
        """Whether the prices differ by a factor that stays the same on most days."""
        steps = np.abs(np.diff(self.level[self.differing]))
        even = self.distance - np.abs(self.level) < _ROUNDING
        steady = not len(steps) or np.quantile(steps, 0.8, method="lower") < _ROUNDING
        return bool(steady and even.mean() > 0.9)

    def factors_on(self, days: Integers) -> Floats:
        """New price over stored price, on the first shared day from each of `days` on."""
        return np.exp(self.level[np.searchsorted(self.days[:-1], days)])

    def restated(self, action: Action) -> Action:
        """An action of the stored prices, as it bears on the new ones."""
        day = day_number(action.date)
        after = int(np.searchsorted(self.days, day))
        if 0 < after < len(self.days) and action.kind != "roll":
            paid = action.value / self.close[after - 1]
            size = math.log(action.value) if action.kind == "split" else paid
            step = self.level[after] - self.level[after - 1]
            if abs(abs(step) - abs(size)) < abs(size) / 4:
                action = action._replace(applied=bool(step * size > 0))
        return in_units(action, float(self.factors_on(np.array([day]))[0]))


@dataclass(frozen=True)
class Comparison:
    """What a source does to a stored series, beyond adding and correcting rows."""

    stored_factor: float = 1.0
    """Takes the stored prices, up to the first shared day, to the source's new units."""
    source_factor: float = 1.0
    """Takes a source from before the vendor's last adjustment to the stored units."""
    readjusted: Overlap | None = None
    """Set where the source has the stored moves in other units."""
    routine: bool = False
    """Whether a listed split explains the new units, or they differ as little as by a dividend."""
    unlike: str | None = None
    """Set where it would rewrite much of the series with other prices: says how."""

    @property
    def factor(self) -> float:
        """By which the units of the series change; 1 if they do not."""
        if self.stored_factor == 1 and self.routine and self.readjusted is not None:
            return math.exp(np.median(self.readjusted.level))
        return self.stored_factor


def compare(
    folder: Folder, series: StoredSeries, staged: Staged, rescalings: Sequence[float]
) -> Comparison:
    """Judge the `staged` rows against `series`, which has been rescaled by those factors so far."""
    if not series.parts:
        return Comparison()
    first = min(source.first for source in staged.sources.values())
    last = max(source.last for source in staged.sources.values())
    if first > series.span[1]:
        return _after_a_split(folder, series, staged, first)
    overlap = _overlap(folder, series, staged)
    if overlap is None or not overlap.differing.any():
        return Comparison()
    if series.layout.kind == "daily" or not overlap.same_moves:
        return Comparison(unlike=_unlike(series, overlap))

    start, end = overlap.level[[0, -1]]
    if last < series.span[1] and abs(end) > _OTHER_UNITS:
        earlier_units = -np.cumsum(np.log(rescalings[::-1]))
        if abs(end - start) < _ROUNDING and (
            (np.abs(earlier_units - end) < _UNLIKE).any()
            or (
                len(overlap.days) > 1 and _joins_better(folder, series, staged, last, math.exp(end))
            )
        ):
            return Comparison(source_factor=math.exp(-np.median(overlap.level)))
        return Comparison(unlike=_unlike(series, overlap))

    # A vendor adjusts once the first day in new shares has come, and leaves that day as it is.
    newer = last > series.span[1]
    factor = math.exp(np.median(overlap.level[_leading_run(overlap)]))
    listed = _listed_factor(factor, [*staged.actions, *series.actions])
    unlike = None if newer or listed or abs(end) < _OTHER_UNITS else _unlike(series, overlap)
    covers = first <= series.span[0]
    if (listed or abs(start) > _OTHER_UNITS) and (
        covers or _joins_better(folder, series, staged, first, factor)
    ):
        return Comparison(listed or factor, 1.0, overlap, bool(listed), unlike)
    if not covers:
        return Comparison(unlike=unlike)
    routine = newer and overlap.differing.all() and np.ptp(overlap.level) < _UNLIKE
    return Comparison(readjusted=overlap, routine=bool(routine), unlike=unlike)


def in_units(action: Action, factor: float) -> Action:
    """`action` for prices that are multiplied by `factor`."""
    return action if action.kind == "split" else action._replace(value=action.value * factor)


def on_days(days: set[int] | list[int]) -> str:
    first, *later = map(day_date, sorted(days))
    return f"on {len(days):,} days from {first} to {later[-1]}" if later else f"on {first}"


def _listed_factor(factor: float, actions: Iterable[Action]) -> float | None:
    """The exact factor of a split among `actions`, if `factor` is that one but for rounding."""
    if abs(math.log(factor)) < _UNLIKE:
        return None
    ratios = [action.value for action in actions if action.kind == "split"]
    exact = [*(1 / ratio for ratio in ratios), *ratios]
    return next((one for one in exact if abs(math.log(one / factor)) < 2 * _ROUNDING), None)


def _leading_run(overlap: Overlap) -> slice:
    changed = np.abs(overlap.level - overlap.level[0]) > _ROUNDING
    return slice(int(changed.argmax()) or None)


def _after_a_split(folder: Folder, series: StoredSeries, staged: Staged, first: int) -> Comparison:
    """With no day in common, only a listed split can tell that the units have changed."""
    factor = 1 / math.prod(
        action.value
        for action in staged.actions
        if action.kind == "split" and action.applied and day_number(action.date) > series.days[1]
    )
    if factor != 1 and _joins_better(folder, series, staged, first, factor):
        return Comparison(stored_factor=factor, routine=True)
    return Comparison()


def _joins_better(
    folder: Folder, series: StoredSeries, staged: Staged, stamp: int, factor: float
) -> bool:
    """Whether the stored price beyond an end of the source is nearer to it times `factor`."""
    if abs(math.log(factor)) < _OTHER_UNITS:
        return True  # So small a listed split cannot be told from a day's move.
    at_start = all(stamp <= source.first for source in staged.sources.values())
    if at_start:
        part = next(part for part in reversed(series.parts) if part.first < stamp)
    else:
        part = next(part for part in series.parts if part.last > stamp)
    stored = folder.read(series.layout, part)
    stored = stored[stored.time < stamp][::-1] if at_start else stored[stored.time > stamp]
    period = stamp // series.layout.period
    layers = next(layers for number, layers in staged.periods() if number == period)
    new = merge(layers, series.layout.kind)
    nearest = 1 if series.layout.daily else 5  # One wrong bar must not decide.
    ours, theirs = (
        closes[closes > 0][:nearest]
        for closes in (stored.values[-1], new.values[-1][:: 1 if at_start else -1])
    )
    if not (len(ours) and len(theirs)):
        return False
    step = math.log(np.median(theirs) / np.median(ours))
    return abs(step - math.log(factor)) < abs(step)


def _overlap(folder: Folder, series: StoredSeries, staged: Staged) -> Overlap | None:
    parts = {part.period: part for part in series.parts}
    summaries = []
    for stored, new in _sides(folder, series.layout, parts, staged):
        if len((pairs := _paired(series.layout, stored, new))[0]):
            summaries.append(_by_day(*pairs))
    if not summaries:
        return None
    days, *columns = map(np.concatenate, zip(*summaries, strict=True))
    once = np.diff(days, append=days[-1] + 1) > 0  # A day may lie in two periods.
    return Overlap(days[once], *(column[once] for column in columns))


def _sides(
    folder: Folder, layout: Layout, parts: Mapping[int, Part], staged: Staged
) -> Iterator[tuple[Rows, Rows]]:
    def reaches(part: Part, layers: list[Layer]) -> bool:
        return any(one.first <= part.last and part.first <= one.last for one in layers)

    for period, layers in staged.periods():
        if (part := parts.get(period)) and reaches(part, layers):
            yield folder.read(layout, part), merge(layers, layout.kind)


def _paired(layout: Layout, stored: Rows, new: Rows) -> tuple[Integers, Floats, Floats, Floats]:
    """Day, log ratio, distance and stored price, wherever a new price is at or just before one."""
    stored = stored.between(int(new.time[0]), int(new.time[-1]) + 1)
    stored = stored[np.diff(stored.time, append=stored.time[-1:] + 1) > 0]
    new = new[np.searchsorted(new.time, stored.time, side="right") - 1]
    near = stored.time - new.time < (1 if layout.daily else max(layout.bar, 60 * SECOND))
    column = 0 if layout.kind == "daily" else -1
    with np.errstate(all="ignore"):
        level = np.log(new.values[column] / stored.values[column])
        distance = np.abs(level)
        if layout.kind == "daily":
            returns = np.abs(new.values[1] - stored.values[1])
            distance = np.fmax(distance * (_UNLIKE / _UNLIKE_RV), returns)
    kept = near & np.isfinite(level)
    days = dates_of(layout, stored.time[kept])
    return days, level[kept], distance[kept], stored.values[column][kept]


def _by_day(
    days: Integers, level: Floats, distance: Floats, close: Floats
) -> tuple[Integers, Floats, Floats, Floats]:
    stops = np.flatnonzero(np.diff(days, append=days[-1] + 1))
    middles = (np.append(0, stops[:-1] + 1) + stops) // 2
    medians = (values[np.lexsort((values, days))][middles] for values in (level, distance))
    return days[stops], next(medians), next(medians), close[stops]


def _unlike(series: StoredSeries, overlap: Overlap) -> str | None:
    """How the source differs, if it does so on many days, or grossly on all that it shares."""
    unlike = overlap.distance > _UNLIKE
    stored_days = (series.days[1] - series.days[0] + 1) * 5 / 7
    many = unlike.sum() >= min(_MANY_DAYS, max(2, _MUCH_OF_A_HISTORY * stored_days))
    gross = len(unlike) > 2 and (overlap.distance > _OTHER_UNITS).all()
    if not (many or gross):
        return None
    days = on_days(overlap.days[unlike].tolist())
    if series.layout.kind == "daily":
        return f"other values {days}"
    return f"prices that differ by {np.median(np.abs(np.expm1(overlap.level[unlike]))):.1%} {days}"
