"""Volatility-at-risk, VaR and first-passage risk for tickers and books.

    risk = volar.risk("SPY.csv")
    risk.var(days=1, tail=0.01)

    book = volar.book({"AAPL": 1e6, "KO": -5e5}, {"AAPL": "AAPL.csv", "KO": "KO.csv"})
    book.contributions()

Nothing heavy is imported until it is used, and Prefect only by the flows.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._cache import place_compiled_code

if TYPE_CHECKING:
    from .flows.home_book import book
    from .models.errors import VolarError
    from .reports.ticker import risk

    __version__: str

__all__ = ["VolarError", "__version__", "book", "risk"]

_MODULES = {"VolarError": "models.errors", "book": "flows.home_book", "risk": "reports.ticker"}

place_compiled_code()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("volar")
    if name in ("data", "estimation", "models", "reports"):
        return import_module(f".{name}", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
