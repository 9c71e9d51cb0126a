"""A quick replay of today's book over recent days, for a chart."""

import numpy as np

from ...forecasters.sample import Array
from .dates import Days
from .forecast import BookForecast


def replayed_var(forecast: BookForecast, count: int, tails: Array) -> tuple[Days, Array, Array]:
    """The closes before the last `count` dates, the sizes held at each, and one-day VaR.

    Today's VaR is rescaled by the book's volatility as each of those evenings saw it. A ticker is
    not held before its first day. The shapes are (closes,), (closes, positions), (closes, tails).
    """
    panel, variance, positions = forecast.panel, forecast.variance, forecast.positions
    dates = np.arange(1, variance.shocks.shape[1])[-count:]
    closes = panel.days[dates - 1]
    listed = np.array([closes >= member.prices.days[0] for member in panel.members])
    sizes = positions.sizes * listed[positions.rows].T
    if forecast.is_flat:
        return closes, sizes, np.zeros((len(dates), len(tails)))
    units = [
        each.units[np.minimum(np.searchsorted(each.days, panel.days[dates]), len(each.days) - 1)]
        for each in (member.forecast for member in panel.members)
    ]
    variances = variance.of_amounts(positions.exposures[:, None] * listed * np.array(units))
    variances *= variance.correlation_factors[dates - 1, 0] * variance.lag_factors[0]
    today = positions.to_log(-forecast.var(1, tails))
    growth = np.sqrt(variances / variance.by_lead[0])
    return closes, sizes, -positions.to_money(np.outer(growth, today))
