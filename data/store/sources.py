"""What a series remembers of its files and feeds: their spans, findings and corporate actions."""

from datetime import date

from ..calendars import day_date
from ..prices import Finding
from ..realized.sessions import date_of
from ..staging.rows import Layout
from ..staging.spool import Source, Staged
from .comparison import Comparison, in_units
from .manifest import Origin, Reported, StoredSeries


def origins_after(series: StoredSeries, staged: Staged, cutoff: int) -> dict[str, Origin]:
    """The entries of the series' sources, once the rows of `staged` before `cutoff` are stored."""
    return series.sources | {
        name: origin
        for name, source in staged.sources.items()
        if (origin := _origin(series.sources.get(name), source, series.layout, cutoff)) is not None
    }


def reported_after(
    series: StoredSeries, staged: Staged, comparison: Comparison
) -> tuple[Reported, ...]:
    """The actions in the stored prices' units. Of one date and kind, the later source's stand."""
    overlap, factor = comparison.readjusted, comparison.stored_factor
    entries = [
        Reported(overlap.restated(action) if overlap else in_units(action, factor), name)
        for action, name in series.reported
    ]
    for name, source in staged.sources.items():
        first = last = date.max  # A source may have actions, but no rows.
        if source.first <= source.last:
            first, last = (day_date(date_of(series.layout, t)) for t in (source.first, source.last))
        applied = {entry.action[:2]: entry.action.applied for entry in entries}
        listed = {}
        for action in source.actions:
            # Only prices from before an action can show whether they are adjusted for it.
            if action.date <= first:
                action = action._replace(applied=applied.get(action[:2], action.applied))
            listed[repr(action)] = Reported(in_units(action, comparison.source_factor), name)
        replaced = {entry.action[:2] for entry in listed.values()}
        entries = [
            entry
            for entry in entries
            if entry.action[:2] not in replaced
            and not (entry.source == name and first < entry.action.date <= last)
        ] + list(listed.values())
    return tuple(sorted(entries, key=lambda entry: entry.action[:2]))


def _origin(known: Origin | None, source: Source, layout: Layout, cutoff: int) -> Origin | None:
    """A source's entry. What it reports now replaces what it reported of the same days."""
    first, last = source.first, min(source.last, cutoff - 1)
    if first > last:
        return known
    first_day, last_day = (day_date(date_of(layout, stamp)) for stamp in (first, last))
    findings = {
        finding
        for finding in source.findings
        if source.last < cutoff or (finding.date or last_day) <= last_day
    }
    if known is not None:
        read_again = first <= known.first and known.last <= last
        findings.update(
            finding
            for finding in known.findings
            if not read_again and _stands(finding, first_day, last_day)
        )
        first, last = min(first, known.first), max(last, known.last)
    return Origin(first, last, tuple(sorted(findings, key=str)))


def _stands(finding: Finding, first: date, last: date) -> bool:
    """Whether an earlier finding outlives a reading of the days from `first` to `last`."""
    if finding.date is None:
        return finding.action != "warning"  # One that still holds has been given again.
    return not first <= finding.date <= last
