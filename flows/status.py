"""How fresh each ticker is, and what last went wrong with it."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from ..data.calendars import get_calendar
from ..data.errors import StoreError
from ..data.store import Store
from ..models.errors import InputError
from ..reports.page.entries import missed_sessions
from .config.settings import Settings
from .home import Home
from .outcome import Outcome


@dataclass(frozen=True)
class TickerStatus:
    ticker: str
    last_data: date | None
    last_fit: date | None
    """The last day of the prices that were fitted."""
    problem: str | None
    """Why it is stale, if it is."""
    last_error: str | None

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
    if settings.tickers and not settings.files:
        return set(settings.tickers)
    return {*settings.tickers, *home.store().tickers()}


def record(home: Home, outcome: Outcome) -> None:
    """Remember a run's fits and errors. An error stands until its ticker next succeeds."""
    known = home.recall("status")
    fits, before = known.get("fits", {}), known.get("errors", {})
    fits |= {ticker: day.isoformat() for ticker, day in outcome.fitted_until().items()}
    # A file that failed is no ticker, and no later run would clear it.
    tickers = {*home.store().tickers(), *home.settings().tickers}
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
    for name in sorted(watched | (set(errors) - stored)):
        last_fit = date.fromisoformat(fits[name]) if name in fits else None
        last_data, problem = None, "no prices"
        if name in stored:
            last_data, problem = _freshness(store, name, last_fit, settings, now)
        error = f"{errors[name]['since']}: {errors[name]['message']}" if name in errors else None
        statuses.append(TickerStatus(name, last_data, last_fit, problem, error))
    return statuses


def _freshness(
    store: Store, ticker: str, last_fit: date | None, settings: Settings, now: pd.Timestamp
) -> tuple[date | None, str | None]:
    if not store.is_whole(ticker):
        return None, "damaged"
    try:
        info = store.info(ticker)
    except StoreError:
        return None, "damaged"
    today = get_calendar(info.calendar).last_closed_session(now)
    allowed = settings.schedule.stale_after_days
    if (behind := missed_sessions(info.calendar, info.last_day, today)) > allowed:
        return info.last_day, f"stale: prices {behind:,} days behind"
    if last_fit is None:
        return info.last_day, "not fitted"
    if (behind := missed_sessions(info.calendar, last_fit, today)) > allowed:
        return info.last_day, f"stale: fit {behind:,} days behind"
    return info.last_day, None
