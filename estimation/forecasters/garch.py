"""A variance from returns alone, which sees the overnight moves that realized variance misses."""

import numpy as np

from .sample import Array, Sample, smoothed

# Textbook daily values. Estimating them on each window forecast worse than fixing them.
_NEWS, _CARRY = 0.10, 0.85
# Who raises the variance: falls alone (equities), both signs (currencies) or rises alone.
_ASYMMETRIES = (1.0, 0.0, -1.0)


def garch_variance(sample: Sample, leads: int) -> Array:
    """(days, leads): GJR-GARCH forecasts of the squared return, reverting to the window's mean v.

        g[t+1] = 0.05 v + 0.10 (1 - a sign(r[t])) r[t]^2 + 0.85 g[t]

    The asymmetries a are averaged by the square root of their likelihood in the window; the root
    allows for fat tails, which make a Gaussian likelihood too sure of itself.
    """
    level, ret = sample.return_variance, sample.ret
    news_share = _NEWS / (1 - _CARRY)
    variances, scores = [], []
    for asymmetry in _ASYMMETRIES:
        news = (1 - asymmetry * np.sign(ret)) * ret**2
        variance = (1 - news_share) * level + news_share * smoothed(news, _CARRY, level)
        ahead = variance[: sample.window - 1]
        variances.append(variance)
        scores.append(-np.nansum(np.log(ahead) + ret[1 : sample.window] ** 2 / ahead) / 4)
    weights = np.exp(np.array(scores) - max(scores))
    tomorrow = (weights[:, None] * np.array(variances)).sum(axis=0) / weights.sum()
    return level + (tomorrow[:, None] - level) * (_NEWS + _CARRY) ** np.arange(leads)
