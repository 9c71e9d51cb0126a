"""From batches of prices straight to histories, without a store."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..arrays import Integers
from ..calendars import day_date
from ..events import ACTION_KINDS, actions_of
from ..prices import Finding, Prices
from ..staging.merge import disagreements, merge
from ..staging.rows import Layout, Rows, concatenate
from ..staging.spool import Staged, staged
from .assembly import assemble
from .history import History
from .measuring import measure
from .options import MeasureOptions
from .quality import count
from .rolls import session_rolls
from .series import Series
from .sessions import dates_of


def daily_histories(
    batches: Iterable[Prices],
    options: MeasureOptions | None = None,
    events: pd.DataFrame | None = None,
) -> list[History]:
    """The history of each ticker that has prices in `batches`, in the order of first appearance.

    `events`, from `read_events`, adds each ticker's actions to `options`. Batches may come in any
    order and may overlap. Memory is bounded: beyond about 100 MB, prices wait in a
    temporary file.
    """
    common = options or MeasureOptions()
    declared = None if events is None else events[events["kind"].isin(ACTION_KINDS)]

    def options_of(ticker: str) -> MeasureOptions:
        own = () if declared is None else actions_of(declared, ticker)
        return replace(common, actions=(*common.actions, *own)) if own else common

    with staged(batches) as everything:
        histories = [
            _history(ticker, list(series), options_of(ticker))
            for ticker, series in groupby(everything, lambda series: series.ticker)
        ]
    return [history for history in histories if history is not None]


def _overlap_findings(layout: Layout, stamps: Integers) -> list[Finding]:
    """By date, the rows that gave way to a later source."""
    days, numbers = np.unique(dates_of(layout, stamps), return_counts=True)
    detail = "{} differed from those of a later source, which are used."
    return [
        Finding(day_date(day), "conflicting_sources", "removed", detail.format(count(rows, "row")))
        for day, rows in zip(days, numbers, strict=True)
    ]


def _history(ticker: str, parts: list[Staged], options: MeasureOptions) -> History | None:
    if parts[0].error is not None:
        raise InputError(str(parts[0].error))
    findings = [finding for part in parts for finding in part.findings]
    series = [_measured(part, part.layout, options, findings) for part in parts if part.layout]
    currency = next((part.currency for part in parts if part.currency), None)
    return assemble(ticker, series, options, findings, currency) if series else None


def _measured(
    part: Staged, layout: Layout, options: MeasureOptions, findings: list[Finding]
) -> Series:
    def pieces() -> Iterator[Rows]:
        for _, layers in part.periods():
            rows = merge(layers, layout.kind)
            findings.extend(_overlap_findings(layout, disagreements(layers, rows)))
            yield rows

    actions = part.actions
    if layout.daily:
        return Series(layout, concatenate(list(pieces())), actions)
    rolls = session_rolls([*actions, *options.actions])
    return Series(layout, measure(pieces(), layout, rolls=rolls), actions)
