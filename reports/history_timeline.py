"""A `History` as the forecasters take it: its sessions, and whether it has enough days."""

import numpy as np
import pandas as pd

from ..data.calendars import get_calendar
from ..data.realized import History
from ..estimation import MINIMUM_DAYS
from ..estimation.forecasters.sample import FEWEST_DAYS, dates_of
from ..estimation.forecasters.schedule import usual_weekdays
from ..estimation.forecasters.timeline import Timeline
from ..estimation.risk.settings import RiskSettings
from ..models.errors import InputError

_NOISY_BASES = {
    "hourly": "hourly bars",
    "range": "each day's high, low, open and close",
    "returns": "closes alone",
}


def timeline_of(
    history: History,
    settings: RiskSettings,
    events: pd.DataFrame | None = None,
    proxy: History | None = None,
    refit_every: int | None = None,
) -> Timeline:
    return Timeline(
        history.days,
        settings,
        events=events,
        sessions=_sessions(history, settings.horizons[-1]),
        proxy=None if proxy is None else proxy.days,
        refit_every=refit_every,
    )


def require_days(
    history: History, timeline: Timeline, needed: int = FEWEST_DAYS, purpose: str = "a forecast"
) -> None:
    """Refuse a history with too few usable days in its window, saying what would help."""
    usable, window = int(timeline.usable[-1]) if len(history.days) else 0, timeline.settings.window
    if usable >= needed or (usable and timeline.borrowed):
        return
    cut_short = window < len(history.days)
    # Every command and Python call comes here, so the remedy says which of them take a proxy.
    remedy = "Lengthen the window" if cut_short else "Add older prices, or end on a later day"
    if needed == FEWEST_DAYS and not cut_short:
        remedy += (
            ". A like ticker can also stand in as its `proxy`, in `volar run` (set "
            f"tickers.{history.ticker}.proxy) and in Python's `volar.risk`"
        )
    unusable = history.quality.loc[history.quality["check"] == "unusable_days", "detail"]
    raise InputError(
        f"{history.ticker} has {usable:,} usable day{'s' * (usable != 1)}"
        f"{f' among its last {window:,}' * cut_short}, and {purpose} needs at least {needed}. "
        f"{unusable.iloc[0] if len(unusable) else f'{remedy}.'} "
        "`volar realized FILE --quality` shows any days set aside."
    )


def rests_on(history: History, timeline: Timeline) -> tuple[dict[str, str | int], list[str]]:
    """The columns `rests_on` and `history_days` of the risk tables, and the same in words."""
    usable = np.flatnonzero(np.isfinite(history.days["variance"].to_numpy()))
    basis = str(history.days["basis"].iloc[usable[-1]]) if "basis" in history.days else "rv"
    start = timeline.last_block.refit + 1 - timeline.settings.memory_days - timeline.borrowed
    days, notes = int((usable >= start).sum()), []
    if basis in _NOISY_BASES:
        notes.append(
            f"The latest variances come from {_NOISY_BASES[basis]}. They are noisier than "
            "5-minute realized variance, and VolaR is that of this noisier measure."
        )
    if days < MINIMUM_DAYS and timeline.borrowed:
        notes.append(f"With only {days} usable days, the figures rest largely on its proxy's days.")
    return {"rests_on": basis, "history_days": days}, notes


def _sessions(history: History, leads: int) -> np.ndarray | None:
    """The calendar's sessions, to `leads` beyond the last day.

    A daily file may come from a market with another week. Its own weekdays are then taken.
    """
    dates = dates_of(history.days)
    if dates is None or not len(dates):
        return None
    first, last = dates[[0, -1]].astype(np.int64).tolist()
    hours = get_calendar(history.calendar, history.holidays).hours(first, last + 7 * leads + 200)
    days = hours.day.astype("M8[D]")
    sessions, week = days[hours.scheduled], usual_weekdays(dates)
    if (week & ~usual_weekdays(sessions)).any() and len(dates) >= FEWEST_DAYS:
        return days[np.is_busday(days, week)]
    return sessions
