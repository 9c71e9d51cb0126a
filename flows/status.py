"""How fresh each ticker is, and what last went wrong with it."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from ..data.calendars import get_calendar
from ..data.errors import StoreError
from ..data.store import Store
from ..models.errors import InputError
from .config.settings import Settings
from .home import Home
from .outcome import Outcome


@dataclass(frozen=True)
class TickerStatus:
    ticker: str
    last_data: date | None
    last_fit: date | None
    """The last day of the prices that were last fitted or reported on."""
    problem: str | None
    """Why it is stale, if it is."""
    last_error: str | None
    note: str | None = None
    """What limits the verdict."""

    @property
    def is_stale(self) -> bool:
        return (self.problem or "").startswith("stale")

    @property
    def verdict(self) -> str:
        return self.problem or ("failed" if self.last_error else "fresh")


def nothing_stored(home: Home) -> str:
    return (
        f"There are no prices in {home.path} yet. Give `volar run` a file, list tickers in "
        "volar.toml (`volar init` writes one), choose another --home, or try `volar run --demo`."
    )


def require_sources(home: Home, settings: Settings) -> None:
    """Refuse a refresh that would have nothing to work on."""
    if not (settings.tickers or settings.files or home.store().tickers()):
        path = home.settings_file
        remedy = "Add one" if path.exists() else "Write that file with `volar init`, add one"
        raise InputError(f"There is no ticker in {path}. {remedy} and run again.")


def watched_tickers(home: Home, settings: Settings) -> set[str]:
    """Those that a refresh covers: the ones in `volar.toml`, or all if it leaves that open."""
    store = home.store()
    stored = store.tickers() if settings.files or not settings.tickers else ()
    return {*settings.tickers, *stored} - store.removed()


def record(home: Home, outcome: Outcome) -> None:
    """Remember a run's fits and errors. An error stands until its ticker next succeeds."""
    known = home.recall("status")
    fits, before = known.get("fits", {}), known.get("errors", {})
    fits |= {ticker: day.isoformat() for ticker, day in outcome.fitted_until().items()}
    # A young ticker, or one of daily bars, can have risk figures and none of the papers' fits.
    fits |= {entry.ticker: entry.card["last_day"] for entry in outcome.entries}
    # A file that failed is no ticker, and no later run would clear it.
    tickers = {*home.store().tickers(), *home.settings().tickers} - home.store().removed()
    errors = {t: error for t, error in before.items() if t in tickers and t not in outcome.tickers}
    for name, message in outcome.failures.items():
        fresh = {"message": message, "since": f"{pd.Timestamp.now('UTC'):%Y-%m-%d %H:%M} UTC"}
        errors[name] = before[name] if before.get(name, {}).get("message") == message else fresh
    home.remember("status", {"fits": fits, "errors": errors})


def survey(home: Home, settings: Settings, now: pd.Timestamp) -> list[TickerStatus]:
    """The status of every watched ticker, and of any file that the last run could not read."""
    store, known = home.store(), home.recall("status")
    fits, errors = known.get("fits", {}), known.get("errors", {})
    watched, stored = watched_tickers(home, settings), set(store.tickers())
    statuses = []
    for name in sorted(watched | (set(errors) - stored - store.removed())):
        last_fit = date.fromisoformat(fits[name]) if name in fits else None
        error = f"{errors[name]['since']}: {errors[name]['message']}" if name in errors else None
        status = TickerStatus(name, None, last_fit, "no prices", error)
        statuses.append(_with_freshness(status, store, settings, now) if name in stored else status)
    return statuses


def _with_freshness(
    status: TickerStatus, store: Store, settings: Settings, now: pd.Timestamp
) -> TickerStatus:
    if not store.is_whole(status.ticker):
        return replace(status, problem="damaged")
    try:
        info = store.info(status.ticker)
    except StoreError:
        return replace(status, problem="damaged")
    calendar = get_calendar(info.calendar, settings.entry(status.ticker).holidays)
    today, allowed = calendar.last_closed_session(now), settings.schedule.stale_after_days
    problem = note = None
    if (behind := calendar.missed_sessions(info.last_day, today)) > allowed:
        problem = f"stale: prices {behind:,} days behind"
    elif status.last_fit is None:
        problem = "not fitted"
    elif (behind := calendar.missed_sessions(status.last_fit, today)) > allowed:
        problem = f"stale: fit {behind:,} days behind"
    if info.last_day < today and not calendar.knows(today):
        note = (
            f"The holidays of {calendar.name} in {today.year} are not known, so missing days may "
            "be taken for holidays. List them as `holidays` under its tickers in volar.toml."
        )
    return replace(status, last_data=info.last_day, problem=problem, note=note)
