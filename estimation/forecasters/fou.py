"""Forecasts from a fitted fractional Ornstein-Uhlenbeck model: FSV, RFSV or either."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...models import FractionalOU
from ..risk.draws import COMPARISON_PATHS, shared_draws
from ..risk.model_laws.gaussian import gaussian_returns, gaussian_volatility
from .conditioning import Conditioner, lags_needed, unconditioned
from .fitted import Method, Question
from .outlook import SpotOffset
from .sample import MONTH, Array, previous
from .tracking import Tracked

if TYPE_CHECKING:
    from ..indirect.result import FitResult


class FractionalModel:
    """Log realized variance is taken as Gaussian, with the fitted mean and autocovariance."""

    def __init__(self, fit: "FitResult", question: Question) -> None:
        assert isinstance(fit.process, FractionalOU)
        self._question, self._mean = question, fit.log_rv_mean
        lags = lags_needed(max(question.horizons[-1], MONTH))
        self._autocovariance = fit.log_rv_autocovariance(lags)
        self._conditioner = Conditioner(self._mean, self._autocovariance)
        self.offset = SpotOffset(
            2 * fit.process.mean - self._mean,
            float(4 * fit.process.variance() - self._autocovariance[0]),
        )

    def __call__(self, days: Tracked) -> dict[str, Array]:
        """Its forecasts a day and a month ahead."""
        day, month = (self._conditioner.mean_at(days.signal, lead) for lead in (1, MONTH))
        return {"fractional_day": day - days.level, "fractional_month": month - days.level}

    def methods(self, name: str) -> Iterator[Method]:
        sample, horizons = self._question.sample, self._question.horizons
        leads = horizons[-1]
        draws = shared_draws(self._question.seed, leads, COMPARISON_PATHS)
        law = unconditioned(self._mean, self._autocovariance, leads)
        yield Method(name, "stationary", gaussian_volatility(law, self.offset, draws), None)
        series = self._conditioner.without_gaps(sample.log_variance)
        path = self._conditioner.path(series, sample.origins, leads)
        volatility = gaussian_volatility(path, self.offset, draws)
        surprises = sample.log_variance - previous(self._conditioner.mean_at(series, 1))
        returns = gaussian_returns(sample, path, surprises, horizons, draws)
        yield Method(name, "conditional", volatility, returns)
