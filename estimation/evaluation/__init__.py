"""Walk-forward forecasts, and the tests and losses that judge them (docs/backtest.md)."""
