"""Which exchanges keep the hours that a table's stamps show."""

from datetime import tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ...calendars import day_date
from ...calendars.matching import UsualHours, days_apart, usual_hours
from .hours_fit import SLOT
from .zones import DAY, HOUR, MINUTE, Times, to_wall

_AUCTION = 15 * MINUTE
_SHORTEST_LUNCH = 45 * MINUTE
_MOST_COMPARED, _MOST_NAMED = 12, 5
_DAYS_TO_SHOW_HOLIDAYS = 15


class Span(NamedTuple):
    """The times of day between which there usually are stamps."""

    first: int
    last: int
    pause: int | None
    """The last time before a long pause."""

    @classmethod
    def of(cls, wall: Times, bar: int = 0) -> "Span":
        seen, counts = np.unique(wall % DAY, return_counts=True)
        seen = seen[counts >= counts.max() / 10]  # a rare evening session says little
        gaps = np.diff(seen, append=seen[0] + DAY)
        night, *others = np.argsort(-gaps, kind="stable")[:2]
        pauses = [int(seen[n]) for n in others if gaps[n] >= _SHORTEST_LUNCH + bar]
        return cls(int(seen[(night + 1) % len(seen)]), int(seen[night]), next(iter(pauses), None))

    def __str__(self) -> str:
        return " to ".join(f"{t // HOUR:02}:{t % HOUR // MINUTE:02}" for t in self[:2])


class Match(NamedTuple):
    code: str
    wall: Times
    """The stamps on that exchange's clock."""
    whole_day: bool
    """Whether its close and lunch fit as well as its open."""
    option: str
    distance: int
    """Between its bells and the first and last stamp, in tens of minutes."""


def matching_exchanges(slots: Times, bar: int, assumed: tzinfo | None) -> list[Match]:
    """The exchanges that open when the stamps begin.

    If the stamps' zone was only `assumed`, they are tried as each exchange's local time and as UTC.
    """
    exchanges = usual_hours(day_date(slots[len(slots) // 2] // DAY))
    written = slots if assumed is None else to_wall(slots, assumed)
    zones = {exchange.timezone for exchange in exchanges}
    walls = {zone: to_wall(written, ZoneInfo(zone)) for zone in zones} | {"": written}
    spans = {zone: Span.of(wall, bar) for zone, wall in walls.items()}
    readings = [(exchange, exchange.timezone, "") for exchange in exchanges]
    if assumed is not None:
        readings = [(exchange, "", "") for exchange in exchanges]
        readings += [(exchange, exchange.timezone, " --tz UTC") for exchange in exchanges]
    matches = []
    for exchange, zone, option in readings:
        wall, span = walls[zone], spans[zone]
        if -_AUCTION <= span.first - exchange.open <= max(bar, SLOT):
            whole_day = _ends_alike(span, exchange, bar)
            distance = abs(span.first - exchange.open) + whole_day * abs(span.last - exchange.close)
            matches.append(Match(exchange.code, wall, whole_day, option, distance // (2 * SLOT)))
    return sorted(matches, key=lambda match: (bool(match.option), match.distance))


def _ends_alike(span: Span, exchange: UsualHours, bar: int) -> bool:
    def stops_at(last: int | None, bell: int | None) -> bool:
        if last is None or bell is None:
            return last is bell
        return -max(bar, SLOT) - SLOT <= last - bell <= _AUCTION

    return stops_at(span.last, exchange.close) and stops_at(span.pause, exchange.break_start)


def suggestion(matches: list[Match]) -> str:
    """A sentence that names the best matches, by their holidays; empty if there are none."""
    whole = [match for match in matches if match.whole_day]
    compared = (whole or [match for match in matches if not match.option])[:_MOST_COMPARED]
    if not compared:
        return ""
    best = _by_holidays(compared) if len(compared) > 1 else compared
    choices = " or ".join(match.code + match.option for match in best[:_MOST_NAMED])
    return f" Their {'hours fit' if whole else 'open fits'} --calendar {choices}."


def _by_holidays(matches: list[Match]) -> list[Match]:
    """The matches whose sessions are nearest to the stamps' dates, if there are enough of these."""
    dates = [np.unique(match.wall // DAY) for match in matches]
    if len(dates[0]) < _DAYS_TO_SHOW_HOLIDAYS:
        return matches
    apart = [days_apart(match.code, days) for match, days in zip(matches, dates, strict=True)]
    return [matches[n] for n in np.argsort(apart, kind="stable") if apart[n] <= min(apart) + 1]
