"""A market that trades round the clock shows its zone only as its week opens and closes."""

from datetime import tzinfo

import numpy as np

from ....models.errors import InputError
from ...calendars import Hours
from .hours_fit import SLOT
from .zones import COMMON_ZONES, DAY, HOUR, Times, named_zone, to_utc, to_wall

_SHIFTED_SHARE = 0.15
"""Of the weekends. A clock without summer time is wrong for only part of the year."""


def check_weekends(slots: Times, bar: int, hours: Hours, zone: tzinfo, calendar: str) -> None:
    """Raises InputError if, read in `zone`, the weeks both end and begin early, or both late."""
    before = np.flatnonzero(np.diff(slots) > 1.5 * DAY)
    opens, closes = hours.open[hours.scheduled], hours.close[hours.scheduled]
    weekends = np.flatnonzero(opens[1:] - closes[:-1] > DAY)
    # Days from midnight to midnight are a convention, and not the hours of a market.
    if not len(before) or not len(weekends) or np.isin(opens, hours.midnight).any():
        return
    edges, bells = slots[[before, before + 1]], np.array([closes[weekends], opens[weekends + 1]])
    bells = bells[:, abs(edges[0][:, None] - bells[0]).argmin(axis=1)]
    tolerance = max(bar + SLOT, HOUR // 2)

    def offsets(name: str) -> Times:
        return to_utc(to_wall(edges.ravel(), zone), named_zone(name)).reshape(2, -1) - bells

    late = edges - bells
    shifted = (late >= tolerance).all(axis=0) | (late <= -tolerance).all(axis=0)
    if shifted.mean() <= _SHIFTED_SHARE:
        return
    # Some markets open an hour after others, so the close counts for more.
    weights = np.array([[3], [1]])
    misses = {name: np.sum(weights * (abs(offsets(name)) >= tolerance)) for name in COMMON_ZONES}
    best = [name for name, count in misses.items() if count == min(misses.values())]
    fit = min(misses.values()) < weights.sum() * len(before) / 2
    shift = round(float(np.median(late[:, shifted])) / HOUR * 2) / 2
    remedy = f"They fit --tz {' or '.join(best)}." if fit else "Name their zone with --tz."
    raise InputError(
        f"read in the time zone {zone}, its weeks close and open {abs(shift):g} h "
        f"{'later' if shift > 0 else 'earlier'} than those of {calendar!r}, so each day would get "
        f"the wrong hours. {remedy} If they are right, confirm with --tz {zone}."
    )
