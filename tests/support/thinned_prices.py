"""The same prices at several resolutions, as batches of one ticker."""

import pandas as pd
from price_cases import PRICES

from volar.data.prices import Prices
from volar.data.realized import MeasureOptions, daily_histories

_OHLC = dict(zip(PRICES, ["first", "max", "min", "last"], strict=True))


def coarser(frame, count):
    """Bars made of `count` of a day's bars. The day's last may be shorter."""
    place = frame.groupby("date").cumcount() // count
    merged = frame.groupby(["date", place]).agg({"time": "first", **_OHLC})
    merged["time"] += (count - 1) * frame["time"].diff().min()
    return merged.reset_index(level="date").reset_index(drop=True)


def daily(frame):
    merged = frame.groupby("date").agg(_OHLC).reset_index()
    return merged.assign(date=pd.to_datetime(merged["date"]))


def closes_alone(frame):
    return frame.assign(open=float("nan"), high=float("nan"), low=float("nan"))


def series(frame, minutes=None, actions=(), calendar="XNYS"):
    """A batch of bars of `minutes`, or of daily bars."""
    if minutes is None:
        return Prices("ABC", "daily_bars", frame, calendar, "daily", actions=tuple(actions))
    seconds = 60 * minutes, 60 * max(minutes, 5)
    return Prices("ABC", "bars", frame, calendar, f"{minutes}min", *seconds, actions=tuple(actions))


def joined(*batches, **options):
    [result] = daily_histories(batches, MeasureOptions(**options))
    return result
