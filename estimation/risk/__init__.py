"""From forecast scales to dated shocks, scenarios and risk measures (docs/forecasts.md)."""
