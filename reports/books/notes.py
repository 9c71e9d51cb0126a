"""What a book's figures assume, in plain sentences."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...data.calendars import day_date
from ...estimation.risk.books.filling import SAME_CLOSE_HOURS
from ...estimation.risk.books.forecast import BookForecast

if TYPE_CHECKING:
    from .books import Book

_NAMES_SHOWN = 5
_MANY_ESTIMATED = 0.1
_MATERIAL_CHANGE = 0.03


def book_notes(book: "Book") -> Iterator[str]:
    """Unmeasured positions are not among them: they have a table of their own."""
    forecast = book.forecast()
    if forecast is None:
        return
    yield from _currencies(book, forecast)
    yield from _missing_days(book, forecast)
    if not forecast.is_flat:
        yield from _closing_times(forecast)
        yield from _own_events(forecast)
        yield from _intraday(forecast)
    yield from book.stress_tests.notes()


def _currencies(book: "Book", forecast: BookForecast) -> Iterator[str]:
    rates = sorted({rate for line in book.open_lines for rate, _ in line.route})
    if rates:
        yield f"Sizes are converted to {book.currency} by {_listed(rates)}, whose risk counts."
    unnamed = [line.ticker for line in book.open_lines if not book.market.currency(line.ticker)]
    several_markets = np.ptp(forecast.panel.closing_hours) > SAME_CLOSE_HOURS
    if unnamed and (rates or several_markets or len(unnamed) < len(book.open_lines)):
        yield (
            f"Nothing names the currency of {_listed(unnamed)}, so "
            f"{book.currency or 'one currency for all'} is assumed. Set each ticker's currency to "
            "confirm or change that."
        )


def _missing_days(book: "Book", forecast: BookForecast) -> Iterator[str]:
    panel, young, behind = forecast.panel, [], []
    for member, estimated in zip(panel.members, panel.estimated[:, : panel.pool], strict=True):
        name, own = member.ticker, member.forecast
        if own.borrowed:
            yield (
                f"{book.settings.proxies.get(name, 'A proxy')} stands in for the missing past of "
                f"{name}, at a correlation of {own.proxy_correlation:.2f}."
            )
        elif estimated.mean() > _MANY_ESTIMATED:
            young.append((estimated.mean(), f"{name} ({estimated.mean():.0%})"))
        if member.prices.next_session <= forecast.day:
            behind.append(f"{name} ({day_date(member.prices.days[-1])})")
    if young:
        yield (
            f"Some of the {panel.pool:,} past days are missing for "
            f"{_listed([text for _, text in sorted(young, reverse=True)])}. Those moves are "
            "estimated from the other tickers'."
        )
    if behind:
        yield f"The latest close is older than {book.as_of} for {_listed(behind)}."


def _closing_times(forecast: BookForecast) -> Iterator[str]:
    change = float(np.sqrt(forecast.variance.lag_factors[-1])) - 1
    if change > _MATERIAL_CHANGE:
        yield (
            "The markets close at different times, and the early ones follow the late ones on the "
            f"next day. Counting that raises the risk by {change:.0%}."
        )
    elif change < -_MATERIAL_CHANGE:
        yield (
            "The markets close at different times, so part of the hedge works a day late. It does "
            f"not lower the one-day figures, and lowers each later day's risk by {-change:.0%}."
        )


def _own_events(forecast: BookForecast) -> Iterator[str]:
    variance = forecast.variance
    changes = {h: (1 - variance.event_share(h)) ** -0.5 - 1 for h in forecast.horizons}
    horizon = max(changes, key=changes.__getitem__)
    if changes[horizon] > _MATERIAL_CHANGE:
        added = np.sum((variance.own_events**2 - 1)[:, :horizon], axis=1) * forecast.amounts**2
        names = [forecast.panel.members[i].ticker for i in np.argsort(-added) if added[i] > 0]
        yield (
            f"Earnings or other scheduled events of {_listed(names)} raise the {horizon}-day risk "
            f"by about {changes[horizon]:.0%}."
        )


def _intraday(forecast: BookForecast) -> Iterator[str]:
    panel = forecast.panel
    share = forecast.within_day.measured[: panel.pool].mean()
    if share > 1 - _MANY_ESTIMATED:
        return
    lacking = [member.ticker for member in panel.members if not member.prices.paths]
    cause = f"There are no intraday prices for {_listed(lacking)}. " if lacking else ""
    yield (
        f"{cause}On {1 - share:.0%} of the past days, SpR and VolaR assume that the book moves "
        "within the day as a Brownian bridge, with the correlations of its daily returns and each "
        "ticker's own low and high where they are known."
    )


def _listed(names: Sequence[str]) -> str:
    shown, rest = list(names[:_NAMES_SHOWN]), len(names) - _NAMES_SHOWN
    *first, last = [*shown, f"{rest:,} more"] if rest > 0 else shown
    return f"{', '.join(first)} and {last}" if first else last
