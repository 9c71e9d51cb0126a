"""One reader for prices as vendors and people save them.

The layers, from the outside in: `sources` and `parts` find the tables; `text` and `typed` give
them one shape; `plan` decides what the columns mean; `extraction` turns cells into times and
prices; `timing` and `hours_check` decide what the stamps mean; `batches` hands over the result.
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
