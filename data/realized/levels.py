"""Bringing one estimate of daily variance to the level of another, from the days that have both."""

import math

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..calendars import day_date
from .quality import Log
from .series import trailing_sum

_COMPARED_DAYS = 250
_FEWEST_COMPARED = 10
_MONTH = 20
_LEAST_OFFSET = 0.15  # In log variance. Less is within the drift of the offset over the years.
_STANDARD_ERRORS = 2.5


def running_offsets(reference: Floats, other: Floats, noise: float) -> Floats:
    """For each pair of positive values, what to add to log `other`, from the pairs up to it.

    It is the log ratio of their means over the last 250 pairs, less what `noise`, the variance of
    one pair's log ratio, could explain. For most tickers it is zero.
    """
    pairs = np.arange(len(reference)) + 1
    # Each pair is taken relative to its month, or a few stormy days would decide.
    scale = trailing_sum(reference + other, _MONTH) / np.minimum(pairs, _MONTH)
    sums = [trailing_sum(values / scale, _COMPARED_DAYS) for values in (reference, other)]
    ratio = np.where(pairs < _FEWEST_COMPARED, 0.0, np.log(sums[0] / sums[1]))
    error = np.sqrt(noise / np.minimum(pairs, _COMPARED_DAYS))
    chance = np.maximum(_STANDARD_ERRORS * error, _LEAST_OFFSET)
    return ratio * (1 - (chance / np.maximum(np.abs(ratio), chance)) ** 2)


def level_factors(
    finer: Floats, coarse: Floats, used: Mask, noise: float, days: Integers, name: str, log: Log
) -> Floats:
    """What puts `coarse`, on the days `used`, on the level of `finer`, judging by earlier days.

    A long stretch with too few days before it that have both takes the first ones after it.
    Without that hindsight the forecast would jump where the finer prices begin.
    """
    both = np.flatnonzero((finer > 0) & (coarse > 0))
    offsets = np.append(0.0, running_offsets(finer[both], coarse[both], noise))
    earlier = np.searchsorted(both, np.arange(len(days)))
    enough = min(len(both), _COMPARED_DAYS)
    stretch = np.bincount(earlier[used], minlength=len(both) + 1)[earlier] > _MONTH
    early = used & stretch & (earlier < enough)
    if early.any() and offsets[enough]:
        first, last = map(day_date, days[both[[0, enough - 1]]].tolist())
        detail = (
            f"Variances from {name} up to {day_date(days[early][-1])} are multiplied by "
            f"{math.exp(offsets[enough]):.2f}, to match the finer prices of {first} to {last}."
        )
        log.add(None, "level", "scaled", detail)
    return np.exp(offsets[np.where(early, enough, earlier)])
