"""Taking a futures roll out of the session in which it falls."""

import math
from collections.abc import Iterable
from datetime import timedelta

import numpy as np

from ..arrays import Floats, Integers
from ..calendars import day_number
from ..prices import SOME_TIME, Action
from ..staging.rows import Layout
from .sessions import date_of


def distinct_rolls(actions: Iterable[Action]) -> list[Action]:
    """The rolls in date order. Two within a day are one, with the later one's value if it has one.

    The time of the one that has a time is kept, since a user seldom knows it and a source does.
    """
    rolls: dict[object, Action] = {}
    for roll in (action for action in actions if action.kind == "roll"):
        near = (roll.date + timedelta(days=shift) for shift in (0, -1, 1))
        known = next((rolls[day] for day in near if day in rolls), None)
        if known is None or (_is_timed(known) and _is_timed(roll) and known.time != roll.time):
            rolls[roll.time if roll.date in rolls else roll.date] = roll
            continue
        value = known.value if math.isnan(roll.value) else roll.value
        timing = known if _is_timed(known) or known.applied else roll
        del rolls[known.date]
        rolls[timing.date] = timing._replace(value=value)
    return sorted(rolls.values(), key=lambda roll: roll.date)


def session_rolls(actions: Iterable[Action]) -> tuple[Action, ...]:
    """The rolls that may fall within a session, and so change its measures."""
    return tuple(r for r in distinct_rolls(actions) if r.time is not None and not r.applied)


def roll_day(layout: Layout, roll: Action) -> int:
    """The day number of the date that holds the new contract's first price."""
    timed = roll.time is not None and _is_timed(roll) and not layout.daily
    return date_of(layout, roll.time or 0) if timed else day_number(roll.date)


def splice(time: Integers, prices: list[Floats], roll: Action) -> float:
    """Put one session's prices before `roll` on the new contract's level, in place.

    `prices` are open, high, low and close, or the close alone. Returns the log of the factor,
    or NaN if the roll is not within these rows.
    """
    rows = np.flatnonzero(prices[-1] > 0)
    old, opens = prices[-1][rows[:-1]], prices[0][rows[1:]]
    new = np.where(opens > 0, opens, prices[-1][rows[1:]])
    if not len(new):
        return math.nan
    if _is_timed(roll):
        step = int(np.searchsorted(time[rows], roll.time or 0)) - 1
    elif math.isnan(roll.value):
        step = int(np.abs(new - old).argmax())
    else:
        step = int(np.abs(new - old - roll.value).argmin())
    if not 0 <= step < len(new):
        return math.nan
    level = old[step] + roll.value
    factor = (level if level > 0 else new[step]) / old[step]
    for column in prices:
        column[: rows[step + 1]] *= factor
    return math.log(factor)


def _is_timed(roll: Action) -> bool:
    return roll.time not in (None, SOME_TIME)
