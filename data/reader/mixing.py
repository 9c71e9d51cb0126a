"""Signs that a ticker's rows are not one series of prices, which no later step could repair."""

import numpy as np

from ...models.errors import InputError
from .columns.price_columns import Content
from .rows import Rows

_ENOUGH_MOVES = 50
_LEAP = 0.05


def check_intraday(row_count: int, stamp_count: int, step_count: int) -> None:
    """Raises InputError unless a fair share of the stamps follow another within the day."""
    if step_count >= max(1, stamp_count / 4):
        return
    if row_count == 1:
        raise InputError("it has a single price within a day, and RV needs a day of them.")
    raise InputError(
        "few of its stamps follow another within the day. Keep daily and intraday prices in "
        "separate files, or name the time of day as in --time-column Date,Time."
    )


def check_sign(rows: Rows) -> None:
    """Raises InputError if the price moves about below zero. A lone negative is a bad print."""
    close = rows.fields["close"]
    below = close[1:] < 0
    if below.any() and np.count_nonzero(below & (close[:-1] < 0) & (np.diff(close) != 0)) > 2:
        raise InputError(
            f"its prices go below zero (to {close.min():g}), so their returns mean nothing. "
            "Futures that are back-adjusted by subtracting the roll gaps do this: export them "
            "adjusted by ratio, or unadjusted with a contract column or an events file of rolls. "
            "If the market did trade below zero, leave those days out."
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
