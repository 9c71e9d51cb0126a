"""The record of changes to stored prices. Each keeps what it replaced, and can be undone."""

import math
import shlex
from dataclasses import dataclass, replace
from datetime import date

from ...models.errors import InputError
from ..calendars import NO_TIME, day_date, day_number
from ..prices import Finding
from ..realized.sessions import date_of
from ..staging.rows import concatenate
from .folder import END_OF_TIME, Folder
from .last_days import with_days
from .manifest import Correction, Manifest, Reported, StoredSeries


@dataclass(frozen=True)
class CorrectionInfo:
    """A change to a ticker's stored prices, as `Store.corrections` lists it."""

    number: int
    day: date
    """The ticker's last day once the change was made."""
    detail: str
    undone: bool


def keep_replaced(
    folder: Folder, before: StoredSeries, first: int, last: int, action: str, detail: str
) -> Correction:
    """Copy what `before` holds from stamp `first` to `last`. `recorded` numbers the result."""
    layout = before.layout
    parts = tuple(
        folder.write(int(rows.time[0]) // layout.period, rows, layout, replaced=True)
        for rows in folder.rows_from(before, first, last + 1)
        if len(rows)
    )
    reported = tuple(entry for entry in before.reported if _within(entry, before, first, last))
    return Correction(0, layout.series, 0, action, detail, first, last, parts, reported)


def recorded(manifest: Manifest, corrections: list[Correction]) -> Manifest:
    numbered = (
        correction._replace(number=number, day=manifest.last_day)
        for number, correction in enumerate(corrections, len(manifest.corrections) + 1)
    )
    return replace(manifest, corrections=(*manifest.corrections, *numbered))


def undo(folder: Folder, before: Manifest, number: int | None) -> str:
    """Put back what a correction replaced, as a correction of its own. Says what was done."""
    undone = _chosen(before, number)
    series = _put_back(folder, before, undone)
    detail = f"Restored the prices that correction {undone.number} had replaced."
    stored = before.series[undone.series]
    kept = keep_replaced(folder, stored, undone.first, undone.last, "corrected", detail)
    after = replace(
        before,
        series=before.series | {undone.series: series},
        corrections=tuple(
            c._replace(undone=True) if c is undone else c for c in before.corrections
        ),
    )
    folder.commit(
        recorded(with_days(folder, after, before, []), [kept._replace(factor=1 / undone.factor)])
    )
    return detail


def findings(manifest: Manifest, last_day: int) -> list[Finding]:
    """The `quality` rows of the corrections up to `last_day`, and of the sources held back."""
    name = shlex.quote(manifest.ticker)
    corrected = [
        Finding(
            day_date(correction.day),
            "correction",
            correction.action,
            f"{correction.detail} `volar restore {name} --correction {correction.number}` "
            "undoes this.",
        )
        for correction in manifest.corrections
        if not correction.undone and correction.day <= last_day
    ]
    held = manifest.held.values() if last_day >= manifest.last_day else ()
    return [*corrected, *(Finding(None, "unlike_prices", "held_back", why) for why in held)]


def _chosen(manifest: Manifest, number: int | None) -> Correction:
    """The correction of that number; without one, the latest that stands."""
    standing = [correction for correction in manifest.corrections if not correction.undone]
    if not standing:
        raise InputError(f"{manifest.ticker} has no correction to undo.")
    for correction in reversed(standing):
        if number in (None, correction.number):
            return correction
    raise InputError(
        f"{manifest.ticker} has no correction {number} to undo. "
        f"`volar corrections {shlex.quote(manifest.ticker)}` lists them."
    )


def _put_back(folder: Folder, manifest: Manifest, correction: Correction) -> StoredSeries:
    """The corrected series, with the correction's span as it was before."""
    series = manifest.series[correction.series]
    layout, first, last = series.layout, correction.first, correction.last
    _require_same_units(manifest, correction)
    current = {part.period: part for part in series.parts}
    earlier = {part.period: part for part in correction.parts}
    touched = {p.period for p in series.parts if p.last >= first and p.first <= last}
    for period in touched | set(earlier):
        pieces = [folder.read(layout, earlier[period])] if period in earlier else []
        if period in current:
            rows = folder.read(layout, current.pop(period))
            pieces = [rows.between(NO_TIME, first), *pieces, rows.between(last + 1, END_OF_TIME)]
        if len(rows := concatenate(pieces)):
            current[period] = folder.write(period, rows, layout)
    outside = [entry for entry in series.reported if not _within(entry, series, first, last)]
    reported = tuple(sorted([*outside, *correction.reported], key=lambda entry: entry.action[:2]))
    return replace(series, parts=tuple(sorted(current.values())), reported=reported)


def _require_same_units(manifest: Manifest, correction: Correction) -> None:
    """Prices from before a rescaling would not fit among the rescaled ones."""
    later = manifest.corrections[correction.number :]
    rescalings = [c for c in later if c.series == correction.series and c.factor != 1]
    if not math.isclose(math.prod(c.factor for c in rescalings), 1):
        raise InputError(
            f"The prices of {manifest.ticker} have been rescaled since correction "
            f"{correction.number}. Undo correction {rescalings[-1].number} first."
        )


def _within(entry: Reported, series: StoredSeries, first: int, last: int) -> bool:
    day = day_number(entry.action.date)
    return date_of(series.layout, first) <= day <= date_of(series.layout, last)
