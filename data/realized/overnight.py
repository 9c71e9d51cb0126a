"""Which large moves that nobody has explained are splits or errors, and which are real.

A real move of this size is followed by turbulent trading. A split lands on a simple ratio and is
followed by an ordinary week. In doubt the move is kept, since erasing it would hide risk.
Sizes are log returns.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask
from ..calendars import day_date
from .actions import ratio_text
from .quality import Log

LARGE = 0.2
_LARGE_MULTIPLE = 6.0  # Of the usual daily volatility.
_USUAL_DAYS, _RECENT_DAYS, _MOST_RECENT = 20, 3, 1.7
UNKNOWN_VOLATILITY = 0.03  # A volatile stock's.
_REVERSE_RATIOS = (*range(2, 11), 12, 15, 20, 25, 30, 40, 50, 100, 200, 1000)
_RATIOS = np.array([1.5, 2.5, *_REVERSE_RATIOS, *(1 / ratio for ratio in _REVERSE_RATIOS)])
_LEAST_TOLERANCE, _TOLERANCE_MULTIPLE, _MOST_TOLERANCE = 0.03, 3.0, 0.08
_VAST = math.log(3.5)  # Real gaps beyond this are far rarer than splits, and wilder than others.
# The day's volatility over the usual, below which trading counts as calm.
_CALM, _CALM_BY_RANGE, _CALM_IF_VAST = 1.5, 1.25, 2.5
_WEEK, _CALM_WEEK = 5, 1.35
_TURBULENT = 3.0
_MISFIT_WEIGHT = 0.6
_PINNED = 0.45  # After a takeover bid, volatility falls to less than this part.
_INCREDIBLE = math.log(5)
_WRONG_DAYS = 5
_UNDONE = 0.15


class Moves(NamedTuple):
    """One entry for each day."""

    day: Integers
    gap: Floats
    """From the previous close to the open, or to the close where the open is unknown."""
    jump: Floats
    """The largest return within the day, with the sign of the day's move."""
    variance: Floats
    """Of the session; NaN where only the close is known."""
    noisy: Mask
    """Whether that variance is as rough as a daily range's."""
    ret: Floats
    settled: Mask
    """Days whose gap the user or the source has explained."""
    reported: Mask
    """Days on which the source would have reported a split."""
    witnessed: Floats
    """The same return in another series, or NaN."""
    after_lost_close: Mask
    """Days after one whose last prices were removed: a gap may be that move, which was real."""


class Overnight(NamedTuple):
    """One entry for each day."""

    adjustment: Floats
    """To add to returns from the previous close; NaN where they mean nothing."""
    wrong: Mask
    """Days that lie wholly or partly at a wrong level."""


class _Shift(NamedTuple):
    """A change of level in one step."""

    row: int
    intraday: bool
    size: float
    usual: float
    """Daily volatility before it."""
    turmoil: float
    """The day's volatility apart from it, over the usual. NaN if unknown."""
    noisy: bool

    @property
    def calm(self) -> bool:
        if abs(self.size) > _VAST:
            return not self.turmoil > max(_CALM_IF_VAST, abs(self.size))
        return self.turmoil < (_CALM_BY_RANGE if self.noisy else _CALM)

    @property
    def words(self) -> str:
        return f"The price moved {math.expm1(min(self.size, 700)):+.1%}"


def review_gaps(moves: Moves, log: Log) -> Overnight:
    """Judge the large moves, and record in `log` what is made of them."""
    result = Overnight(np.zeros(len(moves.day)), np.zeros(len(moves.day), dtype=bool))
    shifts = _shifts(moves)
    while shifts:
        shift = shifts.pop(0)
        if (back := _way_back(shift, shifts)) is not None:
            del shifts[: shifts.index(back) + 1]
            _mark_wrong(moves.day, shift, back, result, log)
        elif not shift.intraday:
            result.adjustment[shift.row] = _judge_gap(moves, shift, log)
        elif shift.row == len(moves.day) - 1 and shift.calm:
            detail = f"{shift.words} in one step within the session. It is kept: check the source."
            log.add(moves.day[shift.row], "large_jump", "warning", detail)
    return result


def _shifts(moves: Moves) -> list[_Shift]:
    """The steps that are large both as such and for this ticker, in time order."""
    shifts = []
    for intraday, sizes in ((False, moves.gap), (True, moves.jump)):
        for row in np.flatnonzero((np.abs(sizes) > LARGE) & ~moves.settled).tolist():
            usual, size = _usual_volatility(moves, row), float(sizes[row])
            if abs(size) > min(_LARGE_MULTIPLE * usual, _VAST):
                turmoil = math.sqrt(abs(moves.variance[row] - intraday * size**2)) / usual
                shifts.append(_Shift(row, intraday, size, usual, turmoil, bool(moves.noisy[row])))
    return sorted(shifts)


def _usual_volatility(moves: Moves, row: int) -> float:
    # The median of a squared normal is 0.455.
    for variance in (moves.variance[:row], moves.ret[:row] ** 2 / 0.455):
        if len(earlier := variance[variance > 0][-_USUAL_DAYS:]):
            # The last days tell more, but must not let a second crash pass for calm.
            month = float(np.median(earlier))
            recent = math.sqrt(math.exp(np.log(earlier[-_RECENT_DAYS:]).mean()) / month)
            return math.sqrt(month * min(recent, _MOST_RECENT))
    return UNKNOWN_VOLATILITY


def _way_back(away: _Shift, later: list[_Shift]) -> _Shift | None:
    """The step that undoes `away`, if both come without the turmoil of real ones."""

    def quiet(shift: _Shift) -> bool:
        return shift.calm or shift.turmoil < _CALM or abs(shift.size) > _INCREDIBLE

    undoing = (
        shift
        for shift in later
        if 0 < shift.row - away.row <= _WRONG_DAYS
        and quiet(shift)
        and abs(shift.size + away.size) < _UNDONE * abs(away.size)
    )
    return next(undoing, None) if quiet(away) else None


def _mark_wrong(
    days: NDArray[np.integer], away: _Shift, back: _Shift, result: Overnight, log: Log
) -> None:
    wrong = slice(away.row, back.row + back.intraday)
    result.wrong[wrong], result.adjustment[away.row : back.row + 1] = True, np.nan
    first, last = day_date(days[away.row]), day_date(days[back.row])
    detail = (
        f"{away.words} in one step on {first} and back in one on {last}, while trading stayed calm."
    )
    for day in days[wrong]:
        log.add(day, "wrong_level", "excluded", detail)
    if not back.intraday:
        log.add(days[back.row], "wrong_level", "return_removed", "The previous close was wrong.")
    if abs(away.size) < _INCREDIBLE:
        question = f"Both moves are left out as errors. If they were real, {_declare(1, first)}."
        log.add(days[away.row], "wrong_level", "unconfirmed", f"{detail} {question}")


def _judge_gap(moves: Moves, gap: _Shift, log: Log) -> float:
    """The adjustment for a gap that was not undone."""
    row, (ratio, misfit) = gap.row, _split_ratio(gap)
    day, date = int(moves.day[row]), day_date(moves.day[row])
    unexplained = moves.ret[row] - moves.witnessed[row]
    if ratio is not None and abs(unexplained + math.log(ratio)) < _LEAST_TOLERANCE:
        detail = f"A {ratio_text(ratio)} split, for which the ticker's other prices are adjusted."
        log.add(day, "split", "adjusted", detail)
        return math.log(ratio)

    pinned = gap.size > 0 and gap.turmoil < _PINNED
    ruled_out = moves.after_lost_close[row] or moves.reported[row]
    # The further the gap is from the ratio, the calmer the day must be.
    calm = gap._replace(turmoil=gap.turmoil * (1 + _MISFIT_WEIGHT * misfit)).calm
    credible = abs(gap.size) > _VAST or _stays_calm(moves, gap)
    if ratio is not None and calm and credible and not pinned and not ruled_out:
        detail = (
            f"{gap.words} overnight, which is taken for a {ratio_text(ratio)} split and left out "
            f"of the risk. To confirm it, {_declare(ratio, date)}. If the move was real, give 1 "
            f"in place of {ratio:g}."
        )
        log.add(day, "split", "unconfirmed", detail)
        return math.log(ratio)

    detail = f"{gap.words} from the last close, which is taken for real."
    # Splits of 5:4 and 4:3 are no larger than a bad day after earnings, and are never guessed.
    like_a_split = gap.calm and not 0 < gap.size < 2 * LARGE
    plausible = ratio is not None and not gap.turmoil > _TURBULENT
    like_a_split |= plausible or abs(unexplained) > LARGE
    if ruled_out:  # A source may miss a split, so a plain case is still put to the user.
        like_a_split = (plausible and gap.noisy) or (ratio is not None and calm)
    if like_a_split and not pinned:
        split = f"{ratio:g}" if ratio else "its new shares per old"
        question = f"To confirm it, {_declare(1, date)}. For a split, give {split} in place of 1."
        log.add(day, "large_gap", "unconfirmed", f"{detail} {question}")
    else:
        log.add(day, "large_gap", "kept", f"{detail} If it was a split, declare it.")
    return 0.0


def _stays_calm(moves: Moves, gap: _Shift) -> bool:
    """Whether the week from the gap on is ordinary, as far as it is known.

    One daily range is too rough to tell a crash from a split, and most daily bars come adjusted.
    """
    week = moves.variance[gap.row : gap.row + _WEEK]
    logs = np.log(week[week > 0])
    return not gap.noisy and (len(logs) < 2 or math.exp(logs.mean() / 2) < _CALM_WEEK * gap.usual)


def _declare(ratio: float, day: object) -> str:
    return f"add a split of {ratio:g} on {day} to the events file (or pass --split {day}={ratio:g})"


def _split_ratio(gap: _Shift) -> tuple[float | None, float]:
    """The common ratio that leaves no more of the gap than a night may, and what part of that."""
    left = np.abs(gap.size + np.log(_RATIOS))
    ordinary = max(_LEAST_TOLERANCE, _TOLERANCE_MULTIPLE * gap.usual)
    tolerance = min(ordinary, _MOST_TOLERANCE * abs(gap.size))
    misfit = float(left.min() / tolerance)
    return (float(_RATIOS[left.argmin()]) if misfit < 1 else None), misfit
