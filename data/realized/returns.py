"""Each day's total returns from the previous close, across actions, closures and large gaps."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Mask
from ..calendars import TradingCalendar, day_date
from .actions import adjust
from .joining import Joined
from .options import MeasureOptions
from .overnight import LARGE, UNKNOWN_VOLATILITY, Moves, review_gaps
from .quality import Log, count
from .ranges import RANGE_NOISE
from .series import Columns, Days, trailing_sum

RETURNS = {"ret": "close", "gap": "open", "low_return": "low", "high_return": "high"}
_LONGEST_GAP = 5  # Missing sessions that an ordinary return may span and count as one day's.
_SHOCK_MULTIPLE = 3.0  # Of the volatility over the missing sessions.
_USUAL_DAYS = 20
_DISAGREEMENT = 0.03  # Closes of one day from two sources seldom differ by a third of this.


def add_returns(
    joined: Joined,
    parts: Sequence[Days],
    calendar: TradingCalendar,
    options: MeasureOptions,
    log: Log,
) -> Mask:
    """Put `RETURNS` in the joined columns, and return the days that lie at a wrong level."""
    columns = joined.columns
    days, traded = columns["day"], columns["ret"]
    unknown = np.full(len(days), np.nan)
    opens, close, previous = (columns.get(name, unknown) for name in ("open", "close", "previous"))
    usual = _usual_volatility(columns["variance"], traded)
    declared = adjust(joined, parts, options.declared, usual, log)

    start = np.log(previous)
    for name, price in RETURNS.items():
        columns[name] = np.log(columns.get(price, unknown) + declared.cash) - start + declared.shift
    columns["ret"] = np.where(np.isnan(previous), traded + declared.shift, columns["ret"])
    gap = np.where(np.isnan(opens), columns["ret"], columns["gap"])
    kinds = np.array([part.series.layout.kind for part in parts])[joined.price_series]
    lost = _across_long_gap(columns, gap, usual, kinds, calendar, log)

    lost_close = columns.get("lost_close", unknown) > 0
    if len(days) and lost_close[-1]:
        detail = (
            "The day's last prices leapt far from the rest, and were removed as errors. If the "
            "move was real, the risk is understated until the next day's prices show it."
        )
        log.add(days[-1], "lost_close", "warning", detail)
    moves = Moves(
        day=days,
        gap=np.where(lost, np.nan, gap),
        jump=np.copysign(columns.get("largest_return", unknown), close - opens),
        variance=np.where(
            columns.get("rv", unknown) >= 0, columns.get("rv", 0), columns["variance"]
        ),
        noisy=columns["noise"] >= RANGE_NOISE,
        ret=columns["ret"],
        settled=declared.settled,
        reported=declared.reported,
        witnessed=_witnessed(joined),
        after_lost_close=np.append(False, lost_close)[:-1],
    )
    overnight = review_gaps(moves, log)
    adjustment = np.where(lost, np.nan, overnight.adjustment)
    for name in RETURNS:
        columns[name] += adjustment
    doubtful = (
        joined.seam & ~declared.settled & (np.abs(gap + adjustment) > _SHOCK_MULTIPLE * usual)
    )
    detail = (
        "The day's large gap runs from the close of one kind of prices to another kind, which may "
        "be adjusted differently. It is kept. Add prices so that the two overlap by a day."
    )
    log.add_where(days, doubtful, "seam", "unconfirmed", detail)
    if len(parts) > 1:
        _log_unwitnessed(moves, adjustment, log)
    columns["variance"] = np.where(overnight.wrong, np.nan, columns["variance"])
    return overnight.wrong


def _log_unwitnessed(moves: Moves, adjustment: Floats, log: Log) -> None:
    """Ask about a gap that the ticker's other prices lack. `review_gaps` takes the larger ones."""
    excess, gap = moves.ret + adjustment - moves.witnessed, moves.gap + adjustment
    lone = (np.abs(excess) > _DISAGREEMENT) & (np.abs(gap - excess) < np.abs(excess) / 2)

    def detail(row: int) -> str:
        return (
            f"The price moved {math.expm1(gap[row]):+.1%} overnight, but not in the ticker's "
            "other prices, which may be adjusted for a split or a dividend. The move is kept. "
            f"If it was one, declare it in the events file; if not, declare a split of 1."
        )

    asked = lone & ~moves.settled & (np.abs(gap) <= LARGE)
    log.add_where(moves.day, asked, "lone_gap", "unconfirmed", detail)


def _usual_volatility(variance: Floats, returns: Floats) -> Floats:
    """A rough daily volatility from the days before each day, which one leap cannot swell."""
    size = np.where(variance > 0, np.sqrt(np.abs(variance)), math.sqrt(math.pi / 2) * abs(returns))
    known = size > 0
    total = trailing_sum(np.where(known, np.minimum(size, LARGE / 2), 0.0), _USUAL_DAYS)
    mean = (total + UNKNOWN_VOLATILITY / 10) / (trailing_sum(known, _USUAL_DAYS) + 0.1)
    return np.append(UNKNOWN_VOLATILITY, mean)[:-1]


def _witnessed(joined: Joined) -> Floats:
    """The return, as traded, that some other series gives for the same two closes."""
    witnessed = np.full(len(joined.price_series), np.nan)
    for index, series in enumerate(joined.aligned):
        same = (joined.price_series != index) & (series["since"] == joined.columns["since"])
        witnessed[same] = series["ret"][same]
    return witnessed


def _across_long_gap(
    columns: Columns,
    gap: Floats,
    usual: Floats,
    kinds: np.ndarray,
    calendar: TradingCalendar,
    log: Log,
) -> Mask:
    """Record the sessions without prices, and mark the returns that span too many of them.

    A move too large for the days that it spans is kept: it is the reopening after a suspension.
    """
    days, since = columns["day"], columns["since"]
    lost = np.zeros(len(days), dtype=bool)
    spans = np.flatnonzero((days - since > 1) & ~np.isnan(gap) & (kinds != "daily"))
    if not len(spans):
        return lost
    hours = calendar.hours(int(days[0]), int(days[-1]))
    sessions = hours.day[hours.scheduled]
    starts = np.searchsorted(sessions, since[spans], side="right")
    missing = np.searchsorted(sessions, days[spans]) - starts
    # Daily bars need no calendar, and theirs may be wrong by a holiday or a holiday week.
    wanting = missing > np.where(kinds[spans] == "daily_bars", 2 * _LONGEST_GAP, 0)
    for row, start, number in zip(spans[wanting], starts[wanting], missing[wanting], strict=True):
        first, last = int(sessions[start]), int(sessions[start + number - 1])
        holidays_unknown = calendar.revision and not hours.published[last - days[0]]
        if holidays_unknown and number <= 2 * _LONGEST_GAP:
            continue
        lacking = count(number, "scheduled session")
        until = f", up to {day_date(last)}" if last > first else ""
        log.add(first, "missing_day", "left_out", f"No prices for {lacking}{until}.")
        shock = abs(gap[row]) > min(_SHOCK_MULTIPLE * usual[row] * math.sqrt(number + 1), 2 * LARGE)
        lost[row] = number > _LONGEST_GAP and not shock
        action = "return_removed" if lost[row] else "kept"
        log.add(days.item(row), "after_gap", action, f"The return spans {lacking} without prices.")
    return lost
