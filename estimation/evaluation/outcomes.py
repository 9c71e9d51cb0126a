"""What came to pass after each origin, in the units of the forecasts."""

from typing import NamedTuple

import numpy as np

from ..forecasters.sample import Array, Sample, upcoming


class Outcomes(NamedTuple):
    """Each of shape (origins,); NaN where a day that it needs is unusable or still to come."""

    volar: Array  # the realized volatility of the horizon's last day
    max_volar: Array  # the highest one within the horizon
    var: Array  # the loss at the horizon
    spr: Array  # the worst loss before it
    on_lows: np.ndarray  # whether `spr` saw every day's intraday low, and not just its close


def outcomes(sample: Sample, horizon: int) -> Outcomes:
    log_variance, ret, low = (
        upcoming(values[sample.origins], horizon)
        for values in (sample.log_variance, sample.ret, sample.low)
    )
    volatility, loss = np.exp(log_variance / 2), -np.cumsum(ret, axis=1)
    on_lows = np.isfinite(low.sum(axis=1))
    dips = np.where(on_lows[:, None], np.maximum(ret - low, 0), 0)
    worst = np.maximum((loss + dips).max(axis=1), 0)
    return Outcomes(volatility[:, -1], volatility.max(axis=1), loss[:, -1], worst, on_lows)
