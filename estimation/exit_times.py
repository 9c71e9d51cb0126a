"""How long a ticker's price stays within a band: random-walk models beside what happened.

Every price change is a jump. Time is trading time: nights and lunch breaks are cut out, and so are
overnight returns.
"""

import math

import numpy as np
import pandas as pd
from numba import njit

from ..models import ExponentialWalk, RandomWalk, TwoStateWalk, Wiener
from ..models.arguments import Floats
from ..models.errors import InputError

MINIMUM_JUMPS = 200

_COLUMNS = {
    "model": "str",
    "width": "float64",
    "mean_exit_minutes": "float64",
    "observed_minutes": "float64",
}
_ROUND_WIDTHS = np.array([float(f"{n}e{power}") for power in range(-7, 1) for n in (1, 2, 3, 5)])
_FEWEST_EXITS = 20  # one after another in the sample, for a band to be reported
_MOST_STARTS = 10_000
_BREAK_MINUTES = 30
_RESOLUTION = 3  # its error is far below the sample's


def exit_time_table(prices: pd.DataFrame) -> pd.DataFrame:
    """Mean minutes to leave bands centred on the last price, by model and as observed.

    ``prices`` holds the ``date``, ``time`` and ``price`` of ticks or bars within trading hours. A
    band's ``width`` is in log price. The table is empty below ``MINIMUM_JUMPS`` price changes.
    """
    jumps, waits = jumps_and_waits(prices)
    widths = _widths(jumps) if len(jumps) >= MINIMUM_JUMPS and waits.sum() > 0 else np.empty(0)
    observed = observed_exit_times(jumps, waits, widths) if len(widths) else widths
    widths, observed = widths[~np.isnan(observed)], observed[~np.isnan(observed)]
    if not len(widths):
        return pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    modelled = _model_minutes(jumps, waits, widths)
    columns = (
        np.repeat(list(modelled), len(widths)),
        np.tile(widths, len(modelled)),
        np.concatenate(list(modelled.values())),
        np.tile(observed, len(modelled)),
    )
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def jumps_and_waits(prices: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each change of the log price within a day, and the trading minutes since the one before."""
    if missing := [name for name in ("date", "time", "price") if name not in prices]:
        raise InputError(f"exit times need the columns date, time and price; add {missing}")
    if len(prices) < 2:
        return np.empty(0), np.empty(0)
    price, time = prices["price"].to_numpy(np.float64), pd.DatetimeIndex(prices["time"])
    if not (np.isfinite(price) & (price > 0)).all() or time.hasnans:
        raise InputError(
            "exit times need a time and a price above 0 in every row; clean them first"
        )
    stamps = time.to_numpy(f"datetime64[{time.unit}]")
    minutes = (stamps - stamps[0]) / np.timedelta64(1, "m")
    order = np.argsort(minutes, kind="stable")
    day, minutes = pd.factorize(prices["date"].to_numpy())[0][order], minutes[order]
    within_day = day[1:] == day[:-1]
    changes = np.diff(np.log(price[order]))[within_day]
    gaps = _without_breaks(np.diff(minutes)[within_day], minutes[1:][within_day], day.max() + 1)
    moved = changes != 0
    return changes[moved], np.diff(np.cumsum(gaps)[moved], prepend=0.0)


def observed_exit_times(jumps: Floats, waits: Floats, widths: Floats) -> Floats:
    """The mean time to leave bands of rising ``widths``, over starts spread through the sample.

    The sample's end is joined to its beginning, since dropping unfinished stays would drop the
    longest. NaN where some start never leaves the band.
    """
    limits = widths / 2 * (1 + 1e-9)
    return _mean_stays(jumps, waits, limits, math.ceil(len(jumps) / _MOST_STARTS))


def _without_breaks(gaps: Floats, ends: Floats, days: int) -> Floats:
    """Count a long gap that ends at the same time on most days as one ordinary gap."""
    if not (gaps >= _BREAK_MINUTES).any():
        return gaps
    usual = np.median(gaps)
    long = (gaps >= _BREAK_MINUTES) & (gaps > 1.5 * usual)
    clock = ends[long] % 1440
    ranked = np.sort(clock)
    alike = np.searchsorted(ranked, clock + 5, "right") - np.searchsorted(ranked, clock - 5)
    shortened = gaps.copy()
    shortened[np.flatnonzero(long)[alike > max(days / 2, 1)]] = usual
    return shortened


def _widths(jumps: Floats) -> Floats:
    """Round widths, from two typical jumps up to the widest that the sample leaves often enough."""
    blocks = np.array([block.sum() for block in np.array_split(jumps, _FEWEST_EXITS)])
    typical = np.abs(jumps).mean()
    # Trades that bounce between bid and ask travel less than their jumps suggest; the blocks tell.
    widest = min(2.5 * np.abs(blocks).mean(), 1000 * typical)
    return _ROUND_WIDTHS[(2 * typical <= _ROUND_WIDTHS) & (widest >= _ROUND_WIDTHS)]


def _model_minutes(jumps: Floats, waits: Floats, widths: Floats) -> dict[str, Floats]:
    """Each model has the sample's mean wait and mean squared jump."""
    size, wait = math.sqrt(np.mean(jumps**2)), float(waits.mean())
    correlation = float(np.mean(jumps[1:] * jumps[:-1]) * (1 - 1 / len(jumps)) / size**2)
    independent = RandomWalk.from_observations(jumps, waits)
    markov = RandomWalk.from_observations(jumps, waits, _class_edges(jumps))
    return {
        "wiener": Wiener(size**2 / wait).mean_exit_time(widths),
        "two_state": TwoStateWalk(size, wait).smooth_mean_exit_time(widths),
        "two_state_markov": TwoStateWalk(size, wait, correlation).smooth_mean_exit_time(widths),
        "exponential": ExponentialWalk(math.sqrt(2) / size, wait).mean_exit_time(widths),
        "empirical": independent.mean_exit_time(widths, resolution=_RESOLUTION),
        "empirical_markov": markov.mean_exit_time(widths, resolution=_RESOLUTION),
    }


def _class_edges(jumps: Floats) -> Floats:
    """Cut jumps into large and small falls and rises, leaving out any class that is empty."""
    large = np.quantile(np.abs(jumps), 0.8) * (1 + 1e-6)  # clear of a size that many jumps share
    edges = np.array([-large, 0, large, np.inf])
    return edges[np.bincount(np.searchsorted(edges, jumps), minlength=4) > 0][:-1]


@njit(cache=True, nogil=True)
def _mean_stays(jumps: Floats, waits: Floats, limits: Floats, stride: int) -> Floats:
    count = len(jumps)
    starts = range(0, count, stride)
    total = np.zeros(len(limits))
    for start in starts:
        moved = elapsed = 0.0
        band, limit = 0, limits[0]
        for step in range(start, start + count):
            index = np.uintp(step if step < count else step - count)  # unsigned needs no check
            moved += jumps[index]
            elapsed += waits[index]
            if abs(moved) > limit:
                while band < len(limits) and abs(moved) > limits[band]:
                    total[band] += elapsed
                    band += 1
                if band == len(limits):
                    break
                limit = limits[band]
        total[band:] = np.nan
    return total / len(starts)
