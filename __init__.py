"""Volatility-at-risk, VaR and first-passage risk for tickers and books."""

from ._cache import place_compiled_code

place_compiled_code()
