"""Volatility-at-risk, VaR and first-passage risk for tickers and books."""
