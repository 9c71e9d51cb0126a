"""The cleaned prices behind some measured days."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..arrays import Integers
from ..calendars import DAY
from ..prices import Action
from ..staging.rows import Layout, Rows
from .cleaning import Removed, clean_day
from .measuring import last_closes, whole_days
from .rolls import roll_day, splice
from .sessions import split_by_date
from .table import DayTable


def cleaned_prices(
    pieces: Iterable[Rows],
    layout: Layout,
    table: DayTable,
    days: Integers,
    rolls: Sequence[Action] = (),
) -> pd.DataFrame:
    """date, time and price in the trading hours of `days`, whose rows are all in `pieces`."""
    dates, times, prices = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0)]
    records, wanted = table.records, set(days.tolist())
    spoilt = set(records["day"][sum(records[name] for name in Removed._fields) > 0].tolist())
    roll_on = {roll_day(layout, roll): roll for roll in rolls}
    for rows, first, last in whole_days(pieces, layout, min(wanted, default=0)) if wanted else ():
        sessions = split_by_date(rows, layout, first, last)
        edges = (sessions.hours.day, sessions.starts, sessions.stops)
        for day, start, stop in zip(*(column.tolist() for column in edges), strict=True):
            if day not in wanted:
                continue
            time, closes = rows.time[start:stop], rows.values[-1][start:stop]
            if day in spoilt or day in roll_on:
                columns = [column[start:stop].copy() for column in rows.values]
                if day in roll_on:
                    splice(time, columns, roll_on[day])
                earlier = last_closes(records["close"][records["day"] < day])
                clean_day(time, (columns * 4)[:4], earlier, bars=layout.kind == "bars")
                kept = ~np.isnan(columns[-1])
                time, closes = time[kept], columns[-1][kept]
            dates.append(np.full(len(time), day * DAY))
            times.append(time)
            prices.append(closes)
    return pd.DataFrame(
        {
            "date": np.concatenate(dates).view("M8[ns]"),
            "time": pd.DatetimeIndex(np.concatenate(times).view("M8[ns]"), tz="UTC"),
            "price": np.concatenate(prices),
        },
        copy=False,
    )
