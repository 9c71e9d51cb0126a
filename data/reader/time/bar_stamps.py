"""Whether bars are stamped at their start, their end or their last minute.

Each witness looks at a place where the conventions differ, and answers "start", "end" or None.
"""

import numpy as np
from numpy.typing import NDArray

from ...calendars import NO_TIME, Hours
from ..rows import Rows
from .zones import DAY, HOUR, MINUTE, SECOND, Times


def time_to_end(times: Times, bar: int, hours: Hours) -> int:
    """For stamps such as 09:34 or 09:34:59.999, what is left of the bar; else 0."""
    opens = hours.open[np.maximum(np.searchsorted(hours.open, times, side="right") - 1, 0)]
    for left in ((opens - times) % bar, -times % bar):
        usual = int(np.sort(left)[len(left) // 2])
        if not usual:
            return 0
        last_minute = usual == MINUTE and bar >= 3 * MINUTE
        last_second = usual <= SECOND and usual < bar / 2
        if (last_minute or last_second) and np.mean(left == usual) > 0.8:
            return usual
    return 0


def detect_stamp(rows: Rows, bar: int, hours: Hours) -> str | None:
    """The first clear answer of the witnesses. `rows` are in time order, one to a stamp."""
    at_the_bells = [] if _never_closes(hours) else [_opening_rush, _session_edges, _lone_auction]
    witnesses = [*at_the_bells, _pauses]
    return next(filter(None, (witness(rows, bar, hours) for witness in witnesses)), None)


def spans_session(times: Times, bar: int, hours: Hours) -> bool:
    """Whether there are stamps at both the open and the close, and none just before the open."""
    before, at_open, _ = _around(times, hours.open, bar) >= 0
    at_close = _around(times, hours.close, bar, closing=True)[1] >= 0
    return bool(at_open.any() and at_close.any() and not before.any())


def _never_closes(hours: Hours) -> bool:
    return bool(np.median(hours.usual_length) > 23 * HOUR)


def _around(times: Times, edges: Times, bar: int, *, closing: bool = False) -> NDArray[np.intp]:
    """Rows stamped one bar before each edge, at it and one bar after it; -1 where there is none.

    An edge inside a bar moves outwards to the bar's boundary. Edges without any row are left out.
    """
    edges = edges[edges != NO_TIME]
    near = times[np.clip(np.searchsorted(times, edges) - closing, 0, len(times) - 1)]
    edges = edges + (near - edges) % bar if closing else edges - (edges - near) % bar
    wanted = edges + np.array([[-bar], [0], [bar]])
    found = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
    found = np.where(times[found] == wanted, found, -1)
    return found[:, (found >= 0).any(axis=0)]


def _verdict(start: float, end: float, margin: float) -> str | None:
    return None if abs(start - end) < margin else "start" if start > end else "end"


def _opening_rush(rows: Rows, bar: int, hours: Hours) -> str | None:
    """With trading before the open, the first bar of the session is far busier than the last."""
    fields = rows.fields
    if (fields.get("volume", np.zeros(1)) > 0).any():
        activity = fields["volume"]
    elif {"high", "low"} <= fields.keys():
        activity = fields["high"] - fields["low"]
    else:
        return None
    early = np.searchsorted(rows.time, hours.open - 3 * HOUR) + 1 < np.searchsorted(
        rows.time, hours.open
    )
    found = _around(rows.time, hours.open[early], bar)
    before, at, after = np.where(found >= 0, np.nan_to_num(activity[found]), 0)
    rush = np.maximum(at, after) > (3 if "volume" in fields else 2) * before
    # Ranges are noisy enough to show a rush by chance on a day or two.
    if rush.sum() < max(0.7 * len(rush), 1 if "volume" in fields else 5):
        return None
    starts = np.mean(at[rush] > (before + after)[rush] / 2)
    return _verdict(starts, 1 - starts, 0.5)


def _session_edges(rows: Rows, bar: int, hours: Hours) -> str | None:
    """Bars stamped at their start begin at the open and stop one short of the close."""
    start = end = 0.0
    for edges, closing in (
        (hours.open, False),
        (hours.breaks[..., 1].ravel(), False),
        (hours.close, True),
        (hours.breaks[..., 0].ravel(), True),
    ):
        present = _around(rows.time, edges, bar, closing=closing) >= 0
        if present.size:
            before, at, after = present.mean(axis=1) * (-1 if closing else 1)
            start += max(at - before, 0)
            end += max(after - at, 0)
    # On a thin day or two, a bar can be missing at one edge by chance.
    thin = np.mean(np.diff(rows.time) == bar) < 0.8 and np.ptp(rows.time) < 2 * DAY
    return _verdict(start, end, 1.5 if thin else 0.7)


def _lone_auction(rows: Rows, bar: int, hours: Hours) -> str | None:
    """With bars at both the open and the close, the extra one holds a single price."""
    if not {"high", "low"} <= rows.fields.keys():
        return None
    flat = rows.fields["high"] == rows.fields["low"]
    shares = []
    for edges, closing in ((hours.close, True), (hours.open, False)):
        before, at, after = _around(rows.time, edges, bar, closing=closing)
        outermost = at[(at >= 0) & ((after if closing else before) < 0)]
        if not len(outermost):
            return None
        shares.append(flat[outermost].mean())
    return _verdict(shares[0], shares[1], 0.6)


def _pauses(rows: Rows, bar: int, hours: Hours) -> str | None:
    """Trading stops and resumes at round times: 04:00 to 19:59, or 04:01 to 20:00."""
    times, unit = (
        rows.time,
        HOUR if bar > 5 * MINUTE else (30 if bar == 5 * MINUTE else 15) * MINUTE,
    )
    if bar >= unit:
        return None
    gaps = np.flatnonzero(np.diff(times) >= max(45 * MINUTE, 4 * bar))
    resumes, stops = times[gaps + 1], times[gaps]
    # A download can begin and end anywhere, so its ends count only on the hour; and in a market
    # that never closes, only between days.
    ends = np.array([[times[0], times[0] - bar], [times[-1], times[-1] + bar]])
    midnights = np.concatenate([hours.close, hours.midnight, hours.day * DAY])
    counts = np.isin(ends, midnights) if _never_closes(hours) else ends % HOUR == 0
    resumes = np.append(resumes, times[:1] if counts[0].any() else times[:0])
    stops = np.append(stops, times[-1:] if counts[1].any() else times[:0])
    start = np.sum(resumes % unit == 0), np.sum((stops + bar) % unit == 0)
    end = np.sum((resumes - bar) % unit == 0), np.sum(stops % unit == 0)
    for answer, votes, against in (("start", start, end), ("end", end, start)):
        if min(votes) and sum(votes) > max(3 * sum(against), (len(resumes) + len(stops)) / 4):
            return answer
    return None
