"""A ticker's days as estimators and reports need them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...models.text import Text
from ..arrays import Floats
from ..calendars import day_number
from ..prices import Kind
from .path import IntradayPath
from .quality import NOTICES, count
from .series import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BASIS_WORDS = {
    "rv": "realized variance",
    "hourly": "hourly bars",
    "range": "the daily range",
    "returns": "closes alone",
}
_MONTH = 21
_MOST_NOTICES = 10


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """One ticker's daily measures, and what the cleaning did to get them.

    `read_history` and `Store.history` make one. `days` holds the figures, `summary()` describes
    them, `plot()` draws them, and `notices` lists what someone should look at.
    """

    ticker: str
    calendar: str
    days_per_year: int
    kind: Kind
    """That of the finest prices. `days["basis"]` says what each day rests on."""
    returns_per_day: int
    """The number of returns in a typical recent day's realized variance."""
    pattern: Floats | None
    """The relative variance of each of those returns, with mean 1; None where it is unknown."""
    simulated: bool
    quality: pd.DataFrame
    """date (NaT for a whole source), check, action, detail."""
    days: pd.DataFrame
    """By date: rv, ret (a total return), n_returns, flags, the other measures, high, low and
    close; `variance`, that of a full session, positive or NaN; gap, low_return and high_return,
    the log of the open, low and high over the previous close; `basis` (rv, hourly, range or
    returns) and `variance_noise`, the variance of the error in log `variance`."""
    currency: str | None = None
    """That of the prices, if a source names it."""
    path: IntradayPath | None = None
    """The course of the price within each day; None without intraday prices."""
    holidays: tuple[date, ...] = ()
    """The closed days that the user added to the calendar."""
    _grids: tuple[tuple[int, Callable[[int], Grid]], ...] = ()

    def __repr__(self) -> str:
        dates = self.days.index
        span = f" from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}" if len(dates) else ""
        return f"History({self.ticker!r}, {count(len(dates), 'day')}{span}, {self.calendar})"

    @property
    def notices(self) -> pd.DataFrame:
        """The rows of `quality` that someone should act on: guesses, corrections and warnings."""
        return self.quality[self.quality["action"].isin(NOTICES)]

    def grid_on(self, day: date) -> Grid:
        """`returns_per_day` and `pattern` as the history up to `day` would have them."""
        number = day_number(day)
        known = (grid(number) for first_day, grid in self._grids if first_day <= number)
        return next(known, (self.returns_per_day, self.pattern))

    def summary(self) -> str:
        """The span of the days, what they rest on, their volatility, and any notices, as text."""
        facts = self._facts()
        width = max(map(len, facts))
        lines = [f"{name:<{width}}  {value}" for name, value in facts.items()]
        return Text("\n".join([*lines, *self._notice_lines()]))

    def plot(self) -> "Figure":
        """A matplotlib figure of the total return, and of each day's volatility by its basis."""
        from matplotlib import pyplot, ticker

        days = self.days
        figure, (growth, swings) = pyplot.subplots(2, sharex=True, figsize=(9, 6), layout="tight")
        growth.plot(100 * np.exp(days["ret"].fillna(0).cumsum()), color="0.2", linewidth=1)
        growth.set_title(self.ticker, parse_math=False)
        growth.set(ylabel="Value of 100 invested", yscale="log")
        volatility = 100 * np.sqrt(days["variance"] * self.days_per_year)
        bases = days.get("basis", pd.Series("rv", days.index))
        for color, (basis, words) in enumerate(BASIS_WORDS.items()):
            if (shown := volatility[bases == basis].dropna()).size:
                swings.plot(shown, ".", color=f"C{color}", markersize=2.5, label=f"From {words}")
        swings.set(ylabel="Volatility, % a year", yscale="log")
        if swings.lines:
            swings.legend(markerscale=4, frameon=False, ncols=4, loc=(0, 1))
        for axes in (growth, swings):
            axes.yaxis.set_major_formatter("{x:,g}")
            axes.yaxis.set_minor_formatter(ticker.LogFormatter(minor_thresholds=(2, 0.5)))
            axes.spines[["top", "right"]].set_visible(False)
        figure.autofmt_xdate()
        return figure

    def _repr_html_(self) -> str:
        cell = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {cell}>{name}</th><td {cell}>{escape(value)}</td></tr>"
            for name, value in self._facts().items()
        )
        notices = "".join(f"<p>{escape(line)}</p>" for line in self._notice_lines())
        return f"<table>{rows}</table>{notices}"

    def _facts(self) -> dict[str, str]:
        days, usable = self.days, self.days[self.days["variance"] > 0]
        about = [self.calendar, self.currency, "simulated" * self.simulated]
        facts = {"Ticker": f"{self.ticker} ({', '.join(filter(None, about))})", "Days": "none"}
        if len(days):
            span = f"from {days.index[0]:%Y-%m-%d} to {days.index[-1]:%Y-%m-%d}"
            facts["Days"] = f"{len(days):,} {span}, of which {len(usable):,} usable"
        if len(usable):
            bases = usable.get("basis", pd.Series("rv", usable.index)).value_counts()
            parts = (f"{BASIS_WORDS[str(b)]} ({count(n, 'day')})" for b, n in bases.items())
            facts["Variance from"] = ", ".join(parts)
            yearly = usable["variance"] * self.days_per_year
            facts["Volatility"] = (
                f"{yearly.iloc[-_MONTH:].mean() ** 0.5:.1%} a year on the last "
                f"{count(min(_MONTH, len(usable)), 'day')}, {yearly.mean() ** 0.5:.1%} on all"
            )
        if len(returns := days["ret"].dropna()):
            for name, row in (("Worst day", returns.argmin()), ("Best day", returns.argmax())):
                move = np.expm1(returns.to_numpy()[row])
                facts[name] = f"{move:+.1%} on {returns.index[int(row)]:%Y-%m-%d}"
        if len(checks := self.quality["check"].value_counts()):
            facts["Findings"] = ", ".join(f"{check} {n:,}" for check, n in checks.items())
        return facts

    def _notice_lines(self) -> list[str]:
        lines = [
            f"{action.replace('_', ' ').capitalize()}"
            f"{'' if pd.isna(day) else f', {day:%Y-%m-%d}'}: {detail}"
            for day, _, action, detail in self.notices.itertuples(index=False)
        ]
        hidden = len(lines) - _MOST_NOTICES
        return [f"{hidden} earlier notices are in `notices`."] * (hidden > 0) + lines[
            -_MOST_NOTICES:
        ]
