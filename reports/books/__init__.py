"""The risk of a book of positions (docs/books.md)."""

from .backtest import book_backtest, realized_losses
from .books import Book, make_books
from .from_prices import book
from .holdings import BookSettings, Holding, Stress
from .legs import Leg, book_leg, walk_leg
from .market import tickers_needed
from .tables import BOOK_TABLES, arrow_tables, tables_of

__all__ = [
    "BOOK_TABLES",
    "Book",
    "BookSettings",
    "Holding",
    "Leg",
    "Stress",
    "arrow_tables",
    "book",
    "book_backtest",
    "book_leg",
    "make_books",
    "realized_losses",
    "tables_of",
    "tickers_needed",
    "walk_leg",
]
