"""Books against what then happened: the backtest, and the outcomes of published figures."""

import pickle
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np
import pandas as pd

from ...estimation.evaluation.book_walk import Refit, walk_book
from ...estimation.evaluation.scores import score_books
from ...estimation.risk.books.constituent import Constituent
from ...estimation.risk.books.outcomes import book_outcomes
from .holdings import BookSettings, Holding, by_book
from .legs import Leg
from .market import Market, positions_of, tickers_of
from .tables import BOOK_FORECASTS


def book_backtest(
    holdings: Sequence[Holding],
    legs: Mapping[str, Leg],
    settings: BookSettings,
    unmeasured: Mapping[str, str] | None = None,
    *,
    longer_every: int = 1,
) -> dict[str, pd.DataFrame]:
    """Each book's VaR, ES and SpR from every close on which all its tickers have a forecast.

    Every forecast starts from the sizes of `holdings`, and is the one that a report gives for that
    day.

    Args:
        legs: From `walk_leg`. Each is read once, and its refits then wait in a temporary file.
        longer_every: Horizons beyond a day, which take most of the time, are forecast from every
            so many closes. The tests in `book_scores` then allow for more overlap than there is.

    Returns:
        The tables `book_forecasts` and `book_scores`. In the scores, `complete` is false for a book
        that was tested without the positions that cannot be measured.
    """
    parts, complete = [], {}
    with tempfile.TemporaryFile() as file:
        spooled = _Spooled(legs, file)
        market = Market(holdings, spooled, settings, unmeasured or {})
        for name, held in by_book(holdings).items():
            lines, missing = market.lines(held)
            complete[name] = not missing
            if lines := [line for line in lines if line.size] or lines:
                tickers = tickers_of(lines)
                forecasts = walk_book(
                    {ticker: spooled.refits[ticker] for ticker in tickers},
                    [market.leg(ticker).prices for ticker in tickers],
                    [market.leg(ticker).outcome_prices for ticker in tickers],
                    positions_of(lines, tickers),
                    replace(settings.risk, tails=settings.tails),
                    longer_every,
                )
                parts.append(forecasts.assign(book=name)[BOOK_FORECASTS.names])
    parts = [part for part in parts if len(part)] or [BOOK_FORECASTS.empty_table().to_pandas()]
    forecasts = pd.concat(parts, ignore_index=True)
    scores = score_books(forecasts)
    scores["complete"] = scores["book"].map(complete).astype(bool)
    return {"book_forecasts": forecasts, "book_scores": scores}


def realized_losses(
    sizes: pd.DataFrame,
    legs: Mapping[str, Leg],
    settings: BookSettings,
    horizon: int,
    margined: Collection[str] = (),
) -> pd.DataFrame:
    """What each row of `sizes` lost over `horizon` days from the close of its date.

    Args:
        sizes: By date and ticker, in the book's currency; 0 where a ticker was not held.
        settings: `Book.settings`, which names the currencies.

    Returns:
        By the same dates: `date`, the horizon's first day; `loss`; and `worst_loss`, at any moment
        where the tickers have intraday prices (`on_lows`) and else at any close. They are unknown
        until the horizon has passed for every ticker held.
    """
    sizes = sizes.fillna(0.0)
    holdings = [
        Holding(str(name), 1.0, currency=settings.currency, margined=name in margined)
        for name in sizes
    ]
    market = Market([], legs, settings, {})
    lines = market.priced_lines(holdings)
    table = pd.DataFrame({"date": pd.NaT, "loss": np.nan, "worst_loss": np.nan}, sizes.index)
    table["on_lows"] = False
    if lines and len(sizes):
        tickers, priced = tickers_of(lines), [line.ticker for line in lines]
        outcomes = book_outcomes(
            [market.leg(ticker).outcome_prices for ticker in tickers],
            positions_of(lines, tickers),
            sizes[priced].to_numpy(float),
            pd.DatetimeIndex(sizes.index).to_numpy().astype("M8[D]").astype(np.int64),
            horizon,
        )
        known = np.isfinite(outcomes.loss) & ~sizes.drop(columns=priced).to_numpy().any(axis=1)
        days = outcomes.first_days.astype("M8[D]").astype("M8[ns]")
        table["date"] = np.where(outcomes.first_days < 0, np.datetime64("NaT", "ns"), days)
        table["loss"] = np.where(known, outcomes.loss, np.nan)
        table["worst_loss"] = np.where(known, outcomes.worst_loss, np.nan)
        table["on_lows"] = known & outcomes.on_lows
    return table


class _Spooled(Mapping[str, Leg]):
    """Legs that keep only their last refit in memory: twenty years of them take 10 MB a ticker."""

    def __init__(self, legs: Mapping[str, Leg], file: IO[bytes]) -> None:
        self._legs, self._file = legs, file
        self.refits: dict[str, list[Refit]] = {}

    def __getitem__(self, ticker: str) -> Leg:
        leg = self._legs[ticker]
        self.refits[ticker] = []
        for block in leg.blocks:
            place = self._file.seek(0, 2)
            pickle.dump(block, self._file)
            self.refits[ticker].append(Refit(int(block.origins[0]), partial(self._read, place)))
        return replace(leg, blocks=leg.blocks[-1:])

    def __contains__(self, ticker: object) -> bool:
        return ticker in self._legs

    def __iter__(self) -> Iterator[str]:
        return iter(self._legs)

    def __len__(self) -> int:
        return len(self._legs)

    def _read(self, place: int) -> Constituent:
        self._file.seek(place)
        return pickle.load(self._file)
