"""What the forecasters hand to the scenarios: each day's forecasts, and the effect of events."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .sample import Array, Sample


class SpotOffset(NamedTuple):
    """What the mean and variance of log spot variance exceed those of log realized variance by."""

    mean: float
    variance: float


class EventEffects(NamedTuple):
    """Multipliers by session: the sample's days, then the coming ones. 1 on an ordinary day."""

    ret: Array  # of the scale of the close, the low and the high
    gap: Array  # of the scale of the overnight return
    variance: Array  # of realized variance
    shared: Array  # the factor of `ret` that is due to market-wide events, such as an FOMC day

    @classmethod
    def none(cls, sessions: int) -> "EventEffects":
        return cls(*np.ones((4, sessions)))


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
    events: EventEffects  # each (days + leads,)
    offset: SpotOffset = SpotOffset(0.0, 0.0)
    notes: tuple[str, ...] = ()

    @property
    def leads(self) -> int:
        return self.log_variance.shape[1]

    def ahead(self, by_session: Array) -> Array:
        """(origins, leads): one of `events`, on the sessions after each origin."""
        windows = np.lib.stride_tricks.sliding_window_view(by_session[1:], self.leads)
        return windows[self.sample.origins]

    @property
    def coming(self) -> EventEffects:
        """The multipliers of the sessions after each origin: each (origins, leads)."""
        return EventEffects(*map(self.ahead, self.events))

    @property
    def coming_log_variance(self) -> Array:
        """(origins, leads), with the events."""
        return self.log_variance[self.sample.origins] + np.log(self.ahead(self.events.variance))

    @property
    def coming_scales(self) -> Array:
        """(origins, leads), with the events."""
        return np.exp(self.log_scales[self.sample.origins]) * self.ahead(self.events.ret)
