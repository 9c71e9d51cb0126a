"""Laying new rows over those of one stored series, a period at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Integers, Mask
from ..calendars import NO_TIME
from ..realized.sessions import dates_of
from ..staging.merge import Layer, disagreements, merge, superseded
from ..staging.rows import Rows
from ..staging.spool import Staged
from .comparison import Comparison
from .folder import END_OF_TIME, Folder, content_of
from .manifest import Part, StoredSeries

_SINGLE_PRECISION = 2e-6  # With room for a vendor's adjustment and its undoing.


@dataclass
class Merged:
    """The series' parts after a merge, and an account of it."""

    parts: dict[int, Part]
    """By period."""
    new: int = 0
    replaced: int = 0
    beyond_rounding: bool = False
    """Whether any replaced row changed by more than single precision explains."""
    replaced_days: set[int] = field(default_factory=set)
    first_replaced: int = END_OF_TIME
    last_replaced: int = NO_TIME
    disputed_days: set[int] = field(default_factory=set)
    unfinished: int = 0
    first_unfinished: int = END_OF_TIME

    def count_replaced(self, stamps: Integers, days: Integers) -> None:
        self.replaced += len(stamps)
        self.replaced_days.update(np.unique(days).tolist())
        self.first_replaced = int(stamps.min(initial=self.first_replaced))
        self.last_replaced = int(stamps.max(initial=self.last_replaced))


def merge_series(
    folder: Folder, series: StoredSeries, staged: Staged, cutoff: int, comparison: Comparison
) -> Merged:
    """Write the periods that change. Rows from `cutoff` on are left out."""
    layout = series.layout
    result = Merged({part.period: part for part in series.parts})
    if comparison.stored_factor != 1:
        _rescale(folder, series, comparison, result)
    for period, layers in _finished(staged, cutoff, result):
        part = result.parts.get(period)
        stored = folder.read(layout, part) if part else layers[0].rows[:0]
        if comparison.source_factor != 1:
            layers = _only_missing(layers, stored, comparison.source_factor)
        elif layout.kind == "daily":
            layers = [_with_known_returns(layer, stored) for layer in layers]
        if not layers:
            continue
        withdrawn = _withdrawn(stored, layers, series)
        kept = stored[~withdrawn] if withdrawn.any() else stored
        rows = merge([Layer(kept, 0, 0), *layers] if len(kept) else layers, layout.kind)
        if part and len(rows) == part.rows and content_of(rows) == part.content:
            continue
        result.disputed_days.update(dates_of(layout, disagreements(layers, rows)).tolist())
        start = min(int(layer.rows.time[0]) for layer in layers)
        old = superseded(kept.between(start, END_OF_TIME), rows)
        if len(replaced := np.append(old.time, stored.time[withdrawn])):
            result.beyond_rounding |= bool(withdrawn.any()) or not _only_rounded(old, rows)
            result.count_replaced(replaced, dates_of(layout, replaced))
        result.new += max(0, len(rows) - len(kept))
        result.parts[period] = folder.write(period, rows, layout)
    return result


def _finished(staged: Staged, cutoff: int, result: Merged) -> Iterator[tuple[int, list[Layer]]]:
    for period, layers in staged.periods():
        for layer in layers:
            if len(late := layer.rows.between(cutoff, END_OF_TIME)):
                result.unfinished += len(late)
                result.first_unfinished = min(result.first_unfinished, int(late.time[0]))
        finished = (layer._replace(rows=layer.rows.between(NO_TIME, cutoff)) for layer in layers)
        if layers := [layer for layer in finished if len(layer.rows)]:
            yield period, layers


def _rescale(folder: Folder, series: StoredSeries, comparison: Comparison, result: Merged) -> None:
    """Bring all stored rows to the source's units, since it may lack some on the shared days."""
    layout, overlap = series.layout, comparison.readjusted
    for part in series.parts:
        rows = folder.read(layout, part)
        days = dates_of(layout, rows.time)
        factors = np.full(len(rows), comparison.stored_factor)
        if overlap is not None:
            shared = days >= overlap.days[0]
            factors[shared] = overlap.factors_on(days[shared])
        result.parts[part.period] = folder.write(part.period, _times(rows, factors), layout)


def _times(rows: Rows, factor: float | np.ndarray) -> Rows:
    return Rows(rows.time, tuple(column * factor for column in rows.values))


def _only_rounded(old: Rows, merged: Rows) -> bool:
    new = merged[np.searchsorted(merged.time[:-1], old.time)]
    return np.allclose(old.values, new.values, rtol=_SINGLE_PRECISION, atol=0, equal_nan=True)


def _only_missing(layers: list[Layer], stored: Rows, factor: float) -> list[Layer]:
    """The rows that the store lacks, in its units. They come from no source that could withdraw."""
    missing = ((layer, layer.rows[~np.isin(layer.rows.time, stored.time)]) for layer in layers)
    return [
        one._replace(rows=_times(rows, factor), source="") for one, rows in missing if len(rows)
    ]


def _with_known_returns(layer: Layer, stored: Rows) -> Layer:
    """A file of daily values cannot know the return of its first day, and must not erase it."""
    rv, ret = layer.rows.values
    if not np.isnan(ret[0]) or not len(known := stored[stored.time == layer.first]):
        return layer
    ret = np.where((layer.rows.time == layer.first) & np.isnan(ret), known.values[1][-1], ret)
    return layer._replace(rows=Rows(layer.rows.time, (rv, ret)))


def _withdrawn(stored: Rows, layers: list[Layer], series: StoredSeries) -> Mask:
    """Stored rows that their source no longer has, though it has rows around them that day.

    The vendor has taken them back, or they were first read with a wrong zone or stamp.
    """
    withdrawn = np.zeros(len(stored), dtype=bool)
    for layer in layers:
        if layer.source not in series.sources:
            continue
        fresh = layer.rows.time
        rows = np.arange(*np.searchsorted(stored.time, (fresh[0], fresh[-1])))
        following = np.searchsorted(fresh, stored.time[rows])
        absent = fresh[following] != stored.time[rows]
        if not absent.any():
            continue
        rows, following = rows[absent], following[absent]
        before, after = (dates_of(series.layout, fresh[following + side]) for side in (-1, 0))
        gone = before == after
        for name, origin in series.sources.items():
            if name != layer.source:  # The row may be that source's.
                gone &= (stored.time[rows] < origin.first) | (stored.time[rows] > origin.last)
        withdrawn[rows[gone]] = True
    return withdrawn
