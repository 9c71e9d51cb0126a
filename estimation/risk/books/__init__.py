"""A book's risk: its tickers are put on common dates and combined into one series of shocks."""
