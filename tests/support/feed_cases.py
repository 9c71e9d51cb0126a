"""Shorthands for the tests of the feeds, which all take place on one Wednesday evening."""

import pandas as pd

from volar.data.feeds import FEEDS, FeedRequest

NOW = pd.Timestamp("2025-03-12 23:00", tz="UTC")


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def fetch(server, symbol="ABC", *, start=None, end=NOW, calendar="XNYS", **options):
    """The iterator of batches that the server's feed gives."""
    return FEEDS[server.feed](FeedRequest("TICKER", symbol, calendar, start, end, **options))


def by_length(batches):
    """The last batch of each bar length in seconds, 0 for daily bars."""
    return {batch.bar_seconds: batch for batch in batches}


def joined(batches):
    return pd.concat([batch.frame for batch in batches], ignore_index=True)


def assert_bars(batches, expected):
    pd.testing.assert_frame_equal(
        joined(batches), expected.reset_index(drop=True), check_exact=True
    )
