"""What the forecasters hand to the scenarios: each day's forecasts, and the effect of events."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .sample import Array, Sample


class SpotOffset(NamedTuple):
    """What the mean and variance of log spot variance exceed those of log realized variance by."""

    mean: float
    variance: float


NO_OFFSET = SpotOffset(0.0, 0.0)


class EventEffects(NamedTuple):
    """What scheduled events and the weekday multiply a session by."""

    ret: Array  # the scale of the close, the low and the high
    gap: Array  # the scale of the overnight return
    variance: Array  # realized variance
    shared: Array  # the factor of `ret` that is not the ticker's own, such as an FOMC day's

    @classmethod
    def none(cls, *shape: int) -> "EventEffects":
        return cls(*np.ones((4, *shape)))


@dataclass(frozen=True)
class Outlook:
    """Forecasts from the close of every day of `sample`, for each of the next `leads` sessions.

    The sample and the forecasts are those of ordinary days: past events are divided out of the
    sample, and the `coming_` properties multiply the events ahead of each origin back in. Rows
    within the window are cross-validated, so their errors are forecast errors.
    """

    sample: Sample
    log_variance: Array  # (days, leads): the mean of log realized variance
    log_scales: Array  # (days, leads): the log scale of the close-to-close return
    events: EventEffects  # each (days,)
    coming: EventEffects  # each (origins, leads)
    offset: SpotOffset = NO_OFFSET
    notes: tuple[str, ...] = ()

    @property
    def leads(self) -> int:
        return self.log_variance.shape[1]

    @property
    def coming_log_variance(self) -> Array:
        """(origins, leads), with the events."""
        return self.log_variance[self.sample.origins] + np.log(self.coming.variance)

    @property
    def coming_scales(self) -> Array:
        """(origins, leads), with the events."""
        return np.exp(self.log_scales[self.sample.origins]) * self.coming.ret

    def from_origin(self, row: int) -> "Outlook":
        """Without the origins before `row`."""
        skipped = row - self.sample.origins.start
        coming = EventEffects(*(values[skipped:] for values in self.coming))
        return replace(self, sample=replace(self.sample, first_origin=row), coming=coming)
