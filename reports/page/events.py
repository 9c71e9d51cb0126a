"""The scheduled events within the horizon, and what they add."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta

from .figures import question_of
from .lookup import Lookup, Row
from .text import Grid, days_text, grid, listed, points, price_fall

_WHEN = {
    "before_open": "before the open",
    "in_session": "in session",
    "after_close": "after the close",
}
_NAMED_TICKERS = 5
_LARGE_SHARE = 0.1
_STILL_FELT = timedelta(days=4)  # an event moves the next session, which may follow a holiday
_NOTE = "Percentage points that the figures of that horizon already include, at the smallest tail."


def coming_events(lookup: Lookup, ticker: str) -> list[Row]:
    """A row for each event, at the smallest tail and the first horizon that holds it.

    `var_added` becomes a share of the price, and `large` says if it is much of the VaR.
    """
    chosen: dict[tuple, Row] = {}
    for row in sorted(lookup.of_ticker("events", ticker), key=question_of):
        # The next events of a stale ticker may be over.
        if row["horizon_days"] >= row["days_ahead"] and row["date"] >= lookup.day - _STILL_FELT:
            chosen.setdefault((row["date"], row["kind"]), row)
    columns = ("horizon_days", "tail_probability", "var")
    losses = lookup.of_ticker("return_risk", ticker, columns) if chosen else []
    for row in chosen.values():
        var = next((own["var"] for own in losses if question_of(own) == question_of(row)), None)
        row["large"] = bool(var) and (row["var_added"] or 0) >= _LARGE_SHARE * var
        if var is not None and row["var_added"] is not None:
            row["var_added"] = price_fall(var) - price_fall(var - row["var_added"])
    return [chosen[key] for key in sorted(chosen)]


def event_grid(lookup: Lookup, ticker: str) -> Grid:
    rows = [[str(row["date"]), _name(row), *_effect(row)] for row in coming_events(lookup, ticker)]
    header = ["Date", "Event", "Horizon", "Adds to VaR", "To the highest VolaR"]
    return grid("Coming events", header, rows, text_columns=2, note=_NOTE)


def calendar_grid(lookup: Lookup, tickers: Iterable[str]) -> Grid:
    """The events of many tickers. Those that share an event share a row."""
    shared = defaultdict(list)
    for ticker in tickers:
        for row in coming_events(lookup, ticker):
            shared[str(row["date"]), _name(row)].append(row)
    rows = []
    for key, members in sorted(shared.items()):
        members.sort(key=lambda row: -(row["var_added"] or 0))
        names = listed([row["ticker"] for row in members], _NAMED_TICKERS)
        rows.append([*key, names, *_effect(members[0])])
    header = ["Date", "Event", "Tickers", "Horizon", "Adds to VaR", "To the highest VolaR"]
    note = _NOTE + " Of several tickers, they are the first one's." * any(
        len(members) > 1 for members in shared.values()
    )
    return grid("Coming events", header, rows, text_columns=3, note=note)


def _name(row: Row) -> str:
    return ", ".join(filter(None, [row["kind"], _WHEN.get(row["when"])]))


def _effect(row: Row) -> Iterator[str]:
    yield days_text(row["horizon_days"])
    yield points(row["var_added"])
    yield points(row["volar_added"])
