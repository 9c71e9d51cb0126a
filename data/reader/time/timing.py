"""What one ticker's stamps mean: bars or ticks, of what length, stamped where."""

from dataclasses import dataclass, replace

import numpy as np

from ....models.errors import InputError
from ...calendars import Hours, TradingCalendar
from ...prices import Kind
from ..columns.price_columns import Content
from ..mixing import check_intraday, disputed_share
from ..options import ReadOptions
from ..rows import Rows
from .bar_length import bar_length, choose_interval, intraday_steps, length_text, shorter_run
from .bar_stamps import detect_stamp, spans_session, time_to_end
from .dating import check_calendar_dates
from .zones import DAY, MINUTE, SECOND, Times

_ROWS_JUDGED = 100_000
_FEW_ROWS = 50


@dataclass(frozen=True)
class Timing:
    kind: Kind
    description: str
    bar_seconds: int = 0
    interval_seconds: int = 300
    shift: int = 0
    """Nanoseconds from a stamp to the end of its bar."""
    notices: tuple[tuple[str, str], ...] = ()
    """The check and the detail of each finding."""

    def ends(self, times: Times) -> Times:
        """The end of each bar, to the second: spreadsheets leave stamps a hair off."""
        if self.kind != "bars":
            return times
        steps = abs(np.diff(times))
        if np.count_nonzero(steps < self.bar_seconds * SECOND) and (
            shorter := shorter_run(intraday_steps(times), self.bar_seconds)
        ):
            raise InputError(
                f"its {length_text(self.bar_seconds)} bars give way to {length_text(shorter)} "
                "bars. Save each kind as a file of its own."
            )
        return (times + (self.shift + SECOND // 2)) // SECOND * SECOND


def scheduled_hours(calendar: TradingCalendar, times: Times) -> Hours:
    """The hours of every date that `times` touch, with a margin."""
    return calendar.hours(int(times.min() // DAY) - 2, int(times.max() // DAY) + 4)


def find_timing(
    rows: Rows,
    content: Content,
    named_stamp: str | None,
    options: ReadOptions,
    calendar: TradingCalendar,
    sibling: Timing | None,
) -> Timing:
    """`sibling` is the timing of a longer series in the same table, which a thin one shares."""
    if sibling and len(rows) < _FEW_ROWS:
        return sibling
    ordered = rows.in_order()
    single = ordered[np.append(True, ordered.time[1:] != ordered.time[:-1])]
    steps = intraday_steps(single.time)
    check_intraday(len(rows), len(single), len(steps))
    if options.dated_by is None:
        check_calendar_dates(rows[:_ROWS_JUDGED], calendar, scheduled_hours(calendar, rows.time))
    bar = bar_length(steps)
    crowded = disputed_share(ordered[:_ROWS_JUDGED], content) > 0.2 and content != "bars"
    if sibling and bar == sibling.bar_seconds and not crowded:
        return sibling
    regular = bar >= 60 and (options.stamp or np.mean(steps == bar) > 0.5)
    if not bar or crowded or (content == "points" and not regular):
        return _ticks(content, options)
    interval, notice = choose_interval(bar, options.interval)
    timing = Timing("bars", "", bar, interval, notices=(("interval", notice),) if notice else ())
    if np.mean(steps == np.median(steps)) > 0.5 and np.median(steps) > bar:
        notice = f"the bars change length, and are all taken as {length_text(bar)} bars"
        timing = replace(timing, notices=(*timing.notices, ("bar_length", notice)))
    return _stamped(timing, single[:_ROWS_JUDGED], content, options.stamp, named_stamp, calendar)


def _ticks(content: Content, options: ReadOptions) -> Timing:
    interval = choose_interval(0, options.interval)[0]
    if content != "bars":
        return Timing("ticks", "ticks", 0, interval)
    notice = "the bars have no fixed length, so each close counts as the price at its stamp"
    return Timing("ticks", "irregular bars", 0, interval, notices=(("bar_length", notice),))


def _stamped(
    timing: Timing,
    rows: Rows,
    content: Content,
    given: str | None,
    named: str | None,
    calendar: TradingCalendar,
) -> Timing:
    bar, hours = timing.bar_seconds * SECOND, scheduled_hours(calendar, rows.time)
    bars = f"{length_text(timing.bar_seconds)} {'prices' if content == 'points' else 'bars'}"
    if given != "start" and (left := time_to_end(rows.time, bar, hours)):
        last = "minute" if left == MINUTE else "second" if left == SECOND else "instant"
        return replace(timing, description=f"{bars} stamped at their last {last}", shift=left)
    if content == "points" and not given:
        return replace(timing, description=bars)
    rows = Rows((rows.time + SECOND // 2) // SECOND * SECOND, rows.fields)
    stamp = given or named or detect_stamp(rows, bar, hours)
    if stamp is None:
        # Lone prices from the open to the close inclusive are the prices at those times.
        stamp = "end" if content == "closes" and spans_session(rows.time, bar, hours) else "start"
        other = "start" if stamp == "end" else "end"
        notice = f"stamps at the {stamp} are assumed, else pass --stamp {other}"
        timing = replace(timing, notices=(*timing.notices, ("stamp", notice)))
    description = f"{bars} stamped at their {stamp}"
    return replace(timing, description=description, shift=bar if stamp == "start" else 0)
