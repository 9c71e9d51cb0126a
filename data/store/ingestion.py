"""Adding prices to one ticker, in a single commit."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..calendars import DAY, day_date
from ..realized.quality import count
from ..realized.sessions import date_of, first_unfinished_stamp
from ..staging.rows import Layout, check_together
from ..staging.spool import Staged
from . import corrections
from .comparison import Comparison, compare, on_days
from .folder import END_OF_TIME, Folder
from .last_days import with_days
from .manifest import Correction, DamageError, Manifest, Part, StoredSeries
from .merging import Merged, merge_series
from .other_series import unlike_other_series
from .sources import origins_after, reported_after

_DEFAULT_CALENDAR = "XNYS"
_CLOCK_SLACK = 2 * DAY
_RESTORED = 0.99  # Of a lost part's rows; a vendor seldom sends quite the same ones twice.


@dataclass(frozen=True)
class Ingested:
    """What one call of `Store.ingest` did for one ticker."""

    ticker: str
    new_rows: int = 0
    corrected_rows: int = 0
    """Stored rows that got other values, or that their source withdrew."""
    unfinished_rows: int = 0
    """Rows left out because their session had not closed."""
    changed: bool = False
    """Whether the ticker's `content_hash` changed."""
    error: str | None = None
    """Why the ticker was not stored, or why its history cannot be read yet."""
    notices: tuple[str, ...] = ()
    """Sentences for the user: an unfinished day, corrections, a repair."""
    held_back: dict[str, str] = field(default_factory=dict, hash=False)
    """Why each of these sources was not stored, though it could be on confirmation."""

    @property
    def unfinished(self) -> bool:
        """Whether the source must be ingested again once its last day has ended."""
        return self.unfinished_rows > 0


class Ingestion:
    """Merges and commits one ticker's new prices. The caller holds the ticker's lock."""

    def __init__(self, folder: Folder, now: int, *, hold_back: bool) -> None:
        self._folder, self._now, self._hold_back = folder, now, hold_back
        self._notices: list[str] = []
        self._corrections: list[Correction] = []
        self._before = Manifest(folder.ticker)
        self._held: dict[str, str] = {}
        self._new = self._corrected = self._unfinished = 0

    def run(self, batches: Sequence[Staged]) -> Ingested:
        """`batches` holds at most one entry for each series."""
        folder, before = self._folder, self._standing_manifest()
        manifest = self._before = before or self._before
        series = _on_calendar(manifest.series, batches, self._notices)
        for staged in batches:
            if (merged := self._merged(series, staged)) is not None:
                series[merged.layout.series] = merged
        if not series:
            return self._account()
        if self._held:  # A source that has the wrong prices in one series is not trusted in any.
            series, self._corrections, self._new, self._corrected = manifest.series, [], 0, 0
            self._notices.clear()
        else:
            currencies = (staged.currency for staged in reversed(batches) if staged.currency)
            manifest = replace(manifest, currency=next(currencies, manifest.currency))
        taken = {name for staged in batches for name in staged.sources}
        held = {name: why for name, why in manifest.held.items() if name not in taken} | self._held
        after = replace(manifest, series=series, held=held)
        after = corrections.recorded(
            with_days(folder, after, before, self._notices), self._corrections
        )
        folder.commit(after)
        loss = folder.loss(after)
        changed = before is None or before.content_hash != after.content_hash
        return replace(self._account(), changed=changed, error=loss and str(loss))

    def _account(self) -> Ingested:
        counts = self._new, self._corrected, self._unfinished
        notices = tuple(dict.fromkeys(self._notices))
        return Ingested(self._folder.ticker, *counts, notices=notices, held_back=self._held)

    def _standing_manifest(self) -> Manifest | None:
        """The manifest. Prices that have none are moved aside: they may be the only copy."""
        with suppress(DamageError):
            if (manifest := self._folder.manifest()) is not None or not self._folder.has_parts:
                return manifest
        self._notices.append(
            "The ticker's manifest was damaged or never written, so it starts afresh with these "
            f"prices. Its earlier files are kept in {self._folder.set_aside()}."
        )
        return None

    def _merged(self, stored: dict[str, StoredSeries], staged: Staged) -> StoredSeries | None:
        """The series with `staged` laid over it. None if that leaves it as it is, or empty."""
        folder, source = self._folder, next(iter(staged.sources))
        if staged.layout is None:
            self._notices += [finding.detail for finding in staged.findings]
            known = stored.get(staged.series)
            return known and replace(known, reported=reported_after(known, staged, Comparison()))
        check_together(folder.ticker, [*(s.layout for s in stored.values()), staged.layout], source)
        series = stored.get(staged.series) or StoredSeries(staged.layout)
        layout = series.layout.followed_by(staged.layout, folder.ticker, source)
        if layout != series.layout and not layout.daily:
            seconds = count(layout.interval_seconds, "second")
            self._notices.append(f"All days are now measured every {seconds}.")
        periods = {period for source in staged.sources.values() for period in source.periods}
        damaged = folder.damaged(part for part in series.parts if part.period in periods)
        damaged += folder.damaged((p for p in series.parts if p.period not in periods), quick=True)
        for part in damaged:
            folder.keep_aside(part)
        lost = [*folder.awaited(series), *damaged]
        series = replace(series, parts=tuple(part for part in series.parts if part not in damaged))

        factors = [c.factor for c in self._before.corrections if c.series == staged.series]
        comparison = compare(folder, series, staged, factors)
        if self._holds(staged, comparison):
            return None
        cutoff = self._cutoff(staged, layout)
        merged = merge_series(folder, series, staged, cutoff, comparison)
        parts = tuple(sorted(merged.parts.values()))
        if parts and not (comparison.unlike or lost):
            grown = stored | {staged.series: replace(series, layout=layout, parts=parts)}
            others = self._before.priced.keys() - {staged.series}
            with suppress(DamageError):  # Another series' damage must not keep these prices out.
                unlike = unlike_other_series(folder, Manifest(folder.ticker, grown), series, others)
                comparison = replace(comparison, unlike=unlike)
            if self._holds(staged, comparison):
                return None
        self._record(series, staged, comparison, merged)
        awaited = tuple(part for part in lost if not _restores(merged.parts.get(part.period), part))
        if repaired := len(lost) - len(awaited):
            files = count(repaired, "damaged file")
            self._notices.append(f"Repaired {files}, kept aside in {folder.path}.")
        if not merged.parts and not awaited:
            return None
        sources = origins_after(series, staged, cutoff)
        reported = reported_after(series, staged, comparison)
        return StoredSeries(layout, parts, sources, awaited, series.days, reported)

    def _holds(self, staged: Staged, comparison: Comparison) -> bool:
        """Hold the sources back if they are unlike and that was asked for, and say whether."""
        ticker, unlike = self._folder.ticker, comparison.unlike
        if not (unlike and self._hold_back):
            return False
        for source in staged.sources:
            self._held[source] = (
                f"{source} was held back: it would replace the stored prices of {ticker} with "
                f"{unlike}. If it is right, run `volar confirm {shlex.quote(ticker)}`. If not, "
                "take it away, or correct the ticker's entry in volar.toml."
            )
        return True

    def _record(
        self, before: StoredSeries, staged: Staged, comparison: Comparison, merged: Merged
    ) -> None:
        """Count what the merge did, and keep the prices that it replaced."""
        self._new += merged.new
        self._unfinished += merged.unfinished
        rescaling = comparison.factor != 1
        rounded = not (rescaling or comparison.unlike or merged.beyond_rounding)
        if rescaling or merged.replaced or (comparison.unlike and merged.new):
            first, last = merged.first_replaced, merged.last_replaced
            if rescaling or comparison.unlike:  # Undoing these must take the added rows out too.
                first = min(first, *(source.first for source in staged.sources.values()))
                last = max(last, *(source.last for source in staged.sources.values()))
            if rescaling:
                first, last = min(first, before.span[0]), max(last, before.span[1])
                notice = (
                    f"Rescaled the stored prices by {comparison.factor:.6g}, as the source has "
                    "adjusted its own, presumably for a split or a dividend."
                )
            elif rounded:
                notice = f"Took {count(merged.replaced, 'row')} anew, with other rounding."
            elif not merged.replaced:
                notice = f"Added {comparison.unlike}, beside the stored ones."
            else:
                self._corrected += merged.replaced
                rows = count(merged.replaced, "stored row")
                notice = f"Corrected {rows} {on_days(merged.replaced_days)}."
            self._notices.append(notice)
            detail = f"{notice} The new prices are from {', '.join(staged.sources)}."
            action = "rounded" if rounded else "rescaled" if comparison.routine else "corrected"
            kept = corrections.keep_replaced(self._folder, before, first, last, action, detail)
            self._corrections.append(kept._replace(factor=comparison.factor))
        if comparison.source_factor != 1:
            self._notices.append(
                f"These prices are {1 / comparison.source_factor:.6g} times the stored ones, as "
                "before a split. Only those that the store lacked were added, in its units."
            )
        if merged.disputed_days:
            days = on_days(merged.disputed_days)
            self._notices.append(f"The sources disagree {days}; the later one is used.")
        if merged.unfinished:
            day = day_date(date_of(before.layout, merged.first_unfinished))
            rows = count(merged.unfinished, "row")
            self._notices.append(f"Left out {rows} from {day} on: that day had not finished.")

    def _cutoff(self, staged: Staged, layout: Layout) -> int:
        """The stamp from which rows are left out."""
        future = max(self._now, np.datetime64("now", "ns").astype(np.int64).item()) + _CLOCK_SLACK
        if max(source.last for source in staged.sources.values()) > future:
            # A stray stamp is an error; days on end are a scenario, which has no present.
            days_ahead: set[int] = set()
            for _, layers in staged.periods():
                for layer in layers:
                    days_ahead.update(
                        np.unique(layer.rows.between(future, END_OF_TIME).time // DAY)
                    )
                if len(days_ahead) > 2:
                    self._notices.append(
                        "Some days lie in the future, and are kept. Check the stamps."
                    )
                    return END_OF_TIME
        return first_unfinished_stamp(layout, self._now)


def _on_calendar(
    stored: dict[str, StoredSeries], batches: Sequence[Staged], notices: list[str]
) -> dict[str, StoredSeries]:
    """Daily prices cannot show that the default calendar is wrong, so they yield to another."""
    calendar = next((one.layout.calendar for one in batches if one.layout), _DEFAULT_CALENDAR)
    unproven = all(
        s.layout.daily and s.layout.calendar == _DEFAULT_CALENDAR for s in stored.values()
    )
    if not (stored and unproven) or calendar == _DEFAULT_CALENDAR:
        return dict(stored)
    notices.append(f"The stored daily prices are now on the calendar {calendar} too.")
    return {n: replace(s, layout=replace(s.layout, calendar=calendar)) for n, s in stored.items()}


def _restores(part: Part | None, lost: Part) -> bool:
    if part is None or part.first > lost.first or part.last < lost.last:
        return False
    return part.rows >= _RESTORED * lost.rows
