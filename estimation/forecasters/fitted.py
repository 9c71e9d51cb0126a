"""What a model fitted by indirect inference offers, and the shape of any method's figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ..risk.paths import ReturnRisk
from ..risk.volatility import VolatilityRisk
from .outlook import SpotOffset
from .sample import Array, Sample
from .tracking import Tracked

if TYPE_CHECKING:
    from ..indirect.result import FitResult

RECOMMENDED = ("combined", "calibrated")
"""The model and basis to act on, for every ticker and question."""


class VolatilityForecast(Protocol):
    """Results have one row per origin, or a single row if they are the same for all."""

    def risk(self, horizons: Sequence[int], tails: Array) -> VolatilityRisk: ...
    def mean(self, horizons: Sequence[int]) -> Array: ...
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


@dataclass(frozen=True)
class Question:
    """What a fitted model is asked: figures from the origins of `sample`, which is unadjusted."""

    sample: Sample
    horizons: tuple[int, ...]  # rising
    seed: int
    returns_per_day: int


class FittedModel(Protocol):
    """A `Forecaster` that also has figures of its own."""

    def __init__(self, fit: "FitResult", question: Question) -> None: ...
    def __call__(self, days: Tracked, /) -> dict[str, Array]: ...
    @property
    def offset(self) -> SpotOffset: ...
    def methods(self, name: str) -> Iterator[Method]: ...
