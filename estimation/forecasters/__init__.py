"""Forecasters of daily variance, and their combination (docs/forecasts.md)."""
