"""One row a day from several series: each day takes the most exact variance that it has."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from .levels import level_factors
from .quality import Log
from .ranges import RETURNS_NOISE, range_variance, returns_variance
from .series import Basis, Columns, Days, previous_row
from .table import MEASURES, PRICES

_OF_PRICES = (*PRICES, "previous", "since", "ret", "largest_return", "roll", "lost_close")
_OF_MEASURES = (*MEASURES, "n_returns")
_RETURNS_DOUBT = 0.5  # Far less than their noise: returns hold the night, so an offset is expected.


class Joined(NamedTuple):
    """The columns of `Days` for every date that any series has."""

    columns: Columns
    aligned: list[Columns]
    """Each series' columns on those dates, NaN where it lacks one."""
    price_series: Integers
    """For each day, the series that gives its prices and returns."""
    seam: Mask
    """Days whose return starts from the close of another series."""


def join_series(parts: Sequence[Days], log: Log) -> Joined:
    """Join `parts`, finest first. `log` gets their findings of the days on which they matter."""
    if len(parts) == 1:
        log.extend(parts[0].log)
        own, count = parts[0].columns, len(parts[0].columns["day"])
        return Joined(dict(own), [own], np.zeros(count, np.int64), np.zeros(count, dtype=bool))
    days = np.unique(np.concatenate([part.columns["day"] for part in parts]))
    aligned = [_aligned(part.columns, days) for part in parts]

    @cache
    def stacked(name: str) -> Floats:
        return np.stack([series.get(name, np.full(len(days), np.nan)) for series in aligned])

    rows, present = np.arange(len(days)), ~np.isnan(stacked("day"))
    variance, noise, basis = stacked("variance"), stacked("noise"), stacked("basis")
    # After a usable variance comes a close that may yet give one, and then any row at all.
    worth = np.where(basis == Basis.RETURNS, 1e3, 1e4)
    best = np.where(present, np.where(variance > 0, noise, worth), np.inf).argmin(axis=0)

    # A return must start on the day before, and is best taken within one series.
    close = stacked("close")
    priced = ~np.isnan(close) | ~np.isnan(stacked("ret"))
    before = previous_row(priced.sum(axis=0) > 0)
    continues = priced & (stacked("since") == days[before]) & (before >= 0)
    chosen = np.arange(len(parts))[:, None] == best
    # Prices that break off have no true close, for their own day or for the next return.
    partial = stacked("partial") == 1
    closed = ~np.isnan(close) & ~partial & ~partial[:, before]
    ranks = 16 * continues + 8 * priced + 4 * ~np.isnan(close) + 2 * closed + chosen
    owner = ranks.argmax(axis=0)
    columns: Columns = {name: stacked(name)[owner, rows] for name in _OF_PRICES}
    seam = ~continues[owner, rows] & (before >= 0) & ~np.isnan(columns["close"])
    columns["previous"][seam] = columns["close"][before[seam]]
    columns["since"] = np.where(seam, days[before], np.nan_to_num(columns["since"])).astype(int)
    columns["ret"][seam] = np.log(columns["close"][seam]) - np.log(columns["previous"][seam])

    finest = (~np.isnan(stacked("rv"))).argmax(axis=0)
    measured = np.where(np.isnan(stacked("rv")[best, rows]), finest, best)
    columns |= {name: stacked(name)[measured, rows] for name in _OF_MEASURES}
    columns["day"], columns["basis"] = days, basis[best, rows].astype(np.int8)
    columns["noise"] = noise[best, rows]
    columns["variance"] = _on_one_level(parts, aligned, best, days, log)
    for index, part in enumerate(parts):
        unused = present[index] & (best < index) & (owner != index)
        replaced = present[index] & (best != index)
        log.extend(part.log, without=days[unused], replaced=days[replaced])
    return Joined(columns, aligned, owner, seam)


def fill_from_returns(columns: Columns, wrong: Mask, log: Log) -> None:
    """Give the days that have only a close their variance, once `ret` is a total return."""
    wanted = (columns["basis"] == Basis.RETURNS) & ~wrong
    if not wanted.any():
        return
    better, days = columns["variance"], columns["day"]
    variance = returns_variance(np.where(wanted | (better > 0), columns["ret"], np.nan))
    variance *= level_factors(better, variance, wanted, _RETURNS_DOUBT, days, "closes alone", log)
    columns["variance"] = np.where(wanted, variance, better)
    columns["noise"] = np.where(wanted, RETURNS_NOISE, columns["noise"])


def _aligned(columns: Columns, days: Integers) -> Columns:
    rows = np.searchsorted(days, columns["day"])
    table = np.full((len(columns), len(days)), np.nan)
    for line, values in zip(table, columns.values(), strict=True):
        line[rows] = values
    return dict(zip(columns, table, strict=True))


def _on_one_level(
    parts: Sequence[Days], aligned: list[Columns], best: Integers, days: Integers, log: Log
) -> Floats:
    """The variance of each day's `best` series, each series on the level of the finer ones."""
    variance, reference = np.full((2, len(days)), np.nan)
    bars = np.full((len(PRICES), len(days)), np.nan)
    for index, (part, series) in enumerate(zip(parts, aligned, strict=True)):
        own, used = series["variance"], (best == index) & (series["variance"] > 0)
        if used.any() and index:
            compared = own
            if part.series.layout.kind == "daily_bars":
                # Where the series do not overlap, the finer prices show what their bars would be.
                compared = np.where(np.isnan(series["day"]), range_variance(*bars)[0], own)
            noise, content = series["noise"][used][0], part.series.layout.content
            own = own * level_factors(reference, compared, used, noise, days, content, log)
        variance[used] = own[used]
        fresh = np.isnan(reference) & (own > 0)
        reference[fresh] = own[fresh]
        if part.series.layout.kind != "daily":
            bars[:, fresh] = [series[name][fresh] for name in PRICES]
    return variance
