"""Vendors' prices. A feed is a module here with a `fetch` function, named in `FEEDS`."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import import_module
from types import ModuleType

import pandas as pd

from ..errors import FeedError
from ..prices import Prices
from .pauses import begin_refresh
from .request import FeedRequest

__all__ = ["FEEDS", "FeedRequest", "begin_refresh", "fetch_events"]

_LIBRARIES = {"yahoo": "yfinance", "alpaca": "alpaca-py", "binance": "binance-sdk-spot"}


def _module(feed: str) -> ModuleType:
    """Import a feed on first use: its client library is optional, and slow to load."""
    try:
        return import_module(f".{feed}", __name__)
    except ImportError as error:
        library = _LIBRARIES[feed]
        raise FeedError(
            f"The {feed} feed needs the {library} library ({error}). Install it with "
            f'`pip install {library}`, or with `pip install ".[{feed}]"` in a clone of volar.'
        ) from None


def _fetch(feed: str, request: FeedRequest) -> Iterator[Prices]:
    yield from _module(feed).fetch(request)


def fetch_events(feed: str, request: FeedRequest) -> pd.DataFrame | None:
    """The scheduled events that a feed knows for a ticker: ticker, date, kind, when, value.

    They replace those that the feed gave before, from their first date on, so that a moved date
    goes away. None means that the feed has nothing to tell. Raises `FeedError`.
    """
    fetch = getattr(_module(feed), "fetch_events", None)
    return fetch(request) if fetch else None


FEEDS: Mapping[str, Callable[[FeedRequest], Iterator[Prices]]] = {
    feed: partial(_fetch, feed) for feed in _LIBRARIES
}
"""Each feed yields unadjusted bars in batches, oldest first, or raises `FeedError`.

Daily bars, if asked for, come before intraday ones. Splits and dividends come as `actions`.
The batches that came before an error have no gap between them, so the next request can resume
from the last one. A range without bars yields no rows and is no error.
"""
