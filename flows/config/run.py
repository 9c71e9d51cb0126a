"""`[run]` in `volar.toml`."""

from typing import Annotated

from pydantic import (
    AfterValidator,
    Field,
    field_validator,
)

from ...data.realized import MeasureOptions
from ...estimation import MINIMUM_DAYS, MODELS
from ...reports.analysis import AnalysisSettings
from ...reports.risk import Position, RiskSettings
from .section import NonZero, Section


def _known_model(name: str) -> str:
    if name not in MODELS:
        raise ValueError(f"{name!r} is not a model; choose from {', '.join(MODELS)}")
    return name


class RunSettings(Section):
    """`[run]`: what is estimated and reported. Flags of the same names override it."""

    window: Annotated[int, Field(ge=MINIMUM_DAYS)] = 1000
    models: Annotated[
        tuple[Annotated[str, AfterValidator(_known_model)], ...], Field(min_length=1)
    ] = ("fsv", "rfsv", "heston")
    horizons: Annotated[tuple[Annotated[int, Field(ge=1, le=250)], ...], Field(min_length=1)] = (
        1,
        10,
        22,
    )
    tail: Annotated[tuple[Annotated[float, Field(gt=0, lt=0.5)], ...], Field(min_length=1)] = (
        0.05,
        0.01,
    )
    levels: Annotated[tuple[NonZero, ...], Field(min_length=1)] | None = None
    measure: str = "rv"
    noise: bool = False
    seed: Annotated[int, Field(ge=0)] = 0

    @field_validator("measure")
    @classmethod
    def _known_measure(cls, measure: str) -> str:
        return MeasureOptions(measure=measure).measure

    def analysis(self, positions: tuple[Position, ...] = ()) -> AnalysisSettings:
        """These settings in the form that the stages take; order and repeats do not matter."""
        levels = {} if self.levels is None else {"levels": tuple(sorted(set(self.levels)))}
        risk = RiskSettings(
            horizons=tuple(sorted(set(self.horizons))),
            tails=tuple(sorted(set(self.tail), reverse=True)),
            window=self.window,
            seed=self.seed,
            **levels,
        )
        models = tuple(model for model in MODELS if model in self.models)
        return AnalysisSettings(risk=risk, models=models, noise=self.noise, positions=positions)
