"""What the weekday and each kind of scheduled event do to a day, learnt from the window.

Each effect is a multiplier of variance. It starts from a prior and yields to the ticker's own past
events. An event adds less when volatility is already high, so its multiplier m acts as m ** power,
with power = (baseline variance / its level) ** -0.25.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..har import trailing_means
from .outlook import EventEffects
from .sample import Array, Sample, previous
from .schedule import Placed, Schedule, usual_weekdays
from .tracking import ORDINARY_ERROR, Tracked, track


class Prior(NamedTuple):
    ret: float  # the multiplier of the squared return
    variance: float  # of realized variance
    weight: float  # in events


PRIORS = {"earnings": Prior(7.0, 3.0, 4), "fomc": Prior(1.3, 1.25, 16)}
OWN_PRIOR, SHARED_PRIOR = Prior(3.0, 1.8, 3), Prior(1.5, 1.3, 6)
"""For any other kind: the ticker's own, or the whole market's."""

_NEXT_DAY, _NEXT_DAY_WEIGHT = (0.25, 0.38), 3  # shares of the event's log multipliers
_LATER_DAYS = (0.37, 0.26, 0.2)  # shares of the next day's
_UNKNOWN_TIME = 0.6  # of the extra variance, on each of the two days; a half would understate both
_ELASTICITY, _POWERS = 0.25, (0.5, 1.4)
_LARGEST_SURPRISE = 10.0  # times the prior's multiplier
_EVENT_NOISE = 0.3  # per unit of log multiplier: an event day says less about the days after
_LEAST_WEEKDAY_SPREAD = 0.001  # the variance of the weekdays' effects
# With this overnight share, a quiet Monday session no longer means a quiet Monday return.
_LONG_NIGHT = 0.2


@dataclass(frozen=True)
class LearntEffects:
    """Log multipliers of variance. Their last axis is the return, the gap and realized variance."""

    sample: Sample
    weekdays: Array  # (4, 7), in the order of `EventEffects`
    kinds: dict[tuple[str, bool, bool], Array]  # by `Placed[:3]`: (days from the event, 3)
    power: Array  # (days,), for the sessions after each day

    @classmethod
    def of(cls, sample: Sample, schedule: Schedule) -> "LearntEffects":
        assert sample.dates is not None and sample.weekday is not None
        placed = schedule.placed(sample.dates)
        hidden = np.zeros(len(sample) + 1, bool)
        for each in placed:
            hidden[each.rows] = hidden[each.rows + 1] = True
        hidden = hidden[:-1]
        if np.isfinite(sample.log_variance[: sample.window][~hidden[: sample.window]]).sum() < 10:
            hidden[:] = False  # events on nearly every day are the ordinary day
        of_returns = max(1 - sample.gap_share / _LONG_NIGHT, 0)
        weekdays = np.outer([of_returns, 0, 1, of_returns], _weekday_effects(sample, hidden))
        if not len(schedule.dates):
            return cls(sample, weekdays, {}, np.ones(len(sample)))

        seen = _divided(sample, _multipliers(weekdays[:, sample.weekday]))
        log_variance, ret = (np.where(hidden, np.nan, x) for x in (seen.log_variance, seen.ret))
        quiet = track(replace(seen, log_variance=log_variance, ret=ret))
        power = np.clip(np.exp(-_ELASTICITY * (quiet.baseline - quiet.level)), *_POWERS)
        surprises = _surprises(replace(quiet, sample=seen), hidden)
        kinds = {each[:3]: _learn(each, placed, surprises, previous(power)) for each in placed}
        return cls(sample, weekdays, kinds, power)

    def past(self, schedule: Schedule) -> tuple[Sample, EventEffects]:
        """The sample with the effects divided out, and the effects by day."""
        sample = self.sample
        assert sample.dates is not None and sample.weekday is not None
        logs = self._on(sample.dates, schedule) * np.r_[1.0, self.power[:-1]]
        effects = _multipliers(logs + self.weekdays[:, sample.weekday])
        noise = sample.noise + _EVENT_NOISE * logs[2]
        return replace(_divided(sample, effects), noise=noise), effects

    def coming(self, schedule: Schedule, origins: slice, leads: int) -> EventEffects:
        """The effects on the sessions after each origin, each (origins, leads)."""
        assert self.sample.dates is not None
        ahead = schedule.first_leads(self.sample.dates[origins])[:, None] + np.arange(leads)
        first = max(int(ahead[0, 0]) - 10, 0)  # earlier events have no effect left
        sessions = schedule.sessions[first : ahead[-1, -1] + 1]
        logs = self._on(sessions, schedule)[:, ahead - first] * self.power[origins, None]
        weekday = (schedule.sessions[ahead].astype(np.int64) + 3) % 7
        return _multipliers(logs + self.weekdays[:, weekday])

    def _on(self, dates: np.ndarray, schedule: Schedule) -> Array:
        """(4, dates): the events' log multipliers, and last the market's part of the first."""
        logs = np.zeros((4, len(dates) + 2 + len(_LATER_DAYS)))
        for each in schedule.placed(dates):
            effect = self.kinds.get(each[:3])
            for later, values in enumerate(_with_later_days(effect, each)):
                logs[:, each.rows + later] += np.r_[values, values[0] * each.shared][:, None]
        return logs[:, : len(dates)]


def _divided(sample: Sample, effects: EventEffects) -> Sample:
    return replace(
        sample,
        log_variance=sample.log_variance - np.log(effects.variance),
        gap=sample.gap / effects.gap,
        **{name: getattr(sample, name) / effects.ret for name in ("ret", "low", "high")},
    )


def _multipliers(logs: Array) -> EventEffects:
    ret, gap, variance, shared = logs
    return EventEffects(np.exp(ret / 2), np.exp(gap / 2), np.exp(variance), np.exp(shared / 2))


def _weekday_effects(sample: Sample, hidden: np.ndarray) -> Array:
    """(7,): each weekday's mean log variance against the week up to it."""
    assert sample.dates is not None and sample.weekday is not None
    window = slice(sample.window)
    known = np.flatnonzero(np.isfinite(sample.log_variance[window]))
    values, week = sample.log_variance[known], int(usual_weekdays(sample.dates[window]).sum())
    noise = np.full(len(sample), sample.noise)[known]
    weights = ~hidden[known] * ORDINARY_ERROR / (ORDINARY_ERROR + noise)
    weights[:week] = 0
    errors = np.clip(values - trailing_means(values, (week,))[0], -2, 2)
    errors -= errors @ weights / max(weights.sum(), 1e-9)
    totals, counts = (np.bincount(sample.weekday[known], x, 7) for x in (weights * errors, weights))
    # Empirical Bayes: effects that stand out from their sampling error are shrunk less.
    error, days = errors**2 @ weights / max(counts.sum(), 1e-9), max(counts.sum(), 1e-9)
    spread = ((totals**2 / np.maximum(counts, 1e-9)).sum() - week * error) / days
    return totals / (counts + ORDINARY_ERROR / max(spread, _LEAST_WEEKDAY_SPREAD))


def _surprises(days: Tracked, hidden: np.ndarray) -> Array:
    """(window, 3): the squared return, squared gap and variance, over those of an ordinary day."""
    sample, window = days.sample, slice(days.sample.window)
    expected, ordinary = previous(days.baseline)[window], ~hidden[window]
    squares = np.column_stack([sample.ret[window], sample.gap[window]]) ** 2
    squares /= np.exp(expected)[:, None]
    squares[:, 0] /= previous(days.ratio)[window]
    gaps = squares[ordinary & (squares[:, 1] > 0), 1]
    squares[:, 1] /= np.minimum(gaps, 100 * np.median(gaps)).mean() if len(gaps) else np.nan
    return np.column_stack([squares, np.exp(days.observed[window] - expected)])


def _prior(placed: Placed) -> tuple[Array, Array]:
    """(2, 3) log multipliers of the event's day and of the next, and (2,) their weights."""
    prior = PRIORS.get(placed.kind, SHARED_PRIOR if placed.shared else OWN_PRIOR)
    # What realized variance does not show of the move falls in the night, a third of a usual day.
    gap = max(3 * prior.ret - 2 * prior.variance, 1.0)
    day = np.log([prior.ret, gap, prior.variance])
    after = day * np.array(_NEXT_DAY)[[0, 0, 1]]
    if placed.certain:
        return np.array([day, after]), prior.weight * np.array([1, _NEXT_DAY_WEIGHT])
    either = np.log1p(_UNKNOWN_TIME * np.expm1(day))
    return np.array([either, either]), np.full(2, prior.weight / 2)


def _learn(placed: Placed, everything: list[Placed], surprises: Array, power: Array) -> Array:
    """(2, 3): the prior, updated by the window's events that no larger event overlaps."""
    logs, weights = _prior(placed)
    taken = np.zeros(len(power) + 1, bool)
    for other in everything:
        if _prior(other)[0][0, 0] > logs[0, 0] and other.kind != placed.kind:
            taken[other.rows] = taken[other.rows + 1] = True
    learnt = logs.copy()
    for later, weight in enumerate(weights):
        rows = placed.rows + later
        rows = rows[(rows > 0) & (rows < len(surprises)) & ~taken[rows]]
        found = surprises[rows] / np.exp(logs[later] * power[rows, None])
        known = np.isfinite(found)
        found = np.clip(np.where(known, found, 1.0), 1 / _LARGEST_SURPRISE**2, _LARGEST_SURPRISE)
        share = 1 / (weight + known.sum(axis=0))
        learnt[later, :2] += np.log1p((found[:, :2] - 1).sum(axis=0) * share[:2])
        learnt[later, 2] += np.log(found[:, 2]).sum() * share[2]
    return np.maximum(learnt, 0)


def _with_later_days(effect: Array | None, placed: Placed) -> Array:
    """(days from the event, 3). A kind that the sample has not seen has its prior."""
    effect = _prior(placed)[0] if effect is None else effect
    # Of two candidate days, the second may be the event itself, and not its echo.
    echo = effect[1] * (1 if placed.certain else _NEXT_DAY[1])
    return np.vstack([effect, np.outer(_LATER_DAYS, echo)])
