"""The record of what the checks found and did, from which come `quality` and each day's flags."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from ..arrays import Integers, Mask
from ..calendars import DAY, NO_TIME, day_date, day_number
from ..prices import Finding

NOTICES = ("unconfirmed", "corrected", "held_back", "warning")
"""The actions of findings that someone should look at."""

_RUN_BREAK = 20  # Days without a finding that end a run of them.
_NO_DAYS = np.empty(0, np.int64)
_TEXT = pd.StringDtype("pyarrow", np.nan)


class Log:
    """Findings, in the order in which they were made."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, str, str, str]] = []

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, day: int | np.integer | None, check: str, action: str, detail: str) -> None:
        self._rows.append((NO_TIME if day is None else int(day), check, action, detail))

    def add_where(
        self,
        days: NDArray[np.integer],
        where: Mask,
        check: str,
        action: str | NDArray[np.str_],
        detail: str | Callable[[int], str],
    ) -> None:
        """One finding for each row in `where`; a callable `detail` is given the row's position."""
        if not (rows := np.flatnonzero(where).tolist()):
            return
        actions = repeat(action) if isinstance(action, str) else action[rows].tolist()
        details = repeat(detail) if isinstance(detail, str) else map(detail, rows)
        self._rows += zip(days[rows].tolist(), repeat(check), actions, details, strict=False)

    def add_runs(self, days: Integers, where: Mask, check: str, action: str, what: str) -> None:
        """One finding for each run of rows in `where`, on its first day, for faults of years."""
        rows, found = np.flatnonzero(where), days[where].tolist()
        edges = np.flatnonzero(np.diff(rows, prepend=-_RUN_BREAK - 1) > _RUN_BREAK).tolist()
        for start, stop in zip(edges, [*edges[1:], len(rows)], strict=False):
            span = f" on {stop - start:,} days up to {day_date(found[stop - 1])}"
            self.add(found[start], check, action, f"{what}{span * (stop - start > 1)}.")

    def extend(
        self, other: "Log", without: Integers = _NO_DAYS, replaced: Integers = _NO_DAYS
    ) -> None:
        """Take over a series' findings. On the days `replaced`, another gives the variance."""
        skipped, superseded = set(without.tolist()), set(replaced.tolist())
        self._rows += [
            (day, check, "replaced" if day in superseded and action == "excluded" else action, text)
            for day, check, action, text in other._rows
            if day not in skipped
        ]

    def checks_on(self, days: Integers, action: str) -> list[str]:
        wanted = set(days.tolist())
        return [check for day, check, taken, _ in self._rows if taken == action and day in wanted]

    def flags(self, days: Integers) -> ExtensionArray:
        """For each of `days`, its checks joined by semicolons."""
        checks: dict[int, dict[str, None]] = defaultdict(dict)
        for day, check, _, _ in self._rows:
            checks[day][check] = None
        flagged = np.fromiter(checks, np.int64, len(checks))
        rows = np.searchsorted(days, flagged)
        listed = np.flatnonzero(np.append(days, 0)[rows] == flagged)
        codes = np.zeros(len(days) + 1, np.int64)
        codes[rows[listed]] = listed + 1
        return texts(["", *map(";".join, checks.values())], codes[:-1])

    def table(self, from_sources: Iterable[Finding]) -> pd.DataFrame:
        """The `quality` table by date, led by what concerns no single day."""
        reported = [
            (NO_TIME if day is None else day_number(day), check, action, detail)
            for day, check, action, detail in sorted(set(from_sources), key=lambda row: row[1:])
        ]
        rows = sorted([*reported, *self._rows], key=lambda row: row[0])
        stamps = [NO_TIME if row[0] == NO_TIME else row[0] * DAY for row in rows]
        text = {
            name: texts([str(row[place]) for row in rows])
            for place, name in enumerate(Finding._fields[1:], 1)
        }
        return pd.DataFrame({"date": np.array(stamps, np.int64).view("M8[ns]"), **text}, copy=False)


def texts(words: Sequence[str], codes: NDArray[np.integer] | None = None) -> ExtensionArray:
    """A column of text: `words`, or the word at each of `codes`."""
    array = pa.array(words, pa.large_string())
    return _TEXT.__from_arrow__(array if codes is None else array.take(codes))  # pyright: ignore[reportAttributeAccessIssue]


def count(number: int | np.integer, noun: str) -> str:
    """ "1 bar", "2,000 bars"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
