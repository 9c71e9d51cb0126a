"""The desk page and the backtest's page, each a single HTML file (docs/page.md)."""

from .backtest import render_backtest
from .entries import Entry, PageContext, ranked_entries
from .render import render_pages

__all__ = ["Entry", "PageContext", "ranked_entries", "render_backtest", "render_pages"]
