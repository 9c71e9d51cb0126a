"""The refit rule, which reports and backtests share.

Parameters are refitted at the close of the first session of each calendar quarter, on the days up
to it. Until the next refit, new days move only the filters. A ticker with under 250 usable days
is refitted each month, and on the days on which it first has 20 and 250.
"""

from typing import NamedTuple

import numpy as np

from ...models.errors import InputError
from ..series import MINIMUM_DAYS
from .sample import FEWEST_DAYS

_QUARTER_ROWS = 63  # for days that have no dates


class Block(NamedTuple):
    """The origins that share one refit, as rows of the days."""

    refit: int  # the last row fitted, and the first origin
    stop: int  # the row after the last origin


def refit_rows(
    dates: np.ndarray | None, usable: np.ndarray, window: int, every: int | None = None
) -> np.ndarray:
    """(days,): the row of the refit that each day's forecast rests on. No later day changes it.

    Args:
        usable: Whether each day has a variance.
        every: Refit every so many rows, counted from the end of the first `window`, instead of
            by the calendar.
    """
    if every is not None and (every < 1 or every % 1):
        raise InputError(f"refit_every must be a whole number of days, not {every!r}")
    rows = np.arange(len(usable))
    counts = usable_within(usable, window)
    stage = np.searchsorted([FEWEST_DAYS, min(MINIMUM_DAYS, window)], counts, "right")
    if every is None and dates is not None:
        months = dates.astype("M8[M]").astype(np.int64)
        due = _changes(months // 3) | (_changes(months) & (stage < 2))
    else:
        due = _changes((rows + 1 - window) // int(every or _QUARTER_ROWS))
    return np.maximum.accumulate(rows * (due | _changes(stage) | (stage == 0)))


def _changes(values: np.ndarray) -> np.ndarray:
    return np.diff(values, prepend=values[:1] - 1) != 0


def blocks(refits: np.ndarray, first: int = 0) -> list[Block]:
    """The blocks of `refit_rows` that hold the origins from row `first` on."""
    starts = np.unique(refits[first:]).tolist()
    return [Block(*pair) for pair in zip(starts, [*starts[1:], len(refits)], strict=True)]


def usable_within(usable: np.ndarray, window: int) -> np.ndarray:
    """(days,): the usable days among the `window` days up to each."""
    counts = np.cumsum(usable)
    counts[window:] = counts[window:] - counts[:-window]
    return counts
