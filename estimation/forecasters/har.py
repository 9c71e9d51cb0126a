"""HAR (Corsi, 2009), with the terms of HARQ and of semivariance HAR where the days have them."""

import numpy as np

from ..har import AUXILIARIES, trailing_means
from .sample import Array, previous
from .tracking import Tracked, decaying_mean

_WINDOWS = AUXILIARIES["extended"]
_LONG_HALF_LIFE = 1000.0


def har_terms(days: Tracked) -> dict[str, Array]:
    """Means of log variance over 1, 2, 5, 10, 22 and 66 days and several years, less the level."""
    means = trailing_means(days.signal, _WINDOWS) - days.level
    terms = {f"mean_{window}": mean for window, mean in zip(_WINDOWS, means, strict=True)}
    terms["mean_years"] = decaying_mean(days.signal, _LONG_HALF_LIFE, days.signal[0]) - days.level
    return terms | _intraday_terms(days)


def _intraday_terms(days: Tracked) -> dict[str, Array]:
    """Variance that came in one burst fades sooner, and variance that came from falls lasts."""
    sample = days.sample
    if sample.quarticity is None or sample.downside is None:
        return {}
    known = np.flatnonzero(sample.quarticity > 0)
    if not len(known) or known[0] >= sample.window:
        return {}
    logs, burst = np.log(sample.quarticity[known]), np.zeros(len(sample))
    burst[known] = logs - decaying_mean(logs, 250.0, logs[0])
    return {
        "quarticity": burst,
        "quarticity_surprise": burst * np.nan_to_num(days.signal - previous(days.baseline)),
        "semivariance": np.nan_to_num(2 * sample.downside - 1),
    }
