"""How a book moved within each past day: its tickers' lows do not fall at the same moment."""

from typing import NamedTuple

import numpy as np

from ...forecasters.sample import Array
from .dates import rows_on
from .filling import Mask
from .kernels import add_paths
from .panel import Panel

_COVERED_SHARE = 0.8  # of the exposure, for a date's path to stand for the book's
_ROUNDING = 1e-5  # of a shock


class WithinDay(NamedTuple):
    """Ratios by date, from the book's path on the intraday grid. Each is 1 for one ticker."""

    measured: Mask
    dip: Array  # the book's fall below its close, over the sum of its tickers'
    variance: Array  # its realized variance, over the squared sum of its tickers' volatilities


def within_day(panel: Panel, amounts: Array, dates: int) -> WithinDay:
    """Over the first `dates` dates, when a ticker's shock of 1 gains its entry of `amounts`."""
    tickers = [i for i, each in enumerate(panel.members) if each.prices.paths and amounts[i]]
    grids = [paths for i in tickers if (paths := panel.members[i].prices.paths)]
    total = np.abs(amounts).sum()
    covered, dips, volatilities = np.zeros((3, dates))
    if not grids:
        return WithinDay(covered > 0, dips, volatilities)
    first = min(each.first_slot for each in grids)
    shape = dates, max(each.last_slot for each in grids) - first + 1
    steps, gaps = np.zeros((2, *shape), np.float32)
    for i, paths in zip(tickers, grids, strict=True):
        rows = rows_on(paths.days, panel.days[:dates])
        usable = (rows >= 0) & panel.direct[i, :dates]
        units = panel.members[i].forecast.units[panel.rows[i, :dates]]
        weights, start = usable * (amounts[i] / total) / units, paths.first_slot - first
        own_dips, own_volatilities = add_paths(steps[:, start:], paths, rows, weights)
        gaps[np.arange(dates), start + paths.open_slots[rows]] += weights * paths.gaps[rows]
        covered += usable * abs(amounts[i])
        dips += own_dips
        volatilities += own_volatilities
    book = np.cumsum(steps + gaps, axis=1)
    return WithinDay(
        covered >= _COVERED_SHARE * total,
        _ratio(book[:, -1] - np.minimum(book.min(axis=1), 0), dips),
        _ratio(np.einsum("ij,ij->i", steps, steps), volatilities**2),
    )


def book_lows(
    gains: Array, closes: Array, lows: Array, diversification: Array, within: WithinDay
) -> Array:
    """(dates,): the book's lowest gain of each day.

    Where its path is known, it falls below its close by the measured share of its tickers' falls.
    Elsewhere it is a Brownian bridge, whose low L solves L (L - close) = variance * E / 2 for an
    exponential E. The right side comes from the tickers' own lows and the book's correlation.

    Args:
        gains: (dates,): at the close.
        closes: (tickers, dates): each exposure's gain at the close.
        lows: The same at its own worst moment.
        diversification: (dates,): the book's variance over that of perfectly correlated tickers.
    """
    dips = closes - lows
    measured = gains - within.dip * dips.sum(axis=0)
    sizes = np.abs(closes).mean(axis=1, dtype=float)
    weights = np.divide(sizes.sum(), sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    excursion = diversification * (-weights @ np.multiply(lows, dips, dtype=float))
    bridged = gains / 2 - np.sqrt(np.maximum(gains**2 / 4 + excursion, 0))
    return np.minimum(np.where(within.measured, measured, bridged), gains)


def _ratio(part: Array, whole: Array) -> Array:
    return np.minimum(np.divide(part, whole, out=np.ones(len(whole)), where=whole > _ROUNDING), 1)
