"""Volatility driven by fractional Brownian motion: fOU and rough Bergomi."""
