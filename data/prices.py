"""Prices as readers and feeds hand them to the store: one shape, whatever the source."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import pandas as pd

Kind = Literal["bars", "ticks", "daily", "daily_bars"]
ActionKind = Literal["split", "dividend", "roll"]
SOME_TIME = -1
"""The `time` of a roll that fell within its day's session, at an unknown moment."""


class Finding(NamedTuple):
    """One row of the `quality` table. `date` is None where it concerns a whole source."""

    date: date | None
    check: str
    action: str
    detail: str


class Action(NamedTuple):
    """A change in the price that is no gain or loss to the holder."""

    date: date
    """The first day that trades without the dividend, in the new shares or in the new contract."""
    kind: ActionKind
    value: float
    """split: new shares per old. dividend: cash per share, in the units of that day's prices as
    the source gives them. roll: the new contract's price less the old one's, NaN if unknown."""
    applied: bool = False
    """Whether the source's prices are adjusted for it already."""
    time: int | None = None
    """For a roll in intraday prices: the new contract's first stamp, in UTC nanoseconds."""


def splits_are_known(since: date) -> Action:
    """Says that from `since` on, a source lists or adjusts for every split, so none is guessed."""
    return Action(since, "split", 1.0, applied=True)


def dividends_are_applied(since: date) -> Action:
    """Says that from `since` on, a source's prices are adjusted for dividends, listed or not."""
    return Action(since, "dividend", 0.0, applied=True)


@dataclass(frozen=True)
class Prices:
    """A batch of one ticker's raw prices, uncleaned and in the order of the source.

    A large source comes as many batches. The columns of `frame` depend on `kind`:

    - bars: `time` (datetime64[ns, UTC], the END of the bar), `open`, `high`, `low`, `close`
      (float64; the first three are NaN where the source has a single price).
    - ticks: `time`, `close` (the trade, or the middle of the quote).
    - daily: `date` (datetime64[ns], no zone), `rv`, `ret` (NaN where absent).
    - daily_bars: `date`, `open`, `high`, `low`, `close` (the first three NaN where absent).
    """

    ticker: str
    kind: Kind
    frame: pd.DataFrame
    calendar: str
    source: str
    """The file or feed, for messages and the manifest. Never holds a secret."""
    bar_seconds: int = 0
    """Length of a bar; 0 for ticks, daily values and daily bars."""
    interval_seconds: int = 300
    """Step of the grid on which realized variance is taken."""
    description: str = ""
    """One line that says how the source was read."""
    findings: tuple[Finding, ...] = ()
    """What the reader had to set aside or assume."""
    simulated: bool = False
    actions: tuple[Action, ...] = ()
    """The splits, dividends and rolls that the source reports."""
    currency: str | None = None
    """As the source names it, such as USD; None if it does not say."""
