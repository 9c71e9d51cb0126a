"""The way in to one ticker's risk."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.calendars import get_calendar
from ...data.events import EventSource, events_of, read_events
from ...data.realized import History
from ...estimation.risk.settings import RiskSettings
from ...models.errors import InputError
from ..analysis import AnalysisSettings
from .result import Risk

Source = str | PathLike[str] | pd.DataFrame | pd.Series


def risk(
    prices: Source | Sequence[Source] | History,
    calendar: str | None = None,
    events: EventSource | None = None,
    *,
    horizons: Sequence[int] = RiskSettings.horizons,
    tails: Sequence[float] = RiskSettings.tails,
    levels: Sequence[float] = RiskSettings.levels,
    window: int = RiskSettings.window,
    seed: int = RiskSettings.seed,
    models: tuple[str, ...] = AnalysisSettings.models,
    noise: bool = False,
    proxy: Source | History | None = None,
    **reading: Any,
) -> Risk:
    """The risk of one ticker after its last close, as a report's recommended rows give it.

    Args:
        prices: A file, folder, glob or URL, a DataFrame or Series, a list of these, or a
            `History`. Ticks, intraday bars, daily bars, closes and `date,rv,ret` will all do,
            with 20 days or more.
        calendar: The market's trading hours: an exchange's code such as "XLON", "24/5", "24/7"
            or "09:00-17:30 Europe/Paris". By default New York's, if the prices fit them.
        events: A file or DataFrame of splits, dividends, rolls and scheduled days such as
            earnings (docs/events.md).
        horizons, tails, levels: The trading days, tail probabilities and first-passage levels of
            `summary()` and `tables`. The methods of the result take any others too.
        window: The number of latest days that `models` are fitted to.
        seed: Of the simulated paths.
        models: Of "fsv", "rfsv", "heston" and "fou", for `fits` and `tables`.
        noise: Whether the fOU models allow for measurement noise.
        proxy: The prices of a like ticker, whose shocks stand in for a missing past.
        **reading: The options of `volar.data.read_history`, such as tz="UTC" or ticker="SPY".

    Example:
        >>> spy = volar.risk("SPY.csv")
        >>> spy.var(days=10, tail=0.01), spy.touch_probability(level=-0.05, days=10)
    """
    if not isinstance(calendar, str | None):
        raise InputError(f'calendar must be a name such as "XNYS" or "24/7", not {calendar!r}.')
    questions = RiskSettings(horizons, tails, levels, window, seed)  # pyright: ignore[reportArgumentType]
    settings = AnalysisSettings(questions, models, noise)
    declared = None if events is None else read_events(events)
    history = _history("prices", prices, calendar, declared, reading)
    stand_in = None if proxy is None else _history("proxy", proxy, calendar, declared, {})
    own = None if declared is None else events_of(declared, history.ticker)
    return Risk(history, settings, own, stand_in)


def _history(
    name: str,
    prices: Any,
    calendar: str | None,
    events: pd.DataFrame | None,
    reading: Mapping[str, Any],
) -> History:
    if isinstance(prices, History):
        if reading or (calendar and get_calendar(calendar).name != prices.calendar):
            option = next(iter(reading), "calendar")
            raise InputError(
                f"{option} says how to read prices, and a History is already read. Give it to "
                "read_history, or pass the prices themselves."
            )
        return prices
    sources = prices if isinstance(prices, list | tuple) and prices else [prices]
    for source in sources:
        if not isinstance(source, str | PathLike | pd.DataFrame | pd.Series):
            raise InputError(
                f"{name} must be a path, a DataFrame or Series with dates, or a History, not "
                f"{type(source).__name__}. For bare numbers use pd.Series(closes, index=dates)."
            )
        if isinstance(source, str | PathLike) and Path(source, "store", "format.json").is_file():
            raise InputError(
                f"{source} is a home. Pass volar.data.Store(home).history(ticker) as the {name}."
            )
    from ...data.loading import read_history

    chosen = {} if calendar is None else {"calendar": calendar}
    return read_history(prices, events=events, **chosen, **reading)
