"""Which of one day's prices are wrong, judged by that day and the closes before it.

A real move is usually surrounded by other large moves, and is not undone in one step. A wrong price
is entered and left in single steps that dwarf their neighbours. Sizes are log returns.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask

# A leap is a step above SMALLEST_LEAP and LEAP_MULTIPLE times the day's median step.
SMALLEST_LEAP = 0.003
LEAP_MULTIPLE = 20.0
ALWAYS_A_LEAP = 0.4
SPIKE_ROWS = 3
"""A longer excursion is a run, and must be above `SMALLEST_RUN` to be removed."""
SMALLEST_RUN = 0.04
CALM_MULTIPLE = 10.0
"""An excursion is this many times the median step on either side of it."""
GROSS = 0.10
GROSS_AT_OPEN = 0.05
UNDONE = 0.25
"""An excursion is undone if its leaps add up to less than this part of their size."""
CLIFF = math.log(2.5)
CLIFF_MULTIPLE = 12.0
"""A cliff is a step above `CLIFF` and this many times the rest of the day's range."""
OTHER_SCALE = math.log(8)
"""Prices that stay beyond a cliff until the close are real, unless it is this high."""
_HALT, _HALT_MULTIPLE = 300 * 10**9, 1.5  # Nanoseconds, and times the usual wait for a price.
WICK_MULTIPLE = 50.0
REMEMBERED_CLOSES = 5
_NEIGHBOURS = 5
_PASSES = 3


class Removed(NamedTuple):
    """Counts, named as in the day's record."""

    invalid: int
    conflicts: int
    wrong: int
    spikes: int
    extremes: int
    lost_close: bool


def clean_day(
    time: Integers, prices: Sequence[Floats], earlier_closes: Floats, *, bars: bool
) -> Removed:
    """Set to NaN, in place, what is wrong in one day's open, high, low and close."""
    closes = prices[3]
    rows = np.flatnonzero(np.isfinite(closes) & (closes > 0))
    invalid, conflicts = len(closes) - len(rows), 0
    if bars and len(rows):
        last_of_stamp = np.append(np.diff(time[rows]) > 0, True)
        rows, conflicts = rows[last_of_stamp], int((~last_of_stamp).sum())
    wrong = spikes = extremes = 0
    lost_close = False
    if len(rows):
        levels, earlier = np.log(closes[rows]), np.log(earlier_closes)
        anchors = earlier if len(earlier) else np.array([_median(levels)])
        bad = _beyond_cliffs(time[rows], levels, _median(anchors), anchors[-1])
        for _ in range(_PASSES):  # Removing one excursion can uncover another.
            found = _excursions(time, rows[~bad], levels[~bad], anchors[-1])
            if not found.any():
                break
            bad[~bad] = found
        lost_close = bool(bad[-1])
        lengths = np.diff(np.flatnonzero(np.diff(bad, prepend=False, append=False)))[::2]
        wrong, spikes = lengths[lengths > SPIKE_ROWS].sum(), lengths[lengths <= SPIKE_ROWS].sum()
        rows, after_bad = rows[~bad], np.append(False, bad[:-1])[~bad]
        if bars and len(rows):
            extremes = _clean_extremes(prices, rows, levels[~bad], after_bad, anchors[-1])
    kept = closes[rows]
    closes[:] = np.nan
    closes[rows] = kept
    return Removed(invalid, conflicts, int(wrong), int(spikes), extremes, lost_close)


def _median(values: Floats) -> float:
    """The lower median, 0 of nothing: one of the values, and much quicker than numpy's."""
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle]) if len(values) else 0.0


def _beyond_cliffs(time: Integers, levels: Floats, usual_close: float, last_close: float) -> Mask:
    """Prices of another scale or instrument, of which the earlier closes say that they are."""
    steps = np.diff(levels, prepend=levels[0])
    cliffs = np.abs(steps) > CLIFF
    if cliffs.any():
        spread = np.ptp(np.quantile(np.cumsum(np.where(cliffs, 0, steps)), (0.05, 0.95)))
        cliffs &= np.abs(steps) > CLIFF_MULTIPLE * spread
    if not cliffs.any():
        return cliffs
    shift = np.cumsum(np.where(cliffs, steps, 0))
    anchored = (shift[np.argmin(np.abs(levels - close))] for close in (usual_close, last_close))
    bad = min((np.abs(shift - right) > CLIFF / 2 for right in anchored), key=np.count_nonzero)
    if bad[-1]:
        start = int(np.flatnonzero(~bad)[-1]) + 1
        final = np.abs(shift[start:] - shift[-1]) < CLIFF / 2
        lasting = final.sum() > SPIKE_ROWS and abs(shift[-1] - shift[start - 1]) < OTHER_SCALE
        if lasting or _halted(time, start):
            bad[start:] = ~final
    return bad


def _halted(time: Integers, row: int) -> bool:
    """Whether trading paused before `row`."""
    waits = np.diff(time)
    return bool(waits[row - 1] >= max(_HALT, _HALT_MULTIPLE * np.quantile(waits, 0.9)))


def _excursions(time: Integers, rows: Integers, levels: Floats, previous_close: float) -> Mask:
    """Prices reached by a leap and left by one that undoes it, or by a gross leap at the end."""
    steps = np.diff(levels, prepend=previous_close)  # Step i leads to row i; step 0 is overnight.
    sizes = np.abs(steps)
    typical = _median(sizes[1:][sizes[1:] > 0])
    leaps = np.flatnonzero(sizes > np.clip(LEAP_MULTIPLE * typical, SMALLEST_LEAP, ALWAYS_A_LEAP))
    bad = np.zeros(len(levels), dtype=bool)
    back = -1
    for position, away in enumerate(leaps):
        if away <= back:
            continue
        # Two leaps as a rule; three or four where wrong prices follow one another closely.
        for count in (2, 3, 4):
            group = leaps[position : position + count]
            if len(group) == count and _is_excursion(steps, group):
                back = group[-1]
                # Between two wrong prices may lie a right one.
                bad[away:back] = np.abs(np.cumsum(steps[away:back])) > UNDONE * sizes[group].min()
                break
    last = len(levels) - 1
    if last > max(back, _NEIGHBOURS) and last in leaps and sizes[last] > GROSS:
        bad[last] = _stands_alone(steps, last, last, sizes[last]) and not _halted(time[rows], last)
    return bad


def _is_excursion(steps: Floats, leaps: NDArray[np.intp]) -> bool:
    away, back = int(leaps[0]), int(leaps[-1])
    size = float(min(abs(steps[away]), abs(steps[back])))
    signs = np.sign(steps[leaps])
    if abs(steps[leaps].sum()) > UNDONE * size or (signs[1:] == signs[:-1]).any():
        return False
    if back - away > SPIKE_ROWS:
        inside = _median(np.abs(steps[away + 1 : back]))
        if len(leaps) > 2 or size < max(SMALLEST_RUN, LEAP_MULTIPLE * inside):
            return False
    return (away > 0 or size > GROSS_AT_OPEN) and _stands_alone(steps, away, back, size)


def _stands_alone(steps: Floats, away: int, back: int, size: float) -> bool:
    """Whether the market was calm on both sides of the steps from `away` to `back`."""
    before = np.abs(steps[max(1, away - _NEIGHBOURS) : away])[::-1]
    after = np.abs(steps[back + 1 : back + 1 + _NEIGHBOURS])
    return all(
        side[0] < UNDONE * size and CALM_MULTIPLE * _median(side) < size
        for side in (before, after)
        if len(side)
    )


def _clean_extremes(
    prices: Sequence[Floats],
    rows: NDArray[np.intp],
    levels: Floats,
    after_bad: Mask,
    previous_close: float,
) -> int:
    """Blank the open, high and low of bars in which one lies grossly far from the closes nearby."""
    fields = np.stack([column[rows] for column in prices[:3]])
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.where(fields <= 0, np.inf, np.abs(np.log(fields) - levels))
    sizes = np.abs(np.diff(levels))
    around = np.concatenate(([0.0], sizes, [0.0]))
    noise = np.maximum(np.maximum(around[:-1], around[1:]), _median(sizes[sizes > 0]))
    limit = np.maximum(GROSS, np.minimum(WICK_MULTIPLE * noise, CLIFF + noise))
    # The bar after a wrong close often opens at it.
    limit[after_bad] = np.clip(CALM_MULTIPLE * noise[after_bad], SMALLEST_LEAP, limit[after_bad])
    # The day's first bar may really span the whole way from the last close.
    overnight = abs(levels[0] - previous_close)
    if overnight < CLIFF:
        limit[0] = max(limit[0], overnight + GROSS_AT_OPEN)
    bad = np.count_nonzero(distance > limit, axis=0) > 0
    bad[0] |= distance[0, 0] > max(GROSS_AT_OPEN + overnight, WICK_MULTIPLE * noise[0])
    for column in prices[:3]:
        column[rows[bad]] = np.nan
    return int(bad.sum())
