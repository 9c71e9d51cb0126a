"""Yahoo Finance, through yfinance: decades of daily bars, and 60 days of 5-minute bars."""

from .earnings import fetch_events
from .prices import fetch

__all__ = ["fetch", "fetch_events"]
