"""The combiner: one regression on every forecaster's terms gives the recommended forecast."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from .event_effects import LearntEffects
from .outlook import EventEffects, Outlook
from .registry import FORECASTERS, IN_EVERY_ROW
from .regression import regression_forecasts, to_leads
from .sample import Array, Sample, previous
from .scales import ReturnScales
from .schedule import Schedule
from .tracking import ORDINARY_ERROR, log_bias, track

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
        self.effects = self.schedule = self._combined = None
        origins = len(sample.ret[sample.origins])
        self._past, self._coming = EventEffects.none(len(sample)), EventEffects.none(origins, leads)
        if sample.dates is not None:
            self.schedule = schedule or Schedule.of(sample.dates, leads)
            self.effects = LearntEffects.of(sample, self.schedule)
            self._coming = self.effects.coming(self.schedule, sample.origins, leads)
        self._noise = np.full(len(sample), sample.noise)
        if self.effects and self.schedule:
            sample, self._past = self.effects.past(self.schedule)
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

    def combined(self) -> Outlook:
        if self._combined is None:
            self._combined = self._outlook(self.terms.values())
        return replace(self._combined, notes=tuple(self.notes))

    def at_last_origin(self) -> "Combiner":
        last = copy(self)
        last._combined = outlook = self.combined().last()
        last._coming = outlook.coming
        last.days = replace(
            self.days, sample=replace(self.days.sample, first_origin=outlook.sample.first_origin)
        )
        return last

    def alone(self, terms: Terms) -> Outlook:
        """One forecaster's outlook, for comparison."""
        return self._outlook([terms, self.terms.get(IN_EVERY_ROW, {})])

    def _outlook(self, members: Iterable[Terms]) -> Outlook:
        terms = {name: values for member in members for name, values in member.items()}
        forecasts = regression_forecasts(self.days, terms)
        sample, log_variance = self._at_recent_noise(
            self.days.level[:, None] + to_leads(forecasts, self.leads)
        )
        log_scales = self._scales.log_scales(forecasts, self.leads)
        return Outlook(sample, log_variance, log_scales, self._past, self._coming)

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
