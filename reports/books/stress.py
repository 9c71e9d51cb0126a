"""What if it happens again: the table `stress`, and stressed ES."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ...data.calendars import day_date, day_number
from ...estimation.forecasters.sample import Array
from ...estimation.risk.books.positions import Positions
from ...estimation.risk.books.stress import YEAR, Episode, Past
from .holdings import REGULATORY_TAIL, Stress
from .market import Line, Market, MissingError, positions_of, tickers_of

_WORST = (("worst_day", "Worst day", 1, 5), ("worst_fortnight", "Worst fortnight", 10, 3))
_COLUMNS = ["scenario", "first_day", "last_day", "loss", "kind", "estimated_share"]
_FEWEST_DAYS = 20


class StressTests:
    """Today's open positions through the stored history.

    Attributes:
        problems: By scenario, why it has no loss or covers less than was asked.
    """

    def __init__(self, lines: Sequence[Line], market: Market, empty_figure: float) -> None:
        self._lines, self._market, self._empty_figure = lines, market, empty_figure
        self.problems: dict[str, str] = {}

    def table(self, scenarios: Sequence[Stress] | None = None) -> pd.DataFrame:
        rows = self._standard if scenarios is None else map(self._scenario, scenarios)
        return pd.DataFrame(list(rows), columns=_COLUMNS)

    def stressed_es(self, horizon: int, tails: Array) -> Array:
        if not self._lines:
            return np.full(len(tails), self._empty_figure)
        years = self._past.worst_years(self._positions, horizon, tails)
        return np.array([year.loss for year in years])

    def notes(self) -> Iterator[str]:
        if not self._lines:
            return
        (year,) = self._past.worst_years(self._positions, 1, np.array([REGULATORY_TAIL]))
        first, last = self._dates(year)
        if len(self._past.days) < YEAR:
            yield f"Stressed ES rests on only {len(self._past.days)} days, from {first} to {last}."
        else:
            yield (
                f"The worst year for one-day 97.5% ES ran from {first} to {last}, in a history "
                f"that begins on {day_date(self._past.days[0])}."
            )
        self.table()
        for name in (each.name for each in self._market.settings.stress):
            if name in self.problems:
                yield f"The stress {name!r} {self.problems[name]}"

    @cached_property
    def _standard(self) -> list[tuple]:
        rows = [
            self._row(f"{label} {rank}", kind, episode)
            for kind, label, length, count in (_WORST if self._lines else ())
            for rank, episode in enumerate(self._past.worst(self._positions, length, count), 1)
            if episode.loss > 0
        ]
        return rows + [self._scenario(each) for each in self._market.settings.stress]

    @cached_property
    def _past(self) -> Past:
        return self._past_of(tickers_of(self._lines))

    @cached_property
    def _positions(self) -> Positions:
        return positions_of(self._lines, self._past.tickers)

    def _past_of(self, tickers: Sequence[str]) -> Past:
        market = self._market
        records = {name: market.leg(name, "The ticker").prices for name in tickers}
        proxies = {name: past for name in tickers if (past := market.proxy_prices(name))}
        return Past(records, proxies, market.settings.risk.seed)

    def _scenario(self, stress: Stress) -> tuple:
        kind, loss = "shock" if stress.shocks else "range", self._empty_figure
        try:
            if self._lines:
                return self._shocked(stress) if stress.shocks else self._range(stress)
        except MissingError as missing:
            self.problems[stress.name], loss = f"has no figure. {missing}", np.nan
        return stress.name, stress.first_day, stress.last_day, loss, kind, np.nan

    def _range(self, stress: Stress) -> tuple:
        days = self._past.days
        first, last = (day_number(day) for day in (stress.first_day, stress.last_day) if day)
        start, stop = (int(each) for each in np.searchsorted(days, [first, last + 1]))
        span = f"the history runs from {day_date(days[0])} to {day_date(days[-1])}"
        if start == stop:
            raise MissingError(f"It holds no trading day, and {span}.")
        if first < days[0] or last > days[-1]:
            self.problems[stress.name] = f"covers only part of its range: {span}."
        loss = self._past.loss(self._positions, start, stop)
        return self._row(stress.name, "range", Episode(start, stop, loss))

    def _shocked(self, stress: Stress) -> tuple:
        past, positions = self._past, self._positions
        if not set(stress.shocks) <= set(past.tickers):
            past = self._past_of(sorted({*past.tickers, *stress.shocks}))
            positions = positions_of(self._lines, past.tickers)
        if past.days_with(stress.shocks) < _FEWEST_DAYS:
            raise MissingError(f"Its tickers share fewer than {_FEWEST_DAYS} days.")
        moves = past.moves_given({name: np.log1p(move) for name, move in stress.shocks.items()})
        unset = sum(abs(line.size) for line in self._lines if line.ticker not in stress.shocks)
        loss = -float(positions.gains(moves).sum())
        return stress.name, None, None, loss, "shock", unset / np.abs(positions.sizes).sum()

    def _row(self, name: str, kind: str, episode: Episode) -> tuple:
        share = self._past.estimated_share(self._positions, episode.start, episode.stop)
        return name, *self._dates(episode), episode.loss, kind, share

    def _dates(self, episode: Episode) -> tuple:
        return day_date(self._past.days[episode.start]), day_date(self._past.days[episode.stop - 1])
