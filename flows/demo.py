"""Simulated intraday prices with known parameters, and a book, for trying volar without data."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.calendars import get_calendar
from ..data.prices import Prices
from ..models import FractionalOU, Heston

Process = FractionalOU | Heston

_ROUGH = FractionalOU(reversion=5e-3, mean=-4.6, vol_of_vol=0.2, hurst=0.14)

TRUTH: dict[str, tuple[str, Process]] = {
    "SIM-FSV": ("fsv", FractionalOU(reversion=0.1, mean=-4.6, vol_of_vol=0.1, hurst=0.65)),
    "SIM-HESTON": (
        "heston",
        Heston(reversion=0.045, mean_variance=8.62e-5, vol_of_vol=2.45e-3, correlation=-0.5),
    ),
    "SIM-RFSV": ("rfsv", FractionalOU(reversion=5e-4, mean=-5.0, vol_of_vol=0.3, hurst=0.14)),
    "SIM-BANK": ("rfsv", _ROUGH),
    "SIM-TECH": ("rfsv", replace(_ROUGH, mean=-4.3)),
    "SIM-UTILITY": ("rfsv", replace(_ROUGH, mean=-4.9)),
}
"""Each demo ticker's model and process: three like stock indices, and three like stocks."""

SHOWN_AGAINST_TRUTH = ("SIM-FSV", "SIM-HESTON", "SIM-RFSV")
DEMO_EVE = date(2025, 12, 30)
"""The day before the last. Its report gives the last one a result and a change to show."""

_MARKET = "SIM-HESTON"
_LOADINGS = {
    "SIM-FSV": 0.85,
    "SIM-RFSV": 0.8,
    "SIM-BANK": 0.7,
    "SIM-TECH": 0.65,
    "SIM-UTILITY": 0.4,
}
"""The correlation of each ticker's shocks with the market's."""
_NEXT_EARNINGS = {"SIM-BANK": date(2026, 1, 14), "SIM-TECH": date(2026, 1, 27)}
_EARNINGS_GAP = 0.04  # its standard deviation

_CALENDAR, _LAST_DAY, _DAYS = "XNYS", date(2025, 12, 31), 1250
_BAR_SECONDS, _BARS_A_DAY = 300, 78
_OVERNIGHT_SHARE = 0.25  # of the trading day's variance

_SETTINGS = """\
# The demo's book. Change it, or positions.csv, and run `volar report --home` on this folder.
currency = "USD"
positions_file = "positions.csv"
events = "events.csv"

[[limits]]
measure = "var"
limit = 110_000

[[limits]]
measure = "es"
horizon_days = 10
tail = 0.025
limit = 600_000

[[limits]]
measure = "loss"
limit = 120_000

[[stress]]
name = "Market down 10%"
shocks = { SIM-HESTON = -0.10 }

[[stress]]
name = "Spring 2022"
first_day = 2022-04-01
last_day = 2022-05-31
"""
_SIZES = {
    "SIM-TECH": (2_000_000, 2_600_000),
    "SIM-BANK": (3_000_000, 3_000_000),
    "SIM-RFSV": (2_500_000, 2_500_000),
    "SIM-UTILITY": (-1_500_000, -1_500_000),
    "SIM-FSV": (-1_000_000, -1_000_000),
    "SIM-HESTON": (-2_000_000, -2_000_000),
}
"""On the eve and on the last day."""


def demo_files() -> dict[str, str]:
    """The demo's settings, positions and events, by file name."""
    positions = [
        f"{day},{ticker},{sizes[number]}\n"
        for number, day in enumerate((DEMO_EVE, _LAST_DAY))
        for ticker, sizes in _SIZES.items()
    ]
    events = [
        f"{ticker},{day},earnings,before_open\n"
        for ticker in _NEXT_EARNINGS
        for day in _earnings_days(ticker)
    ]
    return {
        "volar.toml": _SETTINGS,
        "positions.csv": "date,ticker,size\n" + "".join(positions),
        "events.csv": "ticker,date,kind,when\n" + "".join(events),
    }


def demo_prices(seed: int) -> Iterator[Prices]:
    """Five years of 5-minute bars for each ticker of `TRUTH`, which move with one market."""
    sessions, draws = _sessions(_DAYS, _LAST_DAY), {}
    for number, (ticker, (_, process)) in enumerate(TRUTH.items()):
        draws[ticker] = _draw(process, _DAYS, np.random.SeedSequence([seed, number]))
    market, rng = draws[_MARKET], np.random.default_rng([seed, len(TRUTH)])
    for ticker, own in draws.items():
        # A mix of two independent standard normals is one too, so each model still holds.
        loading = _LOADINGS.get(ticker, 1.0)
        shocks = loading * market.shocks + (1 - loading**2) ** 0.5 * own.shocks
        moves = shocks * own.deviations
        if ticker in _NEXT_EARNINGS:
            reporting = sessions.index.isin(pd.DatetimeIndex(_earnings_days(ticker)))
            moves[reporting, 0] += _EARNINGS_GAP * rng.standard_normal(reporting.sum())
        yield _bars(ticker, sessions, moves)


def simulated_prices(
    ticker: str,
    process: Process,
    seed: np.random.SeedSequence,
    *,
    days: int = _DAYS,
    last_day: date = _LAST_DAY,
) -> Prices:
    """Bars in New York's hours, with overnight gaps and half days."""
    draw = _draw(process, days, seed)
    return _bars(ticker, _sessions(days, last_day), draw.shocks * draw.deviations)


class _Draw(NamedTuple):
    """Each of shape (days, 1 + bars): the night, then the bars. Their product is the move."""

    shocks: NDArray[np.float64]
    deviations: NDArray[np.float64]


def _draw(process: Process, days: int, seed: np.random.SeedSequence) -> _Draw:
    path_seed, shock_seed = seed.spawn(2)
    rng, shape = np.random.default_rng(shock_seed), (days, _BARS_A_DAY)
    if isinstance(process, Heston):
        # The gap has no leverage, and `correlation` is that of the close-to-close return.
        in_hours = replace(process, correlation=process.correlation * (1 + _OVERNIGHT_SHARE) ** 0.5)
        path = in_hours.simulate(days, _BARS_A_DAY, seed=path_seed)
        variance = path.variance[0, :-1].reshape(shape)
        bars = np.sqrt((variance + path.variance[0, 1:].reshape(shape)) / 2 / _BARS_A_DAY)
        shocks = np.diff(path.log_return[0]).reshape(shape) / bars
    else:
        log_volatility = process.simulate(days, _BARS_A_DAY, seed=path_seed)[0, :-1]
        variance = np.exp(2 * log_volatility).reshape(shape)
        bars, shocks = np.sqrt(variance / _BARS_A_DAY), rng.standard_normal(shape)
    night = np.sqrt(_OVERNIGHT_SHARE * variance.mean(axis=1))
    return _Draw(
        np.column_stack([rng.standard_normal(days), shocks]), np.column_stack([night, bars])
    )


def _sessions(days: int, last_day: date) -> pd.DataFrame:
    first_day = last_day - timedelta(days=2 * days + 10)
    return get_calendar(_CALENDAR).sessions(first_day, last_day).tail(days)


def _earnings_days(ticker: str) -> list[date]:
    """Every 13 weeks, from the start of the prices to half a year after their end."""
    return [_NEXT_EARNINGS[ticker] + timedelta(weeks=13 * quarter) for quarter in range(-20, 2)]


def _bars(ticker: str, sessions: pd.DataFrame, moves: NDArray[np.float64]) -> Prices:
    returns = moves[:, 1:]
    opens, closes = (sessions[edge].to_numpy("M8[ns]")[:, None] for edge in ("open", "close"))
    ends = opens + np.arange(1, _BARS_A_DAY + 1) * np.timedelta64(_BAR_SECONDS, "s")
    trading = ends <= closes
    gaps = np.zeros_like(returns)
    gaps[:, 0] = moves[:, 0]
    close = 100 * np.exp(np.cumsum((gaps + returns)[trading]))
    open_ = close * np.exp(-returns[trading])
    frame = pd.DataFrame(
        {
            "time": pd.DatetimeIndex(ends[trading], tz="UTC"),
            "open": open_,
            "high": np.maximum(open_, close),
            "low": np.minimum(open_, close),
            "close": close,
        }
    )
    return Prices(
        ticker=ticker,
        kind="bars",
        frame=frame,
        calendar=_CALENDAR,
        source="simulation",
        bar_seconds=_BAR_SECONDS,
        description=f"{len(sessions):,} days of 5-minute bars for {ticker}",
        simulated=True,
    )
