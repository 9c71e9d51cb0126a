"""Every way of forecasting that a set of fitted models allows, and the one to act on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from scipy.special import polygamma

from ...models import FractionalOU, Heston, Wiener
from ...models.errors import InputError
from ..risk.calibration import calibrated
from ..risk.draws import COMPARISON_PATHS, PATHS, shared_draws
from ..risk.model_laws.exact import HestonReturns, WienerReturns
from ..risk.model_laws.gaussian import gaussian_returns, gaussian_volatility
from ..risk.model_laws.heston import FilteredReturns, HestonVolatility
from ..risk.paths import ReturnRisk, SimulatedReturns
from ..risk.volatility import VolatilityPaths, VolatilityRisk
from .conditioning import condition, lags_needed, unconditioned
from .heston import expected_variance, filter_variance, rescaled
from .outlook import EventEffects, Outlook, SpotOffset
from .regression import har_terms, leverage_terms, regression_forecasts, weekday_terms
from .sample import MONTH, Array, Sample
from .scales import log_return_scales

if TYPE_CHECKING:
    from .. import FitResult

RECOMMENDED = ("combined", "calibrated")
"""The model and basis to act on, for every ticker and question."""

_NO_OFFSET = SpotOffset(0.0, 0.0)


class VolatilityForecast(Protocol):
    """Results have one row per origin, or a single row if they are the same for all."""

    def risk(self, horizons: Sequence[int], tails: Array) -> VolatilityRisk: ...
    def spot(self, horizons: Sequence[int], tails: Array) -> Array: ...


class ReturnForecast(Protocol):
    """Results have one row per origin, or a single row if they are the same for all."""

    def risk(self, horizon: int, tails: Array) -> ReturnRisk: ...
    def touch_probability(self, horizon: int, levels: Array) -> Array: ...
    def spr_close_probability(self, horizon: int, tails: Array) -> Array: ...
    def touch_error(self, horizon: int, levels: Array) -> Array: ...


class Method(NamedTuple):
    model: str
    basis: str
    volatility: VolatilityForecast | None
    returns: ReturnForecast | None

    @property
    def recommended(self) -> bool:
        return (self.model, self.basis) == RECOMMENDED


class _Member(NamedTuple):
    """A model's own methods, and what it gives to calibration."""

    methods: Iterable[Method]
    terms: list[Array]  # its forecasts of log realized variance, a day and a month ahead
    offset: SpotOffset


@dataclass(frozen=True)
class Forecaster:
    """Forecasts from each origin of `sample`, by models fitted to its window."""

    sample: Sample
    fits: Mapping[str, "FitResult"]
    horizons: tuple[int, ...]  # rising
    seed: int
    returns_per_day: int
    _moments: dict[tuple[str, int], tuple[float, Array]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.returns_per_day >= 1:
            raise InputError(f"returns_per_day must be 1 or more, not {self.returns_per_day!r}")
        if taken := {"har", "wiener", RECOMMENDED[0]}.intersection(self.fits):
            raise InputError(f"{min(taken)!r} names a built-in method; give that fit another name")

    def methods(self) -> Iterator[Method]:
        """The recommended method comes first. They are made one by one, as paths take memory."""
        members = self._members()
        forecasts = self._regressions(members)
        yield Method(*RECOMMENDED, *self._combined(members, forecasts))
        for name, member in members.items():
            yield from member.methods
            yield Method(
                name,
                "calibrated",
                *self._calibrated(forecasts[name], member.offset, COMPARISON_PATHS),
            )
        yield Method("wiener", "stationary", None, WienerReturns(self.wiener))

    def recommended(self) -> tuple[VolatilityPaths, SimulatedReturns]:
        members = self._members()
        return self._combined(members, self._regressions(members))

    def outlook(self) -> Outlook:
        """The recommended forecast, up to the longest horizon."""
        members = self._members()
        means = np.mean(list(self._regressions(members).values()), axis=0)
        offsets = [members[name].offset for name in sorted(self.fits)] or [_NO_OFFSET]
        return Outlook(
            self.sample,
            means,
            log_return_scales(self.sample, means),
            EventEffects.none(len(self.sample) + means.shape[1]),
            SpotOffset(*np.mean(offsets, axis=0).tolist()),
        )

    @property
    def wiener(self) -> Wiener:
        return Wiener(self.sample.return_variance)

    def stationary_heston(self, process: Heston) -> Heston:
        """The paper's model, which has no leverage, at the variance of close-to-close returns."""
        return replace(rescaled(process, self.sample.return_variance), correlation=0.0)

    def _members(self) -> dict[str, _Member]:
        members = {}
        for name, fit in sorted(self.fits.items()):
            if isinstance(fit.process, Heston):
                members[name] = self._heston(name, fit, fit.process)
            else:
                members[name] = self._gaussian(name, fit, fit.process)
        return {**members, "har": _Member([], har_terms(self.sample), _NO_OFFSET)}

    def _gaussian(self, name: str, fit: "FitResult", process: FractionalOU) -> _Member:
        sample, leads = self.sample, self.horizons[-1]
        draws = shared_draws(self.seed, leads, COMPARISON_PATHS)
        lags = lags_needed(max(leads, MONTH))
        if (name, lags) not in self._moments:  # kept for copies that replay other days
            self._moments[name, lags] = fit.log_rv_mean, fit.log_rv_autocovariance(lags)
        mean, autocovariance = self._moments[name, lags]
        offset = SpotOffset(
            2 * process.mean - mean, float(4 * process.variance() - autocovariance[0])
        )
        path = condition(sample, mean, autocovariance)

        def methods() -> Iterator[Method]:
            law = unconditioned(mean, autocovariance, leads)
            yield Method(name, "stationary", gaussian_volatility(law, offset, draws), None)
            volatility = gaussian_volatility(path.select(sample.origins, leads), offset, draws)
            returns = gaussian_returns(sample, path, self.horizons, draws)
            yield Method(name, "conditional", volatility, returns)

        return _Member(methods(), [path.means[:, 0], path.means[:, MONTH - 1]], offset)

    def _heston(self, name: str, fit: "FitResult", process: Heston) -> _Member:
        sample, draws = self.sample, shared_draws(self.seed, self.horizons[-1], COMPARISON_PATHS)
        # Realized variance misses the day's variance by the fitted noise and by its sampling error.
        noise = float(fit.params["noise_variance"] + polygamma(1, self.returns_per_day / 2))
        variances, spreads = filter_variance(sample, process, noise)
        today = variances[sample.origins]
        scale = sample.mean_realized_variance / process.mean_variance
        stationary = HestonVolatility(process, noise, scale, draws)
        conditional = replace(stationary, variances=today, uncertainty=spreads[sample.window - 1])
        ratio = sample.return_variance / process.mean_variance
        returns = FilteredReturns(rescaled(process, sample.return_variance), ratio * today)
        methods = [
            Method(name, "stationary", stationary, HestonReturns(self.stationary_heston(process))),
            Method(name, "conditional", conditional, returns),
        ]
        terms = np.log(expected_variance(process, variances, np.array([1, MONTH])))
        return _Member(methods, list(terms.T), _NO_OFFSET)

    def _regressions(self, members: Mapping[str, _Member]) -> dict[str, Array]:
        shared = leverage_terms(self.sample) + weekday_terms(self.sample)
        return {
            name: regression_forecasts(self.sample, member.terms + shared, self.horizons[-1])
            for name, member in members.items()
        }

    def _combined(
        self, members: Mapping[str, _Member], forecasts: Mapping[str, Array]
    ) -> tuple[VolatilityPaths, SimulatedReturns]:
        offsets = [members[name].offset for name in sorted(self.fits)] or [_NO_OFFSET]
        offset = SpotOffset(*np.mean(offsets, axis=0).tolist())
        return self._calibrated(np.mean(list(forecasts.values()), axis=0), offset)

    def _calibrated(
        self, means: Array, offset: SpotOffset, paths: int = PATHS
    ) -> tuple[VolatilityPaths, SimulatedReturns]:
        events = EventEffects.none(len(self.sample) + means.shape[1])
        scales = log_return_scales(self.sample, means)
        outlook = Outlook(self.sample, means, scales, events, offset)
        return calibrated(outlook, self.horizons, self.seed, paths)
