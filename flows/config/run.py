"""`[run]` in `volar.toml`."""

from typing import Annotated

from pydantic import AfterValidator, Field, field_validator

from ...data.realized import MeasureOptions
from ...estimation import MINIMUM_DAYS, MODELS
from ...estimation.risk.settings import LONGEST_HORIZON
from ...reports.analysis import AnalysisSettings
from ...reports.risk import Position, RiskSettings
from .section import NonZero, Section

_RISK = RiskSettings()
_DEFAULTS = AnalysisSettings(_RISK)
_Days = Annotated[int, Field(ge=MINIMUM_DAYS)]
_Horizon = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]
_Tail = Annotated[float, Field(gt=0, lt=0.5)]


def _known_model(name: str) -> str:
    if name not in MODELS:
        raise ValueError(f"{name!r} is not a model; choose from {', '.join(MODELS)}")
    return name


class RunSettings(Section):
    """`[run]`: what is estimated and reported. Flags of the same names override it."""

    window: _Days = _RISK.window
    memory: _Days | None = _RISK.memory
    models: tuple[Annotated[str, AfterValidator(_known_model)], ...] = _DEFAULTS.models
    horizons: Annotated[tuple[_Horizon, ...], Field(min_length=1)] = _RISK.horizons
    tail: Annotated[tuple[_Tail, ...], Field(min_length=1)] = _RISK.tails
    levels: Annotated[tuple[NonZero, ...], Field(min_length=1)] | None = None
    measure: str = MeasureOptions().measure
    noise: bool = _DEFAULTS.noise
    seed: Annotated[int, Field(ge=0)] = _RISK.seed

    @field_validator("measure")
    @classmethod
    def _known_measure(cls, measure: str) -> str:
        return MeasureOptions(measure=measure).measure

    def analysis(self, positions: tuple[Position, ...] = ()) -> AnalysisSettings:
        """These settings in the form that the stages take; order and repeats do not matter."""
        levels = self.levels or _RISK.levels
        risk = RiskSettings(self.horizons, self.tail, levels, self.window, self.seed, self.memory)
        models = tuple(model for model in MODELS if model in self.models)
        return AnalysisSettings(risk=risk, models=models, noise=self.noise, positions=positions)
