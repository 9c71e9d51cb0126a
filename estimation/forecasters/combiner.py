"""The combiner: one regression on every forecaster's terms gives the recommended forecast."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .event_effects import LearntEffects
from .outlook import EventEffects, Outlook
from .registry import FORECASTERS, IN_EVERY_ROW
from .regression import Regression, to_leads
from .rescaled import Departure
from .sample import Array, Sample, previous
from .scales import ReturnScales
from .schedule import Schedule
from .tracking import AFTERSHOCK_DECAY, ORDINARY_ERROR, aftershocks, log_bias, track

Terms = Mapping[str, Array]
_RECENT_DAYS = 5  # whose noise the coming days are taken to have


def outlook_of(sample: Sample, leads: int, schedule: Schedule | None = None) -> Outlook:
    """The recommended forecast from each origin of `sample`, up to `leads` sessions ahead."""
    return Combiner(sample, leads, schedule).combined()


def left_out(name: str, error: Exception) -> str:
    """The note on a forecaster or a fit that failed."""
    return f"{name} is left out, because it failed: {str(error).rstrip('.') or repr(error)}."


class Combiner:
    """Runs the forecasters on a sample's ordinary days. One that fails is left out, with a note."""

    def __init__(self, sample: Sample, leads: int, schedule: Schedule | None = None) -> None:
        self.leads, self.notes = leads, []
        self.schedule, self._effects = None, None
        self._noise, self._past = np.full(len(sample), sample.noise), EventEffects.none(len(sample))
        if sample.dates is not None:
            self.schedule = schedule or Schedule.of(sample.dates, leads)
            self._effects = LearntEffects.of(sample, self.schedule)
            sample, self._past = self._effects.past(self.schedule)
        self.days = track(sample)
        self._scales = ReturnScales(self.days)
        found = {name: self.tried(name, partial(f, self.days)) for name, f in FORECASTERS.items()}
        self.terms = {name: terms for name, terms in found.items() if terms is not None}

    def tried(self, name: str, make: Callable[[], Terms]) -> Terms | None:
        """The terms that `make` gives, or None if it fails."""
        try:
            terms = make()
            for term, values in terms.items():
                if values.shape != self.days.level.shape or not np.isfinite(values).all():
                    raise ValueError(f"its term {term} is not a finite number on every day")
        except Exception as error:  # whatever went wrong, the other forecasters still serve
            self.notes.append(left_out(name, error))
            return None
        return terms

    def coming(self, origins: slice, schedule: Schedule | None) -> EventEffects:
        """The multipliers of the sessions after `origins`: their events, and any aftershock."""
        extra = aftershocks(self.days)[origins, None] * AFTERSHOCK_DECAY ** np.arange(self.leads)
        factor = np.exp(extra / 2)  # of the return's scale, and of realized variance
        if self._effects is None or schedule is None:
            return EventEffects(factor, factor, factor, factor)
        scheduled = self._effects.coming(schedule, origins, self.leads)
        return EventEffects(*(values * factor for values in scheduled))

    def combined(self) -> Outlook:
        return replace(self._outlook, notes=tuple(self.notes))

    def alone(self, terms: Terms, origins: slice) -> Departure:
        """How one forecaster by itself differs from the combination, at `origins`."""
        terms = {**terms, **self.terms.get(IN_EVERY_ROW, {})}
        own, sizes = self._regression.on_other_terms(terms, origins)
        log_scales = self._scales.log_scales(own, self.leads, origins)
        return Departure(
            to_leads(own - self._regression.forecasts[origins], self.leads),
            log_scales - self._outlook.log_scales[origins],
            to_leads(sizes[None], self.leads, 1.0)[0],
        )

    @cached_property
    def _regression(self) -> Regression:
        terms = {name: x for member in self.terms.values() for name, x in member.items()}
        return Regression(self.days, terms)

    @cached_property
    def _outlook(self) -> Outlook:
        forecasts = self._regression.forecasts
        log_variance = self.days.level[:, None] + to_leads(forecasts, self.leads)
        sample, log_variance = self._at_recent_noise(log_variance)
        log_scales = self._scales.log_scales(forecasts, self.leads)
        coming = self.coming(sample.origins, self.schedule)
        return Outlook(sample, log_variance, log_scales, self._past, coming)

    def _at_recent_noise(self, log_variance: Array) -> tuple[Sample, Array]:
        """The sample and the forecasts, as if every day were measured like the window's last.

        Errors on old daily ranges would otherwise widen the VolaR of a 5-minute variance.
        """
        sample = self.days.sample
        known = np.flatnonzero(np.isfinite(sample.log_variance[: sample.window]))
        recent = float(np.median(self._noise[known[-_RECENT_DAYS:]]))
        if recent == 0 and not self._noise.any():
            return sample, log_variance
        expected = previous(log_variance[:, 0])
        errors = sample.log_variance + log_bias(self._noise) - expected
        errors *= np.sqrt((ORDINARY_ERROR + recent) / (ORDINARY_ERROR + self._noise))
        restated = expected + errors - log_bias(recent)
        same = (self._noise == recent) | np.isnan(expected)
        restated = np.where(same, sample.log_variance, restated)
        return replace(sample, log_variance=restated), log_variance - log_bias(recent)
