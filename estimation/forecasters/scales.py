"""From forecasts of realized variance to the scale of close-to-close returns."""

import numpy as np

from .garch import garch_variance
from .sample import Array, Sample, previous, smoothed

_RATIO_CARRY = 0.5 ** (1 / 125)
_LARGEST_RATIO = 25.0  # a five-sigma day


def log_return_scales(sample: Sample, means: Array) -> Array:
    """(days, leads): log volatility of the close-to-close return, the mean of two forecasts.

    One is realized variance times its recent ratio to squared returns, the other is GARCH.
    """
    if not sample.has_returns:
        return means / 2
    ratios = sample.ret**2 * np.exp(-previous(means[:, 0]))
    for _ in range(2):  # the first limit is itself raised by the days that it cuts
        ratios = np.minimum(ratios, _LARGEST_RATIO * sample.window_mean(ratios))
    ratio = smoothed(ratios, _RATIO_CARRY, sample.window_mean(ratios))
    return (means + np.log(ratio[:, None] * garch_variance(sample, means.shape[1]))) / 4
