"""Plain sentences on what a ticker's figures could not take into account."""

import numpy as np

from ...estimation.forecasters.sample import MINIMUM_OBSERVATIONS, Sample

_USUAL_RATIOS = (0.2, 10)
_YEAR = 250


def sample_notes(sample: Sample) -> tuple[str, ...]:
    """Empty for a long history that has returns and intraday lows."""
    notes = []
    if not sample.has_returns:
        notes.append(
            f"Return risk cannot include the overnight gap: that needs close-to-close returns "
            f"(`ret`) on at least {MINIMUM_OBSERVATIONS} days. VaR, ES, SpR and first-passage "
            "figures cover trading hours only, without leverage, and understate the risk of a "
            "position held overnight."
        )
    elif not sample.has_lows:
        notes.append(
            "There are no intraday lows, so SpR and first passage infer each day's low from its "
            "return and realized variance."
        )
    if not _USUAL_RATIOS[0] < sample.variance_ratio < _USUAL_RATIOS[1]:
        notes.append(
            f"Close-to-close variance is {sample.variance_ratio:.3g} times realized variance; "
            "1 to 3 is usual. Check for an unadjusted split, and that `ret` is a log return and "
            "`rv` a daily variance, neither in percent."
        )
    usable = np.flatnonzero(np.isfinite(sample.log_variance))
    if (missing := len(sample) - 1 - usable[-1]) >= 1:
        which = "The last day has" if missing == 1 else f"The last {missing} days have"
        notes.append(f"{which} no usable realized variance; the forecasts rest on earlier days.")
    if sample.proxy_correlation is not None:
        usable = usable[np.isnan(sample.proxy_correlation[usable])]
    if len(usable) < _YEAR:
        notes.append(
            f"Short history: with {len(usable)} usable day{'s' * (len(usable) != 1)}, the "
            "figures lean on what is common to other markets, and their intervals are wide."
        )
    return tuple(notes)
