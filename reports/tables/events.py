"""The scheduled events within a report's horizons, and warnings about dates that are missing."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...estimation.forecasters.methods import Methods
from ...estimation.forecasters.outlook import Outlook
from ...estimation.forecasters.sample import previous
from ...estimation.forecasters.schedule import Schedule
from ...estimation.risk.settings import RiskSettings
from .schemas import Columns, typed_columns

_COLUMNS = {
    "date": "M8[D]",
    "kind": "str",
    "when": "str",
    "days_ahead": int,
    "horizon_days": int,
    "tail_probability": float,
    "var_added": float,
    "volar_added": float,
}
_QUARTER = 365.25 / 4
_YEARS, _DRIFT_DAYS = 4, 9  # searched for quarterly gaps, whose dates wander a little
_IN_STEP = 3.25  # standard errors; stock indices pass it on about one window in twenty-five
_TOO_CLOSE = 21  # calendar days between two earnings dates
_REMEDY = "Add them to the events file (`events` in volar.toml, or --events)."


def event_table(methods: Methods, settings: RiskSettings, days_per_year: float) -> Columns:
    """What each coming event adds to the recommended VaR, and to the VolaR of the highest day.

    `methods` has one origin. An event has rows for the horizons that reach it.
    """
    schedule, sample = methods.combiner.schedule, methods.sample
    if schedule is None or sample.dates is None:
        return typed_columns([], _COLUMNS)
    horizons, tails = settings.horizons, np.array(settings.tails)
    today = int(schedule.first_leads(sample.dates[-1:])[0]) - 1
    coming = sorted(
        (max(row - today, 1), number)
        for each in schedule.placed(schedule.sessions)
        for row, number in zip(each.rows.tolist(), each.events.tolist(), strict=True)
        if int(each.certain) <= row - today <= horizons[-1]
    )
    if not coming:
        return typed_columns([], _COLUMNS)

    # The first row has every event, and each other row lacks one. All share the same paths.
    outlook, (volatility, returns) = methods.outlook(), methods.recommended()
    variants = [outlook]
    for _, number in coming:
        fewer = methods.combiner.coming(sample.origins, schedule.without(number))
        variants.append(replace(outlook, coming=fewer))
    returns = returns.at(np.concatenate([each.coming_scales for each in variants]))
    volatility = volatility.at(
        np.concatenate([each.coming_log_variance for each in variants]),
        np.repeat(volatility.spread, len(variants), axis=0),
    )
    var = np.stack([returns.law(horizon).quantile(tails) for horizon in horizons], axis=1)
    volar = volatility.risk(horizons, tails).max_realized * math.sqrt(days_per_year)
    added = np.maximum(np.stack([var[0] - var[1:], volar[0] - volar[1:]], axis=-1), 0)
    rows = [
        (event.date, event.kind, event.when or None, ahead, horizon, tail, *figures)
        for (ahead, number), by_horizon in zip(coming, added.tolist(), strict=True)
        for event in [schedule.event(number)]
        for horizon, by_tail in zip(horizons, by_horizon, strict=True)
        for tail, figures in zip(settings.tails, by_tail, strict=True)
        if ahead <= horizon
    ]
    return typed_columns(rows, _COLUMNS)


def event_warnings(outlook: Outlook, schedule: Schedule | None) -> Iterator[tuple[str, str]]:
    """The check and the sentence of each warning."""
    if schedule is None or outlook.sample.dates is None:
        return
    today = outlook.sample.dates[-1]
    end = schedule.sessions[int(schedule.first_leads(today)) + outlook.leads - 1]
    for kind in np.unique(schedule.kinds).tolist():
        yield from _date_warnings(
            kind, np.unique(schedule.dates[schedule.kinds == kind]), today, end
        )
    if "earnings" not in schedule.kinds and has_quarterly_gaps(outlook):
        detail = (
            "Its largest surprises come about every three months, as earnings do, and it has no "
            f"earnings dates. On such a day the true risk is about twice that shown. {_REMEDY}"
        )
        yield "no_earnings_dates", detail


def has_quarterly_gaps(outlook: Outlook) -> bool:
    """Whether the large surprises of the last years fall at the same point of each quarter."""
    sample = outlook.sample
    if sample.dates is None:
        return False
    days = sample.dates.astype(np.int64)
    recent = days > days[-1] - 365 * _YEARS
    if sample.proxy_correlation is not None:
        recent &= np.isnan(sample.proxy_correlation)
    days = days[recent] - days[recent][0]
    if days[-1] < 365:
        return False
    moves = np.fmax(np.abs(sample.ret), 1.5 * np.abs(sample.gap))
    sizes = np.nan_to_num(moves / np.exp(previous(outlook.log_scales[:, 0])))
    bursts = np.nan_to_num(sample.log_variance - previous(outlook.log_variance[:, 0]))
    scores = (sizes + 3 * bursts / (1 + sample.noise))[recent]
    by_day = np.full(days[-1] + 1, np.median(scores))
    by_day[days] = np.maximum(scores, by_day[0])
    nearby = np.lib.stride_tricks.sliding_window_view(by_day, _DRIFT_DAYS).max(axis=1)
    nearby = np.minimum(nearby, np.quantile(nearby, 0.95))  # one crash makes no rhythm
    phases = (np.arange(len(nearby)) % _QUARTER).astype(int).clip(max=90)
    totals = np.bincount(phases, nearby - nearby.mean()) / np.sqrt(np.bincount(phases))
    return bool(totals.max() > _IN_STEP * nearby.std())


def _date_warnings(
    kind: str, dates: np.ndarray, today: np.datetime64, end: np.datetime64
) -> Iterator[tuple[str, str]]:
    gaps = np.diff(dates).astype(np.int64)
    if kind == "earnings":
        close = np.flatnonzero((gaps < _TOO_CLOSE) & (dates[1:] >= today) & (dates[:-1] <= end))
        for row in close[:1]:
            detail = (
                f"It has earnings on both {dates[row]} and {dates[row + 1]}, and both are counted. "
                "If the date was moved, delete the old one."
            )
            yield "event_date_moved", detail
    elif len(gaps) < 3 or np.std(gaps[-8:]) > np.mean(gaps[-8:]) / 2:
        return  # nothing says that there will be another
    usual = max(np.median(gaps[-8:]) if len(gaps) > 1 else _QUARTER, 1)
    if dates[-1] < today and (end - dates[-1]).astype(np.int64) >= 0.9 * usual:
        detail = (
            f"Its {kind} dates end on {dates[-1]}, and they come about every {usual:.0f} days. The "
            f"figures leave out any later ones. {_REMEDY}"
        )
        yield "event_dates_ran_out", detail
