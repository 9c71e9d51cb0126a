"""Signs that a ticker's rows are not one intraday series, which no later step could repair."""

import numpy as np

from ...models.errors import InputError
from .columns.price_columns import Content
from .extraction import Rows
from .time.zones import DAY, HOUR, Times

_ENOUGH_MOVES = 50
_LEAP = 0.05


def check_intraday(row_count: int, stamp_count: int, step_count: int) -> None:
    """Raises InputError unless a fair share of the stamps follow another within the day."""
    if step_count >= max(1, stamp_count / 4):
        return
    if row_count == 1:
        raise InputError("it has a single price, and realized variance needs a day of them.")
    if row_count > 5 * stamp_count:
        raise InputError(
            "it has many rows a day, but their stamps carry no time of day. Export the prices "
            "with their times, or name the columns as in --time-column Date,Time."
        )
    raise InputError(
        "it has daily prices, but realized variance needs prices within each day. Use bars of "
        "30 minutes or less, trades or quotes, or daily realized variance as date,rv[,ret]."
    )


def check_calendar_dates(times: Times) -> None:
    """Raises InputError if the date stays as it is when the clock passes midnight.

    `times` are in the order of the source. Futures are often saved under their trading day.
    """
    steps = np.diff(times)
    forward = np.sign(np.sign(steps).sum())
    if np.mean(steps * forward < 0) > 0.2:
        return  # the rows are in no order
    back = np.flatnonzero(abs(steps * forward + DAY) < HOUR)
    # Downloads that overlap by a day step back too, but to stamps that were seen before.
    later = times[back + (forward > 0)]
    ordered = np.sort(times) if len(back) else times
    repeats = np.searchsorted(ordered, later, "right") - np.searchsorted(ordered, later)
    days = np.ptp(times) / DAY
    if (
        np.count_nonzero(repeats == 1) > days / 3
        and np.count_nonzero(steps * forward < 0) < 2 * days + 2
    ):
        raise InputError(
            "its stamps step back by a day at midnight, so the dates seem to be trading days. "
            "Export the prices with the calendar date of each row."
        )


def disputed_share(rows: Rows, content: Content) -> float:
    """The share of stamps with several prices, as trades have. `rows` are in time order.

    Raises InputError if those prices cannot be of one instrument.
    """
    rows = rows[rows.fields["close"] > 0]
    if len(rows) < 2:
        return 0.0
    log_price = np.log(rows.fields["close"])
    moves, shared = abs(np.diff(log_price)), np.diff(rows.time) == 0
    disagree = shared & (moves > 0)
    last_of_stamp = log_price[np.append(~shared, True)]
    disputed = len(np.unique(rows.time[1:][disagree])) / len(last_of_stamp)
    if disputed > 0.5 and len(last_of_stamp) > 1:
        usual_move = np.median(abs(np.diff(last_of_stamp)))
        if content == "bars" or np.median(moves[disagree]) > max(5 * usual_move, 0.005):
            raise _mixed("most stamps have several different prices")
    leaps = len(moves) > _ENOUGH_MOVES and np.mean(moves > _LEAP) > 0.25
    if leaps and (disputed > 0.25 or content == "points"):
        raise _mixed("the price leaps back and forth")
    return disputed


def _mixed(sign: str) -> InputError:
    return InputError(
        f"its rows seem to mix several instruments or series: {sign}. Name the column that tells "
        "them apart with --ticker-column, or check --time-column and --price-column."
    )
