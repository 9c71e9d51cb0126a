"""When to refresh: shortly after each market's close, or by the user's cron line."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from cronsim import CronSim, CronSimError

from ...data.calendars import get_calendar
from ...data.errors import StoreError
from ...data.store import Store
from ..config.settings import Settings

FINAL_AFTER = timedelta(minutes=20)
"""The slowest feed has a session's last prices this long after its close."""
_RUN_AFTER = timedelta(minutes=30)
_SHARED_WITHIN = timedelta(minutes=30)
"""A market waits this much longer, if it can then share another's run."""
_EVENING = timedelta(hours=18)
_ACCEPTED_DELAY = timedelta(hours=6)
_DAY = timedelta(days=1)
_YEAR = timedelta(days=366)


class RunTime(NamedTuple):
    cron: str
    timezone: str

    def __str__(self) -> str:
        return f"'{self.cron}' in {self.timezone}"


def calendars_in_use(settings: Settings, store: Store | None = None) -> set[str]:
    """Of the listed tickers and the stored ones. A feed names its calendar when first fetched."""
    named = {ticker: entry.calendar for ticker, entry in settings.tickers.items()}
    for ticker in store.tickers() if store else ():
        if store and not named.get(ticker) and (ticker in named or settings.files or not named):
            with suppress(StoreError):
                named[ticker] = store.info(ticker).calendar
    return {calendar or settings.calendar for calendar in named.values()} or {settings.calendar}


def schedules(settings: Settings, store: Store | None = None) -> list[RunTime]:
    """The cron lines of `volar serve`, each with its time zone."""
    calendars, chosen = calendars_in_use(settings, store), settings.schedule
    if chosen.timezone:
        return [RunTime(chosen.cron or _daily(_EVENING), chosen.timezone)]
    if chosen.cron:
        zones = sorted({get_calendar(name).timezone for name in calendars})
        return [RunTime(chosen.cron, zone) for zone in zones]
    times = {(get_calendar(name).timezone, _after_close(name)) for name in calendars}
    if settings.files or any(entry.files for entry in settings.tickers.values()):
        # Files are often dropped an hour or two after the close.
        times |= {(zone, _EVENING) for zone, clock in times if clock < _EVENING}
    return [RunTime(_daily(clock), zone) for zone, clock in _without_near_repeats(times)]


def too_early(settings: Settings, store: Store | None = None) -> Iterator[str]:
    """A warning for each market whose sessions the user's schedule reports a day late."""
    if not (settings.schedule.cron or settings.schedule.timezone):
        return
    run_times = schedules(settings, store)
    for name in sorted(calendars_in_use(settings, store)):
        with suppress(CronSimError, StopIteration):  # Prefect accepts a few more forms.
            if _is_late(name, run_times):
                clock = _after_close(name) % _DAY
                yield (
                    f"The schedule ({', '.join(map(str, run_times))}) does not run between the "
                    f"close of {name} and its next session, so that market's reports are a day "
                    f"old. Run at {RunTime(_daily(clock), get_calendar(name).timezone)} or later, "
                    "or delete `cron` and `timezone` under [schedule] to follow each close."
                )


def _coming_sessions(calendar: str) -> pd.DataFrame:
    today = pd.Timestamp.now("UTC").date()
    return get_calendar(calendar).sessions(today, today + _YEAR)


def _after_close(calendar: str) -> timedelta:
    """The local time, from the session's midnight, by which the year's latest close is final."""
    days = _coming_sessions(calendar)
    closes = days["close"].dt.tz_convert(get_calendar(calendar).timezone).dt.tz_localize(None)
    return ((closes - days.index).max() + _RUN_AFTER).to_pytimedelta()


def _daily(clock: timedelta) -> str:
    hour, minute = divmod(clock % _DAY // timedelta(minutes=1), 60)
    return f"{minute} {hour} * * *"


def _without_near_repeats(times: Collection[tuple[str, timedelta]]) -> list[tuple[str, timedelta]]:
    """Leave out each time that another follows closely all year, as Paris's follows Berlin's."""
    dates = pd.date_range(pd.Timestamp.now().normalize(), periods=53, freq="7D")

    def in_utc(zone: str, clock: timedelta) -> np.ndarray:
        """Seconds since 1970, by each date's offset at noon, when no clock is being changed."""
        noons = (dates + _DAY / 2).tz_localize(zone).as_unit("s")
        return noons.to_numpy("M8[s]").astype(float) + (clock - _DAY / 2).total_seconds()

    day, within = _DAY.total_seconds(), _SHARED_WITHIN.total_seconds()
    kept = {time: in_utc(*time) for time in sorted(times)}
    for time, own in list(kept.items()):
        others = (other for key, other in kept.items() if key != time)
        if any(((other - own) % day <= within).all() for other in others):
            del kept[time]
    return list(kept)


def _is_late(calendar: str, run_times: Collection[RunTime]) -> bool:
    """Whether many sessions wait for a run until long after their close, and into the next."""
    days = _coming_sessions(calendar)
    pairs = list(zip(days["close"][:-1:7], days["open"][1::7], strict=True))
    late = 0
    for close, next_open in pairs:
        final = close + FINAL_AFTER - timedelta(seconds=1)
        run = min(
            next(CronSim(cron, final.tz_convert(zone).to_pydatetime())) for cron, zone in run_times
        )
        late += run > max(next_open, close + _ACCEPTED_DELAY)
    return late > len(pairs) / 4
