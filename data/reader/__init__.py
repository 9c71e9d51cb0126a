"""One reader for prices as vendors and people save them.

The layers, from the outside in: `sources` and `formats` find the tables and give them one shape;
`columns` decides what the columns mean; `extraction` turns cells into times and prices; `time`
decides what the stamps mean; `actions` finds splits, dividends and rolls; `batches` (intraday)
and `daily` hand over the result.
"""

from .options import AssumedCalendar, ReadOptions
from .reading import named_tickers, read_prices
from .sources import Source, expand_sources

__all__ = [
    "AssumedCalendar",
    "ReadOptions",
    "Source",
    "expand_sources",
    "named_tickers",
    "read_prices",
]
