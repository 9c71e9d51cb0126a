"""A quick replay of today's book over recent days, for a chart."""

import numpy as np

from ...forecasters.sample import Array
from .dates import Days
from .forecast import BookForecast


def replayed_var(forecast: BookForecast, count: int, tails: Array) -> tuple[Days, Array]:
    """The closes before the last `count` dates, and one-day VaR (closes, tails) from each.

    Today's VaR is rescaled by the book's volatility as each of those evenings saw it.
    """
    panel, variance = forecast.panel, forecast.variance
    dates = np.arange(1, variance.shocks.shape[1])[-count:]
    if forecast.is_flat:
        return panel.days[dates - 1], np.zeros((len(dates), len(tails)))
    units = [
        each.units[np.minimum(np.searchsorted(each.days, panel.days[dates]), len(each.days) - 1)]
        for each in (member.forecast for member in panel.members)
    ]
    variances = variance.of_amounts(forecast.positions.exposures[:, None] * np.array(units))
    variances *= variance.correlation_factors[dates - 1, 0] * variance.lag_factors[0]
    today = forecast.positions.to_log(-forecast.var(1, tails))
    growth = np.sqrt(variances / variance.by_lead[0])
    return panel.days[dates - 1], -forecast.positions.to_money(np.outer(growth, today))
