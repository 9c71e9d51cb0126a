"""Vendors' intraday bars. A feed is a module here with a `fetch` function, named in `FEEDS`."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import import_module

from ..errors import FeedError
from ..prices import Prices
from .request import FeedRequest

__all__ = ["FEEDS", "FeedRequest"]

_LIBRARIES = {"yahoo": "yfinance", "alpaca": "alpaca-py", "binance": "binance-sdk-spot"}


def _fetch(feed: str, request: FeedRequest) -> Iterator[Prices]:
    """Import a feed on first use: its client library is optional, and slow to load."""
    try:
        module = import_module(f".{feed}", __name__)
    except ImportError as error:
        library = _LIBRARIES[feed]
        raise FeedError(
            f"The {feed} feed needs the {library} library ({error}). Install it with "
            f'`pip install {library}`, or with `pip install ".[{feed}]"` in a clone of volar.'
        ) from None
    yield from module.fetch(request)


FEEDS: Mapping[str, Callable[[FeedRequest], Iterator[Prices]]] = {
    feed: partial(_fetch, feed) for feed in _LIBRARIES
}
"""Each feed yields unadjusted bars in batches, oldest first, or raises `FeedError`.

The batches that came before an error have no gap between them, so the next request can resume
from the last one. A range without bars yields no rows and is no error.
"""
