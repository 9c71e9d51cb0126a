"""Log-linear Realized GARCH with leverage, at common values.

    h[t+1] = persistence h[t] + news x[t] + leverage z[t] + size (z[t]^2 - 1),  z = r / exp(h / 2)

Here h and x are the log of the return's variance and of realized variance, each less its level.
"""

import math

import numpy as np
from numba import njit

from .common import common_values
from .sample import Array, previous
from .tracking import Tracked


def realized_garch_terms(days: Tracked) -> dict[str, Array]:
    return {"realized_garch": log_variances(days, np.array(common_values().realized_garch))}


def log_variances(days: Tracked, parameters: Array) -> Array:
    """(days,): h for the next day. `parameters` are persistence, news, leverage and size."""
    returns = days.moves * np.exp(np.nan_to_num(previous(days.baseline - days.level)) / 2)
    return _recursion(days.signal - days.level, returns, parameters)


@njit(cache=True, nogil=True)
def _recursion(measures: Array, returns: Array, parameters: Array) -> Array:
    persistence, news, leverage, size = parameters
    h, out = 0.0, np.empty(len(returns))
    for day, measure in enumerate(measures):
        z = min(max(returns[day] * math.exp(-h / 2), -5.0), 5.0)
        h = out[day] = persistence * h + news * measure + leverage * z + size * (z * z - 1)
    return out
