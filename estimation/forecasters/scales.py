"""From forecasts of realized variance to the scale of close-to-close returns."""

from collections.abc import Mapping

import numpy as np

from .common import common_values
from .path_dependent import path_terms
from .regression import to_leads
from .sample import Array
from .tracking import Tracked, decaying_mean

FORECAST = "forecast"
"""The term that is the forecast of realized variance at the same lead."""


def scale_terms(days: Tracked) -> dict[str, Array]:
    years = decaying_mean(days.signal, 1000.0, days.signal[0])
    return {
        "constant": np.ones(len(days.sample)),
        "baseline": days.baseline - days.level,
        "mean_years": years - days.level,
        **path_terms(days),
    }


class ReturnScales:
    """The log scale of the return at each lead, for any forecast f of log realized variance:

        2 log scale = level + log ratio + a f + b . terms

    Returns are too noisy for one ticker to improve on the common a and b, so they are not refitted.
    The ratio of squared returns to realized variance is the ticker's own.
    """

    def __init__(self, days: Tracked) -> None:
        self._days, common = days, common_values()
        self._slope = common.scale[common.scale_terms.index(FORECAST)]
        self._rest = self._others(scale_terms(days)) if days.sample.has_returns else None

    def log_scales(self, forecasts: Array, leads: int, rows: slice = slice(None)) -> Array:
        """(rows, leads), given (rows, 22) `forecasts` of log variance less its level."""
        level = self._days.level[rows, None]
        if self._rest is None:
            return (level + to_leads(forecasts, leads)) / 2
        change = to_leads(self._slope * forecasts + self._rest[rows], leads)
        return (change + (level + np.log(self._days.ratio[rows, None]))) / 2

    def _others(self, terms: Mapping[str, Array]) -> Array:
        common = common_values()
        rows = [row for row, name in enumerate(common.scale_terms) if name != FORECAST]
        design = np.column_stack([terms[common.scale_terms[row]] for row in rows])
        return self._days.sample.product(design, common.scale[rows])
