"""How long a source's bars are, and the interval of the grid that they can serve."""

import numpy as np

from ....models.errors import InputError
from ..options import interval_seconds, interval_text
from .zones import HOUR, SECOND, Times

DEFAULT_INTERVAL = 300
LONGEST_OWN_INTERVAL = 3600
"""Longer bars give so few returns a day that the user must ask for them."""

_USUAL_LENGTHS = (3600, 1800, 900, 600, 300, 180, 120, 60, 30, 15, 10, 5, 1)
_OVERNIGHT = 12 * HOUR
_RUN = 30


def intraday_steps(times: Times) -> Times:
    """The steps between neighbouring stamps of one day, in whole seconds."""
    steps = abs(np.diff(times))
    return np.floor_divide(steps[(steps > 0) & (steps <= _OVERNIGHT)] + SECOND // 2, SECOND)


def bar_length(steps: Times) -> int:
    """Seconds in a bar, however many bars are missing; 0 if the stamps keep no rhythm."""
    lengths, counts = np.unique(steps, return_counts=True)
    usual = int(lengths[counts.argmax()])
    if not usual:
        return 0
    if counts.max() > len(steps) / 2 and (len(steps) > 10 or usual in _USUAL_LENGTHS):
        return shorter_run(steps, usual) or usual
    for length in (usual, *(length for length in _USUAL_LENGTHS if usual % length == 0)):
        if counts[lengths % length == 0].sum() >= 0.9 * len(steps):
            return length if length > 1 and (length in _USUAL_LENGTHS or length % 60 == 0) else 0
    return 0


def shorter_run(steps: Times, length: int) -> int:
    """The length of a long run of bars shorter than `length`, where a source changes; else 0."""
    shorter = np.flatnonzero((steps < length) & (steps > 0))
    if len(shorter) < _RUN or not (shorter[_RUN - 1 :] - shorter[: 1 - _RUN] == _RUN - 1).any():
        return 0
    lengths, counts = np.unique(steps[shorter], return_counts=True)
    return int(lengths[counts.argmax()])


def length_text(seconds: int) -> str:
    """As in "5-minute bars"."""
    if seconds % 3600 == 0:
        return "hourly" if seconds == 3600 else f"{seconds // 3600}-hour"
    return f"{seconds // 60}-minute" if seconds % 60 == 0 else f"{seconds}-second"


def choose_interval(bar: int, option: str | None) -> tuple[int, str]:
    """The grid's step in seconds, and a notice if it is not what a user would assume."""
    bars, own = f"{length_text(bar)} bars", interval_text(bar)
    if option is None and bar > LONGEST_OWN_INTERVAL:
        raise InputError(
            f"it has {bars}, which give too few returns a day for a reliable realized variance. "
            f"Use hourly, shorter or daily bars, or pass --interval {own} to accept the noise."
        )
    if option is None and bar > DEFAULT_INTERVAL:
        return bar, f"realized variance is taken at {own}, the bars' own interval, not at 5min"
    interval = DEFAULT_INTERVAL if option is None else interval_seconds(option)
    if interval < bar:
        raise InputError(
            f"it has {bars}, too long for --interval {option}. Pass --interval {own}, or use "
            "shorter bars."
        )
    if bar and interval % bar:
        return (
            interval,
            f"{bars} do not divide {interval_text(interval)}, so returns vary in length",
        )
    return interval, ""
