"""A market's sessions, and the scheduled events that fall on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.errors import InputError

_ACTIONS = ("split", "dividend", "roll")  # they correct prices, and do not move them
_EVERY_TICKER = "*"


class Event(NamedTuple):
    date: np.datetime64
    kind: str
    when: str  # before_open, in_session, after_close, or "" if unknown
    shared: bool  # whether it is the whole market's


class Placed(NamedTuple):
    """Events of one kind on a list of dates."""

    kind: str
    shared: bool
    certain: bool  # if not, the move may fall on `rows` or on the session after
    rows: np.ndarray
    events: np.ndarray  # each row's place in `Schedule.events`


@dataclass(frozen=True)
class Schedule:
    """`sessions` are datetime64[D], from a history's first day to beyond its longest horizon."""

    sessions: np.ndarray
    dates: np.ndarray  # of the events, rising
    kinds: np.ndarray
    whens: np.ndarray
    shared: np.ndarray

    @classmethod
    def of(
        cls,
        days: np.ndarray,
        leads: int,
        events: pd.DataFrame | None = None,
        sessions: np.ndarray | None = None,
    ) -> "Schedule":
        """The schedule of a history that has the dates `days`.

        `events` has `date` and `kind`, and may have `when` and `ticker` (`*` for the whole market).
        Without `sessions`, the days themselves are taken, and then their usual weekdays.
        """
        if sessions is None:
            mask, after = usual_weekdays(days), np.arange(1, leads + 1)
            later = np.busday_offset(days[-1], after, "backward", mask)
            sessions = np.concatenate([days, later])
        if events is None:
            return cls(sessions, days[:0], np.empty(0, str), np.empty(0, str), np.empty(0, bool))
        if not isinstance(events, pd.DataFrame) or not {"date", "kind"} <= set(events):
            raise InputError("events must be a DataFrame with the columns date and kind")

        def words(name: str) -> np.ndarray:
            values = events[name].to_numpy(object, na_value="") if name in events else ""
            return np.broadcast_to(values, len(events)).astype(str)

        dates = pd.DatetimeIndex(events["date"]).tz_localize(None).to_numpy().astype("M8[D]")
        columns = dates, words("kind"), words("when"), words("ticker") == _EVERY_TICKER
        rows = np.flatnonzero(~np.isin(columns[1], _ACTIONS) & ~np.isnat(dates))
        rows = rows[np.argsort(dates[rows], kind="stable")]
        return cls(sessions, *(column[rows] for column in columns))

    def event(self, number: int) -> Event:
        kind, when = str(self.kinds[number]), str(self.whens[number])
        return Event(self.dates[number], kind, when, bool(self.shared[number]))

    def without(self, number: int) -> "Schedule":
        """Less one event, and any other of its kind that falls on the same session."""
        rows, _ = self._rows(self.sessions)
        kept = (rows != rows[number]) | (self.kinds != self.kinds[number])
        columns = (self.dates, self.kinds, self.whens, self.shared)
        return Schedule(self.sessions, *(column[kept] for column in columns))

    def _rows(self, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, following = (np.searchsorted(dates, self.dates, side) for side in ("left", "right"))
        rows = np.where(self.whens == "after_close", following, first)
        return rows, (self.whens != "") | (first == following)

    def placed(self, dates: np.ndarray) -> list[Placed]:
        """Each event on the first of `dates` whose close-to-close return holds its move.

        So an event on a holiday, or after the close, falls on the next session. One whose time is
        unknown may fall on its own session or on the next.
        """
        rows, certain = self._rows(dates)
        inside = (self.dates >= dates[0]) & (rows < len(dates))
        groups: dict[tuple[str, bool, bool], dict[int, int]] = {}
        for number in np.flatnonzero(inside).tolist():
            key = str(self.kinds[number]), bool(self.shared[number]), bool(certain[number])
            groups.setdefault(key, {})[int(rows[number])] = number
        return [
            Placed(*key, np.array(list(found)), np.array(list(found.values())))
            for key, found in sorted(groups.items())
        ]

    def through(self, day: np.datetime64) -> list[np.ndarray]:
        """The sessions and the events' columns, up to the first session after `day`."""
        sessions = self.sessions[: np.searchsorted(self.sessions, day, "right") + 1]
        columns = (self.dates, self.kinds, self.whens, self.shared)
        return [sessions, *(column[self.dates <= sessions[-1]] for column in columns)]

    def first_leads(self, origins: np.ndarray) -> np.ndarray:
        """The place in `sessions` of the first session after each of the dates `origins`."""
        return np.searchsorted(self.sessions, origins, "right")


def usual_weekdays(days: np.ndarray) -> np.ndarray:
    """(7,), from Monday: whether the market trades on it, odd Saturday sessions aside."""
    counts = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)
    return counts >= counts.max() / 3
