"""The compiled loops: a quick look for bad prices, the grid, and the measures of each day.

With r_1 ... r_n the day's log returns on the grid, over the slots that have a price:

    rv           sum r_i^2
    bipower      (pi / 2) n / (n - 1) sum |r_i| |r_i-1|
    medrv        pi / (6 - 4 sqrt 3 + pi) n / (n - 2) sum median(|r_i|, |r_i-1|, |r_i-2|)^2
    quarticity   (n / 3) sum r_i^4
    jump_z       (1 - bipower / rv) / sqrt((pi^2 / 4 + pi - 5) / n max(1, qp / bipower^2)),
                 with qp = (pi^2 / 4) n^2 / (n - 3) sum |r_i| |r_i-1| |r_i-2| |r_i-3|

Subsampled RV and the realized kernel use a finer grid, with `substeps` points to a slot.
These functions share a file because numba's cache does not see changes in another.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from ..arrays import Floats, Integers, Mask
from .table import MANY_TICKS

_compiled = njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def needs_cleaning(
    time: Integers,
    prices: tuple[Floats, ...],
    starts: Integers,
    stops: Integers,
    unique_stamps: bool,
    limits: tuple[float, float, float, float],
) -> Mask:
    """For each day, whether any cleaning rule could apply. Errs on the side of True.

    `limits` are the smallest step that can be wrong, the multiple of the median step that it must
    exceed, the step that is always looked at, and the same for a bar's open, high and low.
    """
    opens, highs, lows, closes = prices
    floor, multiple, always, wick = limits
    suspect = np.zeros(len(starts), np.bool_)
    for day in range(len(starts)):
        start, stop = starts[day], stops[day]
        odd, largest = False, 0.0
        for row in range(start, stop):
            close = closes[row]
            above, below = close * (1 + wick), close / (1 + wick)
            odd |= not (0 < close < math.inf)
            odd |= (opens[row] > above) | (highs[row] > above) | (lows[row] > above)
            odd |= (opens[row] < below) | (highs[row] < below) | (lows[row] < below)
        for row in range(start + 1, stop):
            odd |= unique_stamps & (time[row] == time[row - 1])
            largest = max(largest, _step(closes[row - 1], closes[row]))
        if not odd and floor < largest < always:
            moves = small = 0
            for row in range(start + 1, stop):
                step = _step(closes[row - 1], closes[row])
                moves += step > 0
                small += 0 < step * multiple < largest * (1 + always)
            odd = 2 * small >= moves
        suspect[day] = odd or largest >= always
    return suspect


@_compiled
def _step(before: float, after: float) -> float:
    """A bound on the absolute log return, from above, that needs no logarithm."""
    return abs(after - before) / min(after, before)


@_compiled
def measure_days(
    time: Integers,
    prices: tuple[Floats, ...],
    starts: Integers,
    stops: Integers,
    hours: tuple[Integers, Integers, Integers],
    steps: tuple[int, int, int],
    records: Any,
    squares: Floats,
    levels: Any,
) -> None:
    """Fill `records`, `squares` (days, slots) with squared returns, and `levels` with the paths.

    `hours` are the opens, closes and breaks. `steps` are the interval, the substeps in it and the
    step of a path. NaN prices are passed over.
    """
    interval, substeps, path_step = steps
    written = 0
    width = squares.shape[1]
    path, returns = np.empty(width * substeps + 1), np.empty(width * substeps)
    filled = np.empty(width, np.bool_)
    for day in range(len(starts)):
        record = records[day]
        start, stop = starts[day], stops[day]
        _range(prices, start, stop, record)
        if math.isnan(record.close):
            continue
        ends = _slot_ends(hours[0][day], hours[1][day], hours[2][day], interval)
        record.slots = len(ends)
        fine = path[: len(ends) * substeps + 1]
        _sample(time[start:stop], prices[3][start:stop], record.open, ends, interval, fine, filled)
        count = _slot_returns(fine, substeps, filled, record, returns, squares[day])
        _power_variations(returns[:count], record)
        record.points = -((hours[0][day] - hours[1][day]) // path_step) + 1
        points = levels[written : written + record.points]
        _thin(fine[::substeps], ends, hours[0][day], path_step, points)
        written += record.points
        if count:
            traded = fine[record.first_slot * substeps : (record.last_slot + 1) * substeps + 1]
            record.subsampled = _subsampled(traded, substeps)
            record.kernel = _realized_kernel(traded, record.subsampled, returns)


@_compiled
def _range(prices: tuple[Floats, ...], start: int, stop: int, record: Any) -> None:
    opens, highs, lows, closes = prices
    first = last = math.nan
    high, low = 0.0, math.inf
    for row in range(start, stop):
        if math.isnan(closes[row]):
            continue
        last = closes[row]
        if math.isnan(first):
            first = last if math.isnan(opens[row]) else opens[row]
        high = max(high, highs[row] if highs[row] > last else last)
        low = min(low, lows[row] if lows[row] < last else last)
    if not math.isnan(last):
        record.open, record.close = first, last
        record.high, record.low = max(high, first), min(low, first)


@_compiled
def _slot_ends(opening: int, close: int, breaks: Integers, interval: int) -> Integers:
    """The grid after the open, up to the first point at or past the close. A break is one slot."""
    ends = np.empty((close - opening + interval - 1) // interval, np.int64)
    count = 0
    for slot in range(len(ends)):
        end = opening + (slot + 1) * interval
        paused = False
        for index in range(len(breaks)):
            paused |= breaks[index, 0] <= end - interval and end + interval <= breaks[index, 1]
        if not paused:
            ends[count] = end
            count += 1
    return ends[:count]


@_compiled
def _sample(
    time: Integers,
    closes: Floats,
    opening: float,
    ends: Integers,
    interval: int,
    path: Floats,
    filled: Mask,
) -> None:
    """Fill `path` with the log of the last price at or before each fine point, over the open."""
    substeps = (len(path) - 1) // len(ends)
    substep = interval // substeps
    row, price = 0, opening
    path[0] = 0.0
    for slot in range(len(ends)):
        filled[slot] = False
        for part in range(1, substeps + 1):
            point = slot * substeps + part
            until = ends[slot] - (substeps - part) * substep
            # A last bar that ends after the close counts at the close.
            while row < len(time) and (time[row] <= until or point == len(path) - 1):
                if not math.isnan(closes[row]):
                    price = closes[row]
                    filled[slot] = True
                row += 1
            path[point] = price
    for point in range(1, len(path)):
        path[point] = math.log(path[point] / opening)


@_compiled
def _thin(path: Floats, ends: Integers, opening: int, step: int, points: Any) -> None:
    """Fill `points`, `step` apart, from the `path` at the open and at the slots' `ends`."""
    slot = 0
    for point in range(len(points)):
        while slot < len(ends) and ends[slot] <= opening + point * step:
            slot += 1
        points[point] = path[slot]


@_compiled
def _slot_returns(
    path: Floats,
    substeps: int,
    filled: Mask,
    record: Any,
    returns: Floats,
    squares: Floats,
) -> int:
    """Put the returns of the filled slots in `returns`, note holes and stillness, count them."""
    count = hole = still = 0
    level = highest = lowest = 0.0
    tick = math.inf
    for slot in range(record.slots):
        if not filled[slot]:
            hole += 1
            continue
        change = path[(slot + 1) * substeps] - path[slot * substeps]
        if count == 0:
            record.first_slot = slot
        else:
            record.longest_hole = max(record.longest_hole, hole)
        hole = 0
        still = still + 1 if change == 0 else 0
        record.longest_still = max(record.longest_still, still)
        record.moves += change != 0
        level += change
        highest, lowest = max(highest, level), min(lowest, level)
        tick = min(tick, abs(change) if change else tick)
        record.last_slot = slot
        returns[count], squares[slot] = change, change * change
        count += 1
    record.n_returns, record.still_at_close = count, still
    record.ticks = round(min((highest - lowest) / tick, MANY_TICKS))
    return count


@_compiled
def _power_variations(returns: Floats, record: Any) -> None:
    n = len(returns)
    down = up = fourth = pairs = medians = quads = largest = 0.0
    lag1 = lag2 = lag3 = 0.0
    for index in range(n):
        size = abs(returns[index])
        down += min(returns[index], 0.0) ** 2
        up += max(returns[index], 0.0) ** 2
        fourth += size**4
        pairs += size * lag1
        quads += size * lag1 * lag2 * lag3
        if index >= 2:
            medians += max(min(size, lag1), min(max(size, lag1), lag2)) ** 2
        largest = max(largest, size)
        lag1, lag2, lag3 = size, lag1, lag2
    record.rv, record.semivariance_down, record.semivariance_up = down + up, down, up
    record.quarticity, record.largest_return = n / 3 * fourth, largest
    if n > 1:
        record.bipower = math.pi / 2 * n / (n - 1) * pairs
    if n > 2:
        record.medrv = math.pi / (6 - 4 * math.sqrt(3) + math.pi) * n / (n - 2) * medians
    if n > 3 and pairs > 0:
        quadpower = math.pi**2 / 4 * n * n / (n - 3) * quads
        variance = (math.pi**2 / 4 + math.pi - 5) / n * max(1.0, quadpower / record.bipower**2)
        record.jump_z = (1 - record.bipower / record.rv) / math.sqrt(variance)


@_compiled
def _subsampled(path: Floats, substeps: int) -> float:
    """The mean RV of the grids shifted by each substep, scaled up for the ends that they miss."""
    count = len(path) - substeps
    total = 0.0
    for point in range(count):
        total += (path[point + substeps] - path[point]) ** 2
    return total / substeps * (len(path) - 1) / count


@_compiled
def _realized_kernel(path: Floats, variance: float, scratch: Floats) -> float:
    """Autocovariances under Parzen's weights, a positive semidefinite form in the returns.

    The bandwidth is 3.5134 (noise / variance)^(2/5) n^(3/5), with noise = (fine RV) / 2n.
    """
    n = len(path) - 1
    returns = scratch[:n]
    for index in range(n):
        returns[index] = path[index + 1] - path[index]
    total = _dot(returns, returns)
    if variance == 0:
        return 0.0
    bandwidth = math.ceil(min(n - 1.0, 3.5134 * (total / (2 * n) / variance) ** 0.4 * n**0.6))
    for lag in range(1, bandwidth + 1):
        x = lag / (bandwidth + 1)
        weight = 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * (1 - x) ** 3
        total += 2 * weight * _dot(returns[lag:], returns[: n - lag])
    return max(total, 0.0)  # Only rounding can take it below zero.


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total
