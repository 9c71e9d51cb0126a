"""Replay a book day by day, through the code that makes its reports."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..risk.books.constituent import Constituent
from ..risk.books.dates import book_days
from ..risk.books.forecast import BookForecast
from ..risk.books.outcomes import book_outcomes
from ..risk.books.panel import Member, Panel
from ..risk.books.positions import Positions
from ..risk.books.prices import PriceRecord
from ..risk.settings import RiskSettings

_OLDEST_ORIGIN = 14  # days; longer than any holiday, so the ticker had no forecast then


class Refit(NamedTuple):
    """One refit of one ticker."""

    first_origin: int
    load: Callable[[], Constituent]


def walk_book(
    refits: Mapping[str, Sequence[Refit]],
    prices: Sequence[PriceRecord],
    outcome_prices: Sequence[PriceRecord],
    positions: Positions,
    settings: RiskSettings,
    longer_every: int = 1,
) -> pd.DataFrame:
    """VaR, ES and SpR of `positions` from each close, beside what then happened.

    Args:
        refits: By ticker, in the order of `prices` and of the rows that `positions` refers to.
        outcome_prices: The same prices, with paths as fine as the outcomes should see.
        longer_every: Horizons beyond a day are forecast from every so many closes.

    Returns:
        A row for each measure, horizon, tail and `date`, the horizon's first day. Rows whose
        outcome is unknown are left out. Where SpR's outcome rests on closes alone,
        `breach_probability` is the chance that a close shows a breach.
    """
    tails, horizons = np.array(settings.tails), settings.horizons
    days = book_days([each.days for each in prices])
    days = days[days >= max(each[0].first_origin for each in refits.values())]
    sizes = np.broadcast_to(positions.sizes, (len(days), len(positions.sizes)))
    outcomes = [book_outcomes(outcome_prices, positions, sizes, days, h) for h in horizons]
    wanted = np.isfinite([each.loss for each in outcomes])
    wanted &= (np.array(horizons)[:, None] == 1) | (np.arange(len(days)) % longer_every == 0)

    figures = np.full((4, len(horizons), len(tails), len(days)), np.nan)
    var, es, spr, chance = figures
    for row, panel in _panels(refits, prices, days, settings.seed):
        if not wanted[:, row].any() or panel.age(days[row]) > _OLDEST_ORIGIN:
            continue
        forecast = BookForecast(panel, positions, int(days[row]), horizons, settings.seed)
        for i in np.flatnonzero(wanted[:, row]):
            figures[:3, i, :, row] = forecast.risk(horizons[i], tails)
            chance[i, :, row] = tails
            if not (outcomes[i].on_lows[row] or forecast.is_flat):
                chance[i, :, row] = forecast.returns.spr_close_probability(horizons[i], tails)[0]

    def rows(measure: str, i: int, j: int) -> pd.DataFrame:
        happened, is_var = outcomes[i], measure == "var"
        columns = {
            "date": happened.first_days.astype("M8[D]").astype("M8[ns]"),
            "measure": measure,
            "horizon_days": horizons[i],
            "tail_probability": tails[j],
            "forecast": (var if is_var else spr)[i, j],
            "outcome": happened.loss if is_var else happened.worst_loss,
            "es": es[i, j] if is_var else np.nan,
            "breach_probability": tails[j] if is_var else chance[i, j],
            "outcome_basis": np.where(happened.on_lows & (not is_var), "lows", "closes"),
        }
        return pd.DataFrame(columns).dropna(subset="forecast")

    questions = list(np.ndindex(len(horizons), len(tails)))
    parts = [rows(measure, *each) for measure in ("var", "spr") for each in questions]
    return pd.concat(parts, ignore_index=True)


def _panels(
    refits: Mapping[str, Sequence[Refit]],
    prices: Sequence[PriceRecord],
    days: np.ndarray,
    seed: int,
) -> Iterator[tuple[int, Panel]]:
    """Each row of `days` with its panel, which changes whenever some ticker is refitted."""
    starts = {ticker: [each.first_origin for each in own] for ticker, own in refits.items()}
    changes = np.searchsorted(days, [day for own in starts.values() for day in own])
    for first, stop in pairwise(np.unique([*changes, len(days)]).tolist()):
        members = [
            Member(ticker, record, own[bisect_right(starts[ticker], days[first]) - 1].load())
            for (ticker, own), record in zip(refits.items(), prices, strict=True)
        ]
        panel = Panel(members, seed)
        yield from ((row, panel) for row in range(first, stop))
