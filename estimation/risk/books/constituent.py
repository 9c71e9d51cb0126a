"""What a book needs of one ticker's forecast."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...forecasters.outlook import Outlook
from ...forecasters.sample import Array, previous
from ..shocks import Shocks, daily_shocks, drawable_rows, error_spread, volatility_shocks
from .dates import Days, rows_on
from .kernels import widened

REVISION_STEP = 1 / 32


class VolatilityInputs(NamedTuple):
    """For VolaR, from the last origin."""

    errors: Array  # (days,): the first column of `VolatilityShocks.revisions`; NaN where unknown
    steps: NDArray[np.int8]  # (days, leads): the other columns, in units of `REVISION_STEP`
    log_variance: Array  # (leads,), without the ticker's own events
    own_events: Array  # (leads,): multipliers of the variance
    spread: float


@dataclass(frozen=True)
class Constituent:
    """A ticker's shocks by date, and its scales from each origin of one refit block.

    `close`, `low`, `high` and `revisions` are those of `Shocks`. They run on past the window.
    """

    days: Days
    close: Array
    low: Array
    high: Array
    revisions: Array
    units: Array  # (days,): the log return for which a shock of 1 stood that day
    window_end: int  # the last day that can be drawn
    origins: Days
    scales: Array  # (origins, leads), with market-wide events and without the ticker's own
    own_events: Array  # (origins, leads): multipliers of those scales
    volatility: VolatilityInputs | None
    borrowed: int  # the leading days that are a proxy's
    proxy_correlation: float

    @classmethod
    def of(cls, outlook: Outlook, leads: int, with_volatility: bool = True) -> "Constituent":
        """From an outlook whose sample has dates."""
        sample, events = outlook.sample, outlook.events
        daily = daily_shocks(outlook)
        days = daily.dates.astype(np.int32)
        later = sample.window + np.flatnonzero(np.isfinite(daily.close[sample.window :]))
        rows = np.append(drawable_rows(sample, daily), later)
        kept = daily.take(rows)
        units = np.exp(previous(outlook.log_scales[:, 0])) * events.ret[: len(days)]
        own = np.maximum(outlook.coming.ret / outlook.coming.shared, 1)[:, :leads]
        return cls(
            days[rows],
            kept.close,
            kept.low,
            kept.high,
            kept.revisions[:, :leads].astype(np.float16),
            units[rows].astype(np.float32),
            int(days[sample.window - 1]),
            days[sample.origins],
            outlook.coming_scales[:, :leads] / own,
            own,
            _volatility(outlook, days[rows], own[-1]) if with_volatility else None,
            int(np.sum(~kept.observed)),
            1.0 if sample.proxy_correlation is None else float(sample.proxy_correlation[0]),
        )

    @property
    def pool(self) -> int:
        """The number of leading days that can be drawn."""
        return int(np.searchsorted(self.days, self.window_end, "right"))

    def shocks(self, size: float) -> Shocks:
        """Those that the ticker's own scenarios draw from, as a position of `size` sees them."""
        columns = self.close, self.low, self.high, widened(self.revisions)
        observed = np.arange(len(self.days)) >= self.borrowed
        shocks = Shocks(self.days.astype("M8[D]"), *columns, observed).take(slice(self.pool))
        return shocks if size > 0 else shocks.mirror


def _volatility(outlook: Outlook, days: Days, own_events: Array) -> VolatilityInputs:
    leads, spread = len(own_events), error_spread(outlook)
    shocks = volatility_shocks(outlook, spread)
    rows = rows_on(shocks.dates.astype(np.int32), days)
    errors = np.where(rows >= 0, shocks.revisions[rows, 0], np.float32(np.nan))
    steps = np.rint(np.clip(shocks.revisions[:, :leads] / REVISION_STEP, -127, 127)).astype(np.int8)
    own = np.where(own_events > 1 + 1e-9, outlook.coming.variance[-1, :leads], 1).clip(1)
    means = outlook.coming_log_variance[-1, :leads] - np.log(own)
    return VolatilityInputs(
        errors, steps[rows] * (rows[:, None] >= 0), means, own, float(spread[-1])
    )
