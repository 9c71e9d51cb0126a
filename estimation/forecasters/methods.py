"""Every way of forecasting that a sample and its fitted models allow, and the one to act on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...models import FractionalOU, Heston, Wiener
from ...models.errors import InputError
from ..risk.calibration import HistoricalReturns, HistoricalVolatility, calibrated
from ..risk.model_laws.exact import WienerReturns
from ..risk.settings import RiskSettings
from .combiner import Combiner, Terms, left_out
from .fitted import RECOMMENDED, FittedModel, Method, Question
from .fou import FractionalModel
from .heston import HestonModel, without_leverage
from .outlook import NO_OFFSET, Outlook, SpotOffset
from .registry import FORECASTERS, IN_EVERY_ROW
from .rescaled import Reference, RescaledReturns, RescaledVolatility
from .sample import FEWEST_DAYS, Sample
from .schedule import Schedule

if TYPE_CHECKING:
    from .. import FitResult

FITTED_MODELS: dict[type, type[FittedModel]] = {FractionalOU: FractionalModel, Heston: HestonModel}
"""The forecaster of each kind of process that `fit` can return."""


@dataclass(frozen=True)
class Methods:
    """Forecasts from each origin of `sample`.

    The recommended method combines the registered forecasters. The fitted models add next to
    nothing to its accuracy (docs/benchmarks/backtest.md), so they give only its spot offset, and
    rows of their own.
    """

    sample: Sample
    fits: Mapping[str, "FitResult"]
    horizons: tuple[int, ...]  # rising
    seed: int
    returns_per_day: int
    schedule: Schedule | None = None
    fitted_days: int | None = None  # the window's last days, that `fits` saw; None for all
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.returns_per_day >= 1:
            raise InputError(f"returns_per_day must be 1 or more, not {self.returns_per_day!r}")
        if taken := {*FORECASTERS, "wiener", RECOMMENDED[0]}.intersection(self.fits):
            raise InputError(f"{min(taken)!r} names a built-in method; give that fit another name")

    @classmethod
    def refitted_on_last_day(
        cls,
        days: pd.DataFrame,
        fits: Mapping[str, "FitResult"],
        settings: RiskSettings,
        returns_per_day: int,
    ) -> "Methods":
        days = days.iloc[-settings.memory_days :]
        sample, horizons = Sample.from_days(days, len(days)), settings.horizons
        return cls(sample, fits, horizons, settings.seed, returns_per_day, None, settings.window)

    def methods(self) -> Iterator[Method]:
        """The recommended method comes first. They are made one by one, as paths take memory."""
        yield Method(*RECOMMENDED, *self.recommended())
        for name, (model, terms) in self._models.items():
            yield from model.methods(name)
            yield self._alone(name, terms, model.offset)
        for name, terms in self.combiner.terms.items():
            if name != IN_EVERY_ROW:
                yield self._alone(name, terms, NO_OFFSET)
        yield Method("wiener", "stationary", None, WienerReturns(self.wiener))

    def at_last_origin(self) -> "Methods":
        """The same from the last day alone, as a report needs it. The work so far is kept."""
        last = replace(self, sample=replace(self.sample, first_origin=len(self.sample) - 1))
        vars(last)["combiner"] = self.combiner
        return last

    def recommended(self) -> tuple[HistoricalVolatility, HistoricalReturns]:
        return self._recommended

    def outlook(self) -> Outlook:
        """The recommended forecast, up to the longest horizon."""
        return self._outlook

    @cached_property
    def combiner(self) -> Combiner:
        return Combiner(self.sample, self.horizons[-1], self.schedule)

    @property
    def wiener(self) -> Wiener:
        return Wiener(self._question.sample.return_variance)

    def stationary_heston(self, process: Heston) -> Heston:
        """The paper's model, which has no leverage, at the variance of close-to-close returns."""
        return without_leverage(process, self._question.sample)

    @cached_property
    def _outlook(self) -> Outlook:
        offsets = [model.offset for model, _ in self._models.values()] or [NO_OFFSET]
        outlook = self.combiner.combined().from_origin(self.sample.origins.start)
        offset = SpotOffset(*np.mean(offsets, axis=0).tolist())
        return replace(outlook, offset=offset, notes=self.notes + outlook.notes)

    @cached_property
    def _recommended(self) -> tuple[HistoricalVolatility, HistoricalReturns]:
        return calibrated(self._outlook, self.horizons, self.seed)

    @cached_property
    def _question(self) -> Question:
        sample = self.sample
        start = max(sample.window - (self.fitted_days or sample.window), 0)
        if np.isfinite(sample.log_variance[start : sample.window]).sum() < FEWEST_DAYS:
            start = 0
        own = sample.cut(slice(start, None), sample.window - start, sample.origins.start - start)
        return Question(own, self.horizons, self.seed, self.returns_per_day)

    @cached_property
    def _models(self) -> dict[str, tuple[FittedModel, Terms]]:
        """Each fitted model that works, with its terms."""
        combiner, models = self.combiner, {}
        for name, fit in sorted(self.fits.items()):
            try:
                model = _forecaster_of(fit)(fit, self._question)
            except Exception as error:  # the other methods do not need this one
                combiner.notes.append(left_out(name, error))
                continue
            if (terms := combiner.tried(name, partial(model, combiner.days))) is not None:
                models[name] = model, terms
        return models

    def _alone(self, name: str, terms: Terms, offset: SpotOffset) -> Method:
        departure = self.combiner.alone(terms, self.sample.origins)
        volatility = RescaledVolatility(self._shared, departure, offset)
        return Method(name, "calibrated", volatility, RescaledReturns(self._shared, departure))

    @cached_property
    def _shared(self) -> Reference:
        return Reference(*self._recommended)


def _forecaster_of(fit: "FitResult") -> type[FittedModel]:
    for kind, forecaster in FITTED_MODELS.items():
        if isinstance(fit.process, kind):
            return forecaster
    raise InputError(f"no forecaster is registered for a {type(fit.process).__name__}")
