"""Comparing what stores hold, and daily bars to put in them."""

from dataclasses import replace

from price_cases import assert_same_history

from volar.data.prices import Prices


def assert_same_figures(left, right):
    """The same histories, but for the record of how the store came by its prices."""

    def plain(history):
        quality = history.quality[history.quality["check"] != "correction"]
        return replace(history, quality=quality.reset_index(drop=True))

    assert_same_history(plain(left), plain(right))


def daily_bars(frame, source="daily.csv", **fields):
    """A batch of the daily bars of 5-minute bars."""
    days = frame.groupby("date").agg(
        {"open": "first", "high": "max", "low": "min", "close": "last"}
    )
    days = days.reset_index().astype({"date": "M8[ns]"})
    return Prices("ABC", "daily_bars", days, "XNYS", source, **fields)
