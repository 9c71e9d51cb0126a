"""The exact law of Heston's variance some days on."""

import numpy as np
from scipy import stats


def transition_law(process, variance, days):
    decay = np.exp(-process.reversion * days)
    scale = process.vol_of_vol**2 * (1 - decay) / (4 * process.reversion)
    return stats.ncx2(2 * process.feller_ratio, variance * decay / scale, scale=scale)
