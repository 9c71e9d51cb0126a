"""Whether new days of one series are the same instrument's as those of the ticker's others.

A finer series takes the place of a coarser one in the history, though it replaces no stored row.
"""

from collections.abc import Collection

import numpy as np

from ..arrays import Floats, Integers
from ..calendars import DAY
from ..realized.series import Series
from ..realized.table import DayTable
from .comparison import on_days
from .day_cache import measured_series
from .folder import Folder
from .manifest import Manifest, StoredSeries

_FEWEST_DAYS = 20
_OTHER_LEVEL = 0.05
"""Closes that are taken at other hours, or from another contract, stay within this."""
_OTHER_MOVES = 0.25
"""Of a typical day's move. Prices that are only adjusted differently part by much less."""


def unlike_other_series(
    folder: Folder, after: Manifest, before: StoredSeries, others: Collection[str]
) -> str | None:
    """How the days that a series has gained since `before` differ from `others`, if they do."""
    name = before.layout.series
    first, last = (stamp // DAY for stamp in after.series[name].span)
    old_first, old_last = (stamp // DAY for stamp in before.span) if before.parts else (0, -1)
    if not others or (last - first) - (old_last - old_first) < _FEWEST_DAYS:
        return None
    measured = measured_series(folder, after)
    closes = {one.layout.series: _log_closes(one) for one in measured if one.layout.kind != "daily"}
    if name not in closes:
        return None
    own_days, own = closes[name]
    for other_days, other in (closes[key] for key in others if key in closes):
        days, ours, theirs = np.intersect1d(own_days, other_days, return_indices=True)
        gained = (days < old_first) | (days > old_last)
        if gained.sum() < _FEWEST_DAYS:
            continue
        reference = other[theirs[gained]]
        level = own[ours[gained]] - reference
        distance, drift, move = (
            np.median(np.abs(v)) for v in (level, *np.diff([level, reference]))
        )
        if distance > _OTHER_LEVEL and drift > _OTHER_MOVES * move:
            share = np.median(np.abs(np.expm1(level)))
            return f"prices that differ by {share:.1%} {on_days(days[gained].tolist())}"
    return None


def _log_closes(series: Series) -> tuple[Integers, Floats]:
    if isinstance(measured := series.measured, DayTable):
        days, closes = measured.records["day"].astype(np.int64), measured.records["close"]
    else:
        days, closes = measured.time // DAY, measured.values[-1]
    priced = np.isfinite(closes) & (closes > 0)
    return days[priced], np.log(closes[priced])
