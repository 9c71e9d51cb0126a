"""What drives a book's risk: the table `contributions`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...estimation.forecasters.sample import Array
from ...estimation.risk.books.attribution import euler_shares, share_without
from ...estimation.risk.books.forecast import BookForecast
from ...estimation.risk.calibration import simulated_returns
from ...estimation.risk.draws import PATHS
from .market import Line, Market, positions_of, tickers_of

if TYPE_CHECKING:
    from .books import Book

# Closing a position is simulated for the largest 20, and for fewer in a book of over 100: each
# takes time in proportion to the book. The other positions' incremental VaR is approximated.
_SIMULATED_CLOSINGS, _CLOSING_WORK = 20, 2000
_FULL_SIMULATIONS = 100  # positions; the smaller ones' stand-alone VaR uses an eighth of the paths
_FIGURES = ["var", "es", "standalone_var", "incremental_var"]


def contribution_table(book: "Book", horizons: Sequence[int], tails: Array) -> pd.DataFrame:
    """A row for each measured ticker, horizon and tail. A position that nets to 0 has zeros."""
    figures = np.zeros((len(_FIGURES), len(book.lines), len(horizons), len(tails)))
    if forecast := book.forecast(horizons[0]):
        is_open = [line.size != 0 for line in book.lines]
        figures[:, is_open] = _figures(book, forecast, horizons, tails)
    lines, horizon, tail = np.indices(figures.shape[1:]).reshape(3, -1)
    labels = {
        "ticker": book.sizes.index[lines],
        "size": book.sizes.to_numpy()[lines],
        "horizon_days": np.array(horizons)[horizon],
        "tail_probability": tails[tail],
    }
    return pd.DataFrame(labels | dict(zip(_FIGURES, figures.reshape(4, -1), strict=True)))


def _figures(book: "Book", forecast: BookForecast, horizons: Sequence[int], tails: Array) -> Array:
    """(figures, open positions, horizons, tails)."""
    lines = book.open_lines
    var, es, standalone, incremental = figures = np.empty(
        (4, len(lines), len(horizons), len(tails))
    )
    for i, horizon in enumerate(horizons):
        risk, shares = forecast.risk(horizon, tails), euler_shares(forecast, horizon, tails)
        var[:, i], es[:, i] = shares.var * risk.var, shares.es * risk.es
        incremental[:, i] = np.outer(1 - share_without(forecast, horizon), risk.var)
    largest = np.argsort(-np.abs(forecast.amounts[forecast.positions.rows]), kind="stable")
    for rank, i in enumerate(largest):
        paths = PATHS if rank < _FULL_SIMULATIONS else PATHS // 8
        standalone[i] = _standalone(lines[i], book.market, forecast, horizons, tails, paths)
    whole = _vars(forecast, horizons, tails)
    for i in largest[: min(_SIMULATED_CLOSINGS, _CLOSING_WORK // len(lines))]:
        rest = book.what_if({lines[i].ticker: -lines[i].size}).forecast(horizons[0])
        incremental[i] = whole - (_vars(rest, horizons, tails) if rest else 0)
    return figures


def _standalone(
    line: Line,
    market: Market,
    forecast: BookForecast,
    horizons: Sequence[int],
    tails: Array,
    paths: int,
) -> Array:
    unit = line._replace(size=float(np.sign(line.size)))
    key = unit, tuple(horizons), tuple(tails), paths
    if key not in market.standalone:
        tickers = tickers_of([unit])
        positions = positions_of([unit], tickers)
        if line.route:
            panel = market.panel(tickers)
            alone = BookForecast(panel, positions, forecast.day, forecast.horizons, forecast.seed)
            market.standalone[key] = _vars(alone, horizons, tails)
        else:  # the ticker's own simulation gives the same, sooner
            own = market.leg(line.ticker).blocks[-1]
            shocks, scales = own.shocks(line.size), (own.scales * own.own_events)[-1:]
            returns = simulated_returns(shocks, scales, forecast.horizons, forecast.seed, paths)
            losses = np.vstack([returns.law(horizon).quantile(tails) for horizon in horizons])
            market.standalone[key] = -positions.to_money(-losses)
    return abs(line.size) * market.standalone[key]


def _vars(forecast: BookForecast, horizons: Sequence[int], tails: Array) -> Array:
    return np.array([forecast.var(horizon, tails) for horizon in horizons])
